"""The measurements that an earlier run recorded."""

import re
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from bus.errors import InputError
from bus.messages.measurements import Measurements
from components.base.period import Period
from components.base.units import Quantity
from components.recorder.database import RunDatabase
from components.replay.recording import Recording
from components.signals.catalogue import CATALOGUE
from components.signals.sensor import Samples, Source
from components.signals.settings import Signal
from components.tables.table import MINUTE, SECOND, from_datetime

_PREFIX = f"{Measurements.topic}."
_NAMES = {kind.field: name for name, kind in CATALOGUE.items()}
_OUTLET = re.compile(r"ground_outlet_(\d+)_c")


def read_run(folder: Path, lone_step_s: float) -> Recording:
    """Exactly the recorded ticks. A run of a single tick does not show its step, and gets `lone_step_s`."""
    with closing(RunDatabase(folder, read_only=True)) as database:
        try:
            fields = [name.removeprefix(_PREFIX) for name in database.columns() if name.startswith(_PREFIX)]
            fields = [field for field in fields if field in _NAMES or _OUTLET.fullmatch(field)]
            cursor = database.rows([_PREFIX + field for field in fields])
            blocks = [np.array(rows, dtype=float) for rows in iter(lambda: cursor.fetchmany(10_000), [])]
        except sqlite3.DatabaseError as error:
            raise InputError(f"{folder}: the run's database is damaged ({error})") from None
    if not fields or not blocks:
        raise InputError(f"{folder}: this run recorded no measurements")
    ticks, times_s, *values = np.concatenate(blocks).T
    places = (ticks - ticks[0]).astype(int)
    step_s = round((times_s[-1] - times_s[0]) / places[-1], 3) if places[-1] else lone_step_s
    start = datetime.fromtimestamp(times_s[0], UTC) - timedelta(seconds=step_s)
    columns = np.full((len(fields), places[-1] + 1), np.nan)  # a live run may have skipped ticks
    columns[:, places] = values
    period = Period(start=start, step_s=step_s, ticks=int(places[-1]) + 1)
    return Recording.of(dict(zip(fields, columns, strict=True)), period, len(ticks), [])


def sensors_of_runs(runs: Sequence[Recording]) -> list[tuple[Source, Samples]]:
    """The runs as readings, for ticks of another length or to be joined. Where runs overlap, the later counts."""
    sensors = []
    fields = list(dict.fromkeys(str(field) for run in runs for field in run.ticks))
    outlets = sorted((field for field in fields if _OUTLET.fullmatch(field)), key=lambda field: (len(field), field))
    for field in [
        field for field in fields if field in _NAMES and not (outlets and field == "ground_outlet_c")
    ] + outlets:
        having = [run for run in runs if field in run.ticks][::-1]
        steps = [np.full(len(run.ticks), round(run.period.step_s * SECOND)) for run in having]
        ends = [from_datetime(run.period.start) + np.cumsum(step) for run, step in zip(having, steps, strict=True)]
        times, first = np.unique(np.concatenate(ends), return_index=True)
        lead = np.concatenate(steps)[first]
        values = np.concatenate([run.ticks[field].to_numpy() for run in having])[first]
        name = _NAMES.get(field, "ground_outlet")
        signal = Signal(column=field, hold_minutes=(lead.max() - 1) / MINUTE, cumulative=False)
        amount: Quantity | None = "count" if CATALOGUE[name].averaging == "sum" else None
        sensors.append((Source(name, signal, amount), Samples(times, values, lead)))
    return sensors
