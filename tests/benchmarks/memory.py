"""Each process's resident memory after the first month of a simulated year on the bus, and its later growth."""

import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

from tests.support.command_line import running
from tests.support.live import Watch
from tests.support.servers import Mosquitto
from twin.site.file import load_site


def main(site="espoo-campus", controller="cost-effective"):
    month_ticks = 31 * 86400 / load_site(site).step_s
    first, highest, ticks = {}, {}, 0
    with tempfile.TemporaryDirectory() as scratch, Mosquitto(Path(scratch, "broker")) as broker:
        options = ("--controller", controller, "--broker", broker.url, "--days", 370)
        with running("simulate", site, *options, cwd=Path(scratch)) as run:
            watch = Watch(run, site, broker.url)
            while ticks < month_ticks * 365 / 31:
                status = watch.until(lambda now, ticks=ticks: now.ticks > max(ticks, month_ticks), "more ticks")
                ticks = status.ticks
                pids = {"clock": run.process.pid} | {name: one.pid for name, one in status.components.items()}
                for name, pid in pids.items():
                    with suppress(psutil.NoSuchProcess):
                        megabytes = psutil.Process(pid).memory_info().rss / 1e6
                        highest[name] = max(highest.get(name, 0), megabytes)
                        first.setdefault(name, megabytes)
            run.interrupt()
    print(f"{site}, {ticks} ticks")
    for name, megabytes in first.items():
        print(f"  {name:26} {megabytes:4.0f} MB  {highest[name] / megabytes - 1:+.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
