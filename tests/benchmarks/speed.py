"""The table of docs/performance.md: the twin beside mosaik, and beside the released commit. It takes a few minutes.

Commands are timed by their CPU, start-up included, which other work on the machine disturbs less than the wall clock.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import twin
from tests.benchmarks import bus_ring
from tests.support import mosaik_ring
from tests.support.needs import REFERENCE_DATA, ROOT

RELEASED = "5bd2682"
TURNS = 3
STAVANGER = (REFERENCE_DATA / "sites/stavanger.toml", REFERENCE_DATA / "data/measured/MeterOE403_doubleU45.csv.gz")


def released_folder():
    """Installs the released commit from the repository's history, once. It shares this environment's libraries."""
    folder = ROOT / ".venv" / f"released-{RELEASED}"
    if not folder.is_dir():
        with tempfile.TemporaryDirectory() as scratch:
            archive = Path(scratch, "geotwin.tar.gz")
            if subprocess.run(["git", "archive", "--prefix=geotwin/", "-o", archive, RELEASED], cwd=ROOT).returncode:
                sys.exit(f"The comparison needs commit {RELEASED}. In a shallow clone, run `git fetch --unshallow`.")
            install = ["install", "--quiet", "--disable-pip-version-check", "--no-deps", "--target", folder, archive]
            subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    return folder


def cpu_s(arguments, source=ROOT):
    """Of `python *arguments`, with geotwin taken from the folder `source`."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        environment = {**os.environ, "PYTHONPATH": str(source)}
        command = [sys.executable, "-P", *arguments]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def geotwin(*arguments):
    return ["-m", "twin", *arguments]


def lean_montreal(**length):
    return ["-c", f"import twin; twin.simulate('montreal-house', controller='self-assist', lean=True, **{length})"]


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def print_heading():
    print_row("What", "Ours", "Beside", "Times as fast", "Aim")
    print("|---|--:|--:|--:|--:|")


def beside_release(what, arguments, aim, warm_up=None, turns=1):
    """`warm_up` is a short form of the command, which leaves the compiled code and the ground's response cached."""
    sources = (ROOT, released_folder())
    for source in sources:
        cpu_s(warm_up or arguments, source)
    times_s = [[cpu_s(arguments, source) for source in sources] for _ in range(turns)]
    ours_s, released_s = map(median, zip(*times_s, strict=True))
    print_row(what, f"{ours_s:.1f} s", f"released: {released_s:.1f} s", f"{released_s / ours_s:.1f}", aim)


def beside_mosaik(what, our_rate, aim, **ring):
    """In turns, and by medians, since a machine's speed wanders."""
    rates = [(our_rate(), mosaik_ring.rounds_per_s(**ring)) for _ in range(TURNS)]
    ours, peer = map(median, zip(*rates, strict=True))
    print_row(what, f"{ours:,.0f} /s", f"mosaik: {peer:,.0f} /s", f"{ours / peer:.1f}", aim)


def ticks_per_s():
    """A winter month and a summer month, with everything recorded."""
    began = time.process_time()
    ticks = sum(twin.simulate("helsinki-house", start=start, days=30).ticks for start in ("2023-01-01", "2023-07-01"))
    return ticks / (time.process_time() - began)


def main():
    twin.simulate("helsinki-house", days=1)  # compiles, if need be
    print_heading()
    beside_mosaik("Ticks of `helsinki-house`, all recorded", ticks_per_s, "6", separate_processes=False, rounds=2000)
    what = "Rounds of eight processes on a stock Mosquitto"
    beside_mosaik(what, bus_ring.on_mosquitto, "2.5", separate_processes=True, rounds=bus_ring.ROUNDS)
    economic = geotwin("simulate", "helsinki-house", "--controller", "economic")
    beside_release("A year of `helsinki-house` under `economic`", economic, "3", [*economic, "--days", "1"])
    what = "A year of `montreal-house` under `self-assist`, lean"
    beside_release(what, lean_montreal(years=1), "3", lean_montreal(days=1))
    if all(path.exists() for path in STAVANGER):
        replay = geotwin("replay", *STAVANGER)
        beside_release("Replay of the Stavanger log", replay, "2.5", [*replay, "--days", "1"])
    else:
        print_row(f"Replay of the Stavanger log: it is not in {REFERENCE_DATA}", "", "", "", "2.5")
    one_day = geotwin("simulate", "helsinki-house", "--days", "1")
    beside_release("`simulate helsinki-house --days 1`", one_day, "2 s", turns=TURNS)


if __name__ == "__main__":
    main()
