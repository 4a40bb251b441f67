"""Runs `geotwin` as a user would, as a process."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil

from tests.support.fork_server import TIMEOUT_S, run_forked
from tests.support.servers import wait_for


def _command(arguments):
    return [sys.executable, "-P", "-m", "twin", *map(str, arguments)]


def geotwin(*arguments, cwd, env=None):
    environment = os.environ | (env or {})
    if any(name.startswith(("PYTHON", "LANG", "LC_")) for name in env or ()):  # an interpreter reads these at its start
        options = {"capture_output": True, "text": True, "timeout": TIMEOUT_S}
        return subprocess.run(_command(arguments), cwd=cwd, env=environment, **options)
    return run_forked([*map(str, arguments)], cwd, environment)


def geotwin_json(*arguments, cwd, env=None):
    done = geotwin(*arguments, "--json", cwd=cwd, env=env)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def refusal(*arguments, cwd, env=None):
    """The message for bad input."""
    done = geotwin(*arguments, cwd=cwd, env=env)
    assert (done.returncode, done.stdout) == (2, ""), done.stderr
    assert "Traceback" not in done.stderr
    return done.stderr


def installed_package(folder, module, source, controllers):
    """The environment of a user who has installed a package with these controller classes, by name."""
    packages = folder / "site-packages"
    about = packages / f"{module}-1.0.dist-info"
    about.mkdir(parents=True)
    (packages / f"{module}.py").write_text(source)
    (about / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
    points = "".join(f"{name} = {module}:{kind}\n" for name, kind in controllers.items())
    (about / "entry_points.txt").write_text(f"[geotwin.controllers]\n{points}")
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(packages), os.environ.get("PYTHONPATH")]))}


class Running:
    def __init__(self, process, log):
        self.process = process
        self._log = log

    @property
    def said(self):
        return self._log.read_text()

    def wait_for(self, condition, what):
        def check():
            assert self.process.poll() is None, self.said
            return condition()

        return wait_for(check, what, timeout_s=300)

    def interrupt(self):
        """Ctrl-C, as a terminal sends it. Gives the processes that outlived the command."""
        family = psutil.Process(self.process.pid).children(recursive=True)
        os.killpg(self.process.pid, signal.SIGINT)
        self.process.wait(120)
        return [child for child in family if child.is_running()]


@contextmanager
def running(*arguments, cwd, env=None):
    log = cwd / f"{arguments[0]}-{len(list(cwd.glob('*.log')))}.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            _command(arguments),
            cwd=cwd,
            env=os.environ | (env or {}),
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        yield Running(process, log)
    finally:
        process.kill()
        process.wait()
