"""Whole commands of the twin, with their wall time and memory."""

import contextlib
import subprocess
import sys
import tempfile
import time

import psutil

import twin

COMMANDS = (
    "simulate helsinki-house --days 1",
    "simulate helsinki-house --years 1",
    "simulate helsinki-house --days 7 --broker embedded",
    "simulate espoo-campus --years 3",
    "simulate espoo-campus --years 30",
)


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
    for command in COMMANDS:
        wall_s, peak_mb = measure(command)
        print(f"geotwin {command}: {wall_s:.1f} s, {peak_mb:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
