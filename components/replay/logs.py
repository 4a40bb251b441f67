"""From logs to ticks. A log is a file, a folder or zip of files, an earlier run, or a database in InfluxDB."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import combinations
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from bus.errors import InputError
from components.base.period import Period
from components.borefield.fluids import brine_of
from components.plant import Plant
from components.recorder.database import FILE_NAME
from components.replay.earlier_run import read_run, sensors_of_runs
from components.replay.recording import Recording
from components.signals.averaging import average_into_ticks
from components.signals.sensor import SensorHistory, join_sensor
from components.signals.settings import Signal, Signals
from components.tables.reader import read_table
from components.tables.settings import LogSettings
from components.tables.table import DAY, SECOND, DataTable, Series, Times, from_datetime, to_datetime

MAX_TICKS = 6_000_000


def read_logs(
    logs: Sequence[str | Path],
    plant: Plant,
    settings: LogSettings,
    signals: Signals,
    start: datetime | None = None,
    end: datetime | None = None,
) -> Recording:
    """The logs, joined, in the plant's ticks. `start` and `end` keep only the ticks that end in (start, end]."""
    addresses = [str(log) for log in logs if "://" in str(log)]
    paths = [Path(log) for log in logs if "://" not in str(log)]
    runs = [read_run(path, plant.step_s) for path in paths if (path / FILE_NAME).exists()]
    if len(logs) == len(runs) == 1 and runs[0].period.step_s == plant.step_s:
        return _within(runs[0], start, end)
    if runs and len(runs) < len(logs):
        raise InputError("a run's folder can be joined only with other runs; replay it apart from files and InfluxDB")
    tables = [read_table(path, settings, plant.timezone) for path in paths if not (path / FILE_NAME).exists()]
    notes = [f"{Path(table.source).name}: {note}" for table in tables for note in _relevant_notes(table, signals)]
    rows = sum(source.rows for source in tables) + sum(run.rows for run in runs)
    brine = brine_of(plant.borefield)
    if runs:
        sensors = sensors_of_runs(runs)
    else:
        parts = [_columns(tables, name, signal) for name, signal in signals.sensors()]
        for address in addresses:
            rows += _add_history(parts, address, signals, settings, start, end)
        sensors = _sensors(parts, signals, tables, bool(addresses), brine.density_kg_per_m3, notes)
    edges = _edges(sensors, tables, plant)
    period = Period(start=to_datetime(edges[0]), step_s=plant.step_s, ticks=len(edges) - 1)
    columns = average_into_ticks(sensors, edges, plant.borefield)
    zero = next((table.zero for table in tables if table.zero), None)
    return _within(replace(Recording.of(columns, period, rows, notes), zero=zero), start, end)


def _relevant_notes(table: DataTable, signals: Signals) -> list[str]:
    """Without those on columns that no signal uses."""
    used = {series.name for _, signal in signals.sensors() if signal.column and (series := table.find(signal.column))}
    unused = tuple(f"{series.name!r}: " for series in table.series if series.name not in used)
    return [note for note in table.notes if not note.startswith(unused)]


def _columns(tables: list[DataTable], name: str, signal: Signal) -> list[Series]:
    if signal.column is None:
        return []
    parts = [series for table in tables if (series := table.find(signal.column)) and len(series.times)]
    for one, other in combinations(parts if isinstance(signal.column, int) else [], 2):
        if one.name != other.name and one.times[0] < other.times[-1] and other.times[0] < one.times[-1]:
            raise InputError(
                f"signals.{name}: column {signal.column} is {one.name!r} in one log and {other.name!r} in another "
                "of the same period; give its heading"
            )
    return parts


