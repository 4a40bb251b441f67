"""Time and memory to read synthetic logs: long files into ticks, and zips of daily files beside pandas."""

import multiprocessing
import resource
import tempfile
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from bus.component import Inbox
from bus.messages.base import Tick
from components.replay.component import Replay
from components.replay.logs import read_logs
from components.signals.settings import Signals
from components.tables.reader import read_table
from components.tables.settings import LogSettings
from tests.support.tables import plant_of

COLUMNS = {"ground_heat": "kW", "ground_outlet": "degC", "ground_inlet": "degC", "ground_flow": "m3/h"}
SIGNALS = Signals(**{name: {"column": name, "unit": unit} for name, unit in COLUMNS.items()})


def write_log(path, layout, rows):
    """A row a minute. `meter` is clock time with two decimals after a comma; `precise` has no two numbers alike."""
    import pandas as pd

    values = np.random.default_rng(1).normal((-10, 6, 4, 10), (10, 1, 1, 1), (rows, 4))
    frame = pd.DataFrame(values, pd.date_range("2023-01-01", periods=rows, freq="min", tz="UTC"), list(COLUMNS))
    if layout == "long":
        frame = frame[: rows // 4].round(2).melt(var_name="entity_id", value_name="state", ignore_index=False)
    wall = frame.index.tz_convert("Europe/Oslo" if layout == "meter" else "UTC").tz_localize(None)
    stamps = wall.to_numpy().astype("datetime64[s]").astype(str).tolist()
    if layout == "meter":
        frame.index = [f"{stamp[8:10]}.{stamp[5:7]}.{stamp[:4]} {stamp[11:16]}" for stamp in stamps]
        frame.round(2).to_csv(path, sep=";", decimal=",", index_label="time")
    else:
        frame.index = [f"{stamp}Z" for stamp in stamps]
        frame.round(8).to_csv(path, index_label="time")


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(path):
    plant, idle_mb, start = plant_of(15, "Europe/Oslo"), peak_mb(), time.process_time()
    recording = read_logs([path], plant, LogSettings(), SIGNALS)
    seconds, used_mb = time.process_time() - start, peak_mb() - idle_mb
    period, replay, inbox = recording.period, Replay(recording), Inbox.of()
    ticks = [Tick(tick=tick, time=period.time_of(tick)) for tick in range(period.ticks)]
    start = time.process_time()
    for tick in ticks:
        replay.step(tick, inbox)
    return recording.rows, seconds, used_mb, (time.process_time() - start) / len(ticks) * 1e6


def write_days(path, days):
    """A file a day as a NIBE writes it: a row a minute, of 18 whole numbers under a row of divisors."""
    walks = np.random.default_rng(1).integers(-9, 10, (7, 1440, 18)).cumsum(axis=1) + 200
    top = "Divisors\t" + "\t10" * 18 + "\nDate\tTime" + "".join(f"\tBT{sensor}" for sensor in range(18)) + "\n"
    rows = [
        [f"\t{at // 60:02}:{at % 60:02}:07\t" + "\t".join(map(str, row)) + "\n" for at, row in enumerate(day)]
        for day in walks
    ]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for day in range(days):
            date = str(np.datetime64("2014-01-01") + day)
            archive.writestr(f"{date}.LOG", top + date + date.join(rows[day % 7]))


def measure_days(path):
    """pandas is told the layout, and checks nothing."""
    import pandas as pd

    idle_mb, start = peak_mb(), time.process_time()
    rows = read_table(path, LogSettings(), "UTC").rows
    seconds, used_mb, start = time.process_time() - start, peak_mb() - idle_mb, time.process_time()
    with zipfile.ZipFile(path) as archive:
        frame = pd.concat(pd.read_csv(archive.open(name), sep="\t", skiprows=1) for name in archive.namelist())
    pd.to_datetime(frame["Date"] + " " + frame["Time"])
    return rows, seconds, used_mb, time.process_time() - start


def main():
    fresh = multiprocessing.get_context("forkserver")  # each measurement needs its own peak of memory
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool:
        path = Path(folder) / "log.zip"
        for days in (43, 426, 4260):
            pool.submit(write_days, path, days).result()
            read, seconds, used_mb, peer_s = pool.submit(measure_days, path).result()
            print(
                f"{days:5,} files{read:>10,} rows: {seconds:5.2f} s of CPU, {used_mb:4.0f} MB of memory; "
                f"{seconds / peer_s:.1f} times pandas' {peer_s:.2f} s"
            )
        path = Path(folder) / "log.csv"
        for layout in ("meter", "precise", "long"):
            for rows in (100_000, 1_000_000):
                pool.submit(write_log, path, layout, rows).result()
                read, seconds, used_mb, tick_us = pool.submit(measure, path).result()
                print(
                    f"{layout:8}{read:>10,} rows, {path.stat().st_size / 1e6:3.0f} MB: {seconds:5.2f} s of CPU, "
                    f"{used_mb:4.0f} MB of memory; {tick_us:.1f} µs a replayed tick"
                )


if __name__ == "__main__":
    main()
