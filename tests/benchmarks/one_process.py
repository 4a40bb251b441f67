"""The memory (PSS) of a live house under `economic` with its dashboard in use: in one process, and in separate ones."""

import re
import sys
import tempfile
import urllib.request
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

from tests.support.command_line import running
from tests.support.live import COLD_HOUSE, Watch
from tests.support.servers import Mosquitto

SITE, LIMIT_MB = "helsinki-house", 350
PAGES = ("", "api/state", *(f"api/pages/{page}" for page in ("plan", "history", "ground", "controllers")))


def pss_mb(command):
    """Shared libraries count in part while others use them, so the resident size is given too."""
    parent, sizes = psutil.Process(command.process.pid), []
    for process in (parent, *parent.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            sizes.append(process.memory_full_info())
    return sum(size.pss for size in sizes) / 1e6, sum(size.rss for size in sizes) / 1e6


def highest_mb(options, ticks):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto(folder / "broker"))
        shared = (SITE, "--broker", broker.url, "--speed", 900, *COLD_HOUSE)
        stack.enter_context(running("plant", *shared, cwd=folder))
        run = stack.enter_context(
            running("run", *shared, "--controller", "economic", "--port", 0, *options, cwd=folder)
        )
        watch, highest, in_control = Watch(run, SITE, broker.url), (0, 0), set()
        address = run.wait_for(lambda: re.search(r"http://\S+", run.said), "the dashboard")[0]
        browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        while (status := watch.ticks_more(10)).ticks < ticks:
            for page in PAGES:
                browser.open(f"{address}/{page}").read()
            in_control.add(status.controller)
            highest = max(highest, pss_mb(run))
        assert "economic" in in_control, run.said
        run.interrupt()
    return highest


def main(ticks=100):
    for name, options in {
        "one process, actuating": ("--one-process", "--actuate"),
        "one process, advisory, with its estimate of savings": ("--one-process",),
        "separate processes, actuating": ("--actuate",),
    }.items():
        pss, rss = highest_mb(options, int(ticks))
        print(f"{name}: PSS {pss:.0f} MB, resident {rss:.0f} MB", flush=True)
        assert "--one-process" not in options or pss < LIMIT_MB


if __name__ == "__main__":
    main(*sys.argv[1:])