def _add_history(
    parts: list[list[Series]],
    address: str,
    signals: Signals,
    settings: LogSettings,
    start: datetime | None,
    end: datetime | None,
) -> int:
    """Adds to each sensor's parts, and gives the number of distinct times."""
    from components.replay.influx_history import read_history  # the client is slow to import

    wanted = {place: signal.influx for place, (_, signal) in enumerate(signals.sensors()) if signal.influx}
    if not wanted:
        raise InputError(
            'no signal says where it is in InfluxDB; add to each, in [signals]: influx = { measurement = "...", '
            'field = "value", tags = { ... } }'
        )
    first_ms = (from_datetime(start) - DAY) // 1000 if start else None  # an earlier reading may still hold at the start
    last_ms = from_datetime(end) // 1000 if end else None
    found = read_history(address, list(wanted.values()), first_ms, last_ms, settings.missing)
    for place, series in zip(wanted, found, strict=True):
        parts[place] += [series] if series else []
    times = np.unique(np.concatenate([series.times for series in found if series] or [np.empty(0, np.int64)]))
    return int((times >= from_datetime(start)).sum()) if start else len(times)


def _sensors(
    parts: list[list[Series]],
    signals: Signals,
    tables: list[DataTable],
    from_influx: bool,
    density_kg_per_m3: float,
    notes: list[str],
) -> list[SensorHistory]:
    sensors = []
    for (name, signal), own in zip(signals.sensors(), parts, strict=True):
        if any(np.isfinite(part.values).any() for part in own):
            sensors.append(join_sensor(name, signal, own, density_kg_per_m3, notes))
        elif signal.column is not None and any(table.find(signal.column) for table in tables):
            notes.append(f"signals.{name}: column {signal.column!r} holds no reading at all.")
            sensors.append(SensorHistory(name, np.zeros(1, np.int64), np.full(1, np.nan), np.zeros(1, np.int64), 1))
        elif signal.influx and from_influx:
            raise InputError(
                f"signals.{name}: InfluxDB has no numbers in field {signal.influx.field!r} of "
                f"{signal.influx.measurement!r} in this period; check measurement, field and tags"
            )
        elif signal.column is not None and tables:
            lacks = (f"{table.source}: {table.lack_of(signal.column)}" for table in tables[:3])
            raise InputError(f"signals.{name}: {'; '.join(lacks)}")
    if not any(np.isfinite(sensor.values).any() for sensor in sensors):
        cause = "no signal has readings in these logs" if any(signals.sensors()) else "the site has no [signals]"
        raise InputError(f"{cause}; `geotwin inspect LOG` proposes a [signals] block")
    return sensors


def _edges(sensors: list[SensorHistory], tables: list[DataTable], plant: Plant) -> Times:
    """Ticks count from the site's midnight. The first is the first of which the logs cover half."""
    step = round(plant.step_s * SECOND)
    known = [sensor for sensor in sensors if np.isfinite(sensor.values).any()]
    begin = min(int(sensor.times[0] - min(sensor.lead[0], step)) for sensor in known)
    last = max(int(sensor.times[-1]) for sensor in known)
    if zeros := [from_datetime(table.zero) for table in tables if table.zero and table.start >= table.zero]:
        begin = max(begin, min(zeros))  # nothing happened before the test began
    local = to_datetime(begin).astimezone(ZoneInfo(plant.timezone))
    midnight = from_datetime(local.replace(hour=0, minute=0, second=0, microsecond=0))
    first = midnight + (begin - midnight + (step - 1) // 2) // step * step
    first -= step if first >= last else 0
    count = -((first - last) // step)
    if count > MAX_TICKS:
        raise InputError(
            f"the logs run from {to_datetime(begin):%Y-%m-%d} to {to_datetime(last):%Y-%m-%d}, which is more than the "
            f"limit of {MAX_TICKS:,} ticks; look for a wrong date, or raise step_minutes"
        )
    return first + step * np.arange(count + 1)


def _within(recording: Recording, start: datetime | None, end: datetime | None) -> Recording:
    times, period = recording.ticks.index, recording.period
    first = int(times.searchsorted(start, side="right")) if start else 0
    last = int(times.searchsorted(end, side="right")) if end else len(times)
    if first >= last:
        span = f"{period.start:%Y-%m-%d %H:%M} to {period.end:%Y-%m-%d %H:%M} UTC"
        raise InputError(f"the logs run from {span}, so they have nothing in the period that was asked for")
    period = Period(start=period.time_of(first - 1), step_s=period.step_s, ticks=last - first)
    return replace(recording, ticks=recording.ticks.iloc[first:last], period=period)
