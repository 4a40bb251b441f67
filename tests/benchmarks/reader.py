"""Time and memory to read synthetic logs of 100,000 and 1,000,000 rows into ticks, and the time to replay a tick."""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from bus.component import Inbox
from bus.messages.base import Tick
from components.replay.component import Replay
from components.replay.logs import read_logs
from components.signals.settings import Signals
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


def main():
    fresh = multiprocessing.get_context("forkserver")  # each measurement needs its own peak of memory
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool:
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
