"""How soon the demo shows values, and how a 20-year run opens. A run's folder may be given in place of that run."""

import re
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil

from tests.support.command_line import running
from twin.api import open_run, simulate
from twin.report.runs import run_report
from twin.report.writer import write_report

ROUTES = ("state", "pages/ground", "pages/plan", "pages/controllers", "pages/history")


def cpu_s(command):
    process = psutil.Process(command.process.pid)
    return sum(sum(each.cpu_times()[:2]) for each in (process, *process.children(recursive=True)))


@contextmanager
def first_values(label, *arguments, cwd):
    started = time.monotonic()
    with running(*arguments, "--port", 0, cwd=cwd) as command:
        address = command.wait_for(lambda: re.search(r"http://[\d.:]+", command.said), "its address")[0]
        with httpx.Client(base_url=f"{address}/api", trust_env=False, timeout=300) as client:
            while not client.get("state").json()["schematic"]:
                time.sleep(0.25)
            print(f"{label}: first values after {time.monotonic() - started:.1f} s, {cpu_s(command):.1f} s of CPU")
            yield command, client
        command.interrupt()


def time_report(label, folder):
    started = time.process_time()
    run = open_run(folder)
    with tempfile.TemporaryDirectory() as out:
        size = write_report(run_report(run), Path(out)).stat().st_size
    print(f"Report of {label}: {time.process_time() - started:.1f} s of CPU, {size / 1e6:.1f} MB")


def main():
    with tempfile.TemporaryDirectory() as scratch:
        cwd = Path(scratch)
        time_report("a week", simulate("helsinki-house", days=7, out=cwd / "week").folder)
        with first_values("demo", "demo", "--set", "name=timed-house", cwd=cwd):
            pass
        run = open_run(sys.argv[1]) if sys.argv[1:] else simulate("espoo-campus", years=20, out=cwd / "long")
        with first_values(f"{run.ticks:,} ticks", "dashboard", run.folder.absolute(), cwd=cwd) as (command, client):
            for route in ROUTES:
                before_s = cpu_s(command)
                size = len(client.get(route).raise_for_status().content)
                print(f"  /api/{route}: {cpu_s(command) - before_s:.2f} s of CPU, {size / 1e3:.0f} kB")
        time_report(f"{run.ticks:,} ticks", run.folder)


if __name__ == "__main__":
    main()
