"""The whole twin of the Helsinki house beside mosaik's empty ring, and whole commands with their memory."""

import contextlib
import statistics
import subprocess
import sys
import tempfile
import time

import psutil

import twin
from tests.support import mosaik_ring

COMMANDS = (
    "simulate helsinki-house --days 1",
    "simulate helsinki-house --years 1",
    "simulate helsinki-house --days 7 --broker embedded",
    "simulate espoo-campus --years 3",
    "simulate espoo-campus --years 30",
)


def ticks_per_s():
    """A winter month and a summer month, with everything recorded."""
    began = time.process_time()
    ticks = sum(twin.simulate("helsinki-house", start=start, days=30).ticks for start in ("2023-01-01", "2023-07-01"))
    return ticks / (time.process_time() - began)


def measure(command):
    """Wall time, and the highest sum of resident memory over the command's processes."""
    peak_bytes, began = 0, time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        arguments = [sys.executable, "-P", "-m", "twin", *command.split()]
        process = psutil.Popen(arguments, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak_bytes = max(peak_bytes, sum(member.memory_info().rss for member in family))
            time.sleep(0.2)
    assert process.returncode == 0, command
    return time.perf_counter() - began, peak_bytes / 1e6


def main():
    twin.simulate("helsinki-house", days=1)  # compiles, if need be
    pairs = [(ticks_per_s(), mosaik_ring.rounds_per_s(separate_processes=False, rounds=2000)) for _ in range(3)]
    ours, peer = map(statistics.median, zip(*pairs, strict=True))
    print(
        f"mosaik, one process: {peer:.0f} rounds/s\nthe whole twin: {ours:.0f} ticks/s, {ours / peer:.1f} times mosaik"
    )
    for command in COMMANDS:
        wall_s, peak_mb = measure(command)
        print(f"geotwin {command}: {wall_s:.1f} s, {peak_mb:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
