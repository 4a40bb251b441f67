"""Runs `geotwin` in a fork of an interpreter that has loaded the libraries, which is most of a short command's time.

Each command is still a process of its own, imports our modules for itself, and ends as Python always does.
"""

import atexit
import gc
import importlib
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import threading
from functools import cache
from pathlib import Path
from subprocess import PIPE

LIBRARIES = (
    "filterpy.kalman", "highspy", "numba.core.registry", "numpy", "paho.mqtt.client", "pandas", "pydantic.main",
    "rich.progress", "scipy.linalg", "scipy.ndimage", "scipy.optimize", "typer",
)  # fmt: skip
TIMEOUT_S = 600

_one_at_a_time = threading.Lock()


@cache
def _server_of(pid):
    """It ends when its input closes. A forked caller needs one of its own."""
    command, one_thread = [sys.executable, "-P", __file__], {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    server = subprocess.Popen(command, stdin=PIPE, stdout=PIPE, env=one_thread | dict(os.environ), text=True)
    atexit.register(server.communicate)
    return server


def run_forked(arguments, cwd, env):
    """As `subprocess.run` with its output captured as text."""
    with _one_at_a_time, tempfile.TemporaryDirectory() as folder:
        server, outputs = _server_of(os.getpid()), [f"{folder}/{name}" for name in ("stdout", "stderr")]
        print(json.dumps([arguments, str(Path(cwd).absolute()), env, outputs]), file=server.stdin, flush=True)
        status = int(server.stdout.readline())
        return subprocess.CompletedProcess(arguments, status, *(Path(path).read_text() for path in outputs))


def _become_command(arguments, cwd, env, outputs):
    for number, path in enumerate((os.devnull, *outputs)):
        with Path(path).open("wb" if number else "rb") as file:
            os.dup2(file.fileno(), number)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.argv[1:] = arguments
    signal.alarm(TIMEOUT_S)
    runpy.run_module("twin", run_name="__main__", alter_sys=True)


def _serve():
    for library in LIBRARIES:
        importlib.import_module(library)
    gc.freeze()  # or each fork would copy all their memory, just to look for garbage
    for line in sys.stdin:
        if not (pid := os.fork()):
            return _become_command(*json.loads(line))
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
    return None


if __name__ == "__main__":
    _serve()
