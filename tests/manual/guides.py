"""Follows a guide as its reader would. `make guides` writes the real output and plots into the guides."""

import re
import shlex
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from tests.support.browser import browser_page
from tests.support.command_line import geotwin, running
from tests.support.needs import ROOT
from tests.support.servers import free_port, wait_for

GUIDES = sorted((ROOT / "docs/guides").glob("*.md"))
TRIAL_PORT = "5020"
_CONSOLE = re.compile(r"^```console\n(.*?)^```$", re.DOTALL | re.MULTILINE)
_FILE = re.compile(r"[Ss]ave (?:it|this) as\s`([\w.-]+)`:\n\n```\w+\n(.*?)^```$", re.DOTALL | re.MULTILINE)
_PROGRESS = re.compile(r"(?m)^.*: \d+%\n")
_PLOT = re.compile(r'!\[[^]]*]\(([\w-]+\.png) "([^"]+), in ([\w/]+\.html)"\)')


def followed(guide, folder):
    """The guide's text, with what each command prints now. One that ends in `&` runs until the guide's end."""
    text, port = guide.read_text(encoding="utf-8"), str(free_port())
    env = {"COLUMNS": "100", "GEOTWIN_STATE": str(folder / "state")}
    for name, content in _FILE.findall(text):
        (folder / name).write_text(content.replace(TRIAL_PORT, port), encoding="utf-8")
    beside = []

    def output_of(line):
        _, *arguments = shlex.split(line.replace(TRIAL_PORT, port))
        if arguments[-1] == "&":
            beside.append(stack.enter_context(running(*arguments[:-1], cwd=folder, env=env)))
            stack.callback(beside[-1].interrupt)
            return ""
        if beside:  # a reader waits for those to start
            done = wait_for(lambda: (tried := geotwin(*arguments, cwd=folder, env=env)).returncode == 0 and tried, line)
        else:
            done = geotwin(*arguments, cwd=folder, env=env)
        assert done.returncode == 0, f"{line}\n{done.stderr}"
        said = _PROGRESS.sub("", done.stderr + done.stdout).replace(f"{folder}/", "").replace(port, TRIAL_PORT)
        return "".join(f"{printed.rstrip()}\n" for printed in said.splitlines())

    def rerun(block):
        lines = re.findall(r"(?m)^\$ (.*)", block[1])
        return "```console\n" + "".join(f"$ {line}\n{output_of(line)}" for line in lines) + "```"

    with ExitStack() as stack:
        return _CONSOLE.sub(rerun, text)


def draw_plots(guide, folder):
    """An image's title names its chart and its report."""
    for image, chart, report in _PLOT.findall(guide.read_text(encoding="utf-8")):
        with browser_page(viewport={"width": 820, "height": 900}) as page:
            page.goto((folder / report).as_uri())
            figure = page.locator("figure", has_text=chart).first
            figure.scroll_into_view_if_needed()
            figure.locator(".ytitle").wait_for()
            figure.screenshot(path=guide.with_name(image))


if __name__ == "__main__":
    for guide in (guide for guide in GUIDES if guide.stem in sys.argv[1:] or not sys.argv[1:]):
        with tempfile.TemporaryDirectory() as scratch:
            guide.write_text(followed(guide, Path(scratch)), encoding="utf-8")
            draw_plots(guide, Path(scratch))
