"""The same sweep with one worker and with two, by the clock. It needs two idle cores."""

import json
import os
import subprocess
import sys
import tempfile
import time

SWEEP = ("sweep", "helsinki-dual-source", "--vary", "tank.volume_l=1500,2000,2500,3000,3500,4000,4500,5000", "--json")


def timed_sweep(*options):
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        command = [sys.executable, "-P", "-m", "twin", *SWEEP, *options, "--out", folder]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        return time.perf_counter() - started, json.loads(done.stdout)["results"]


def main():
    print(f"Load average before: {os.getloadavg()[0]:.1f}, on {os.cpu_count()} cores")
    timed_sweep("--days", "1", "--workers", "1")  # fills the caches of compiled code and ground responses
    one_s, alone = timed_sweep("--years", "3", "--workers", "1")
    two_s, shared = timed_sweep("--years", "3", "--workers", "2")
    print(
        f"8 cases of 3 years: {one_s:.1f} s with one worker, {two_s:.1f} s with two, {one_s / two_s:.2f} times as fast"
    )
    if alone != shared:
        sys.exit("The results differ.")


if __name__ == "__main__":
    main()
