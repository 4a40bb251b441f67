"""From logs to ticks. A log is a file, a folder or zip of files, an earlier run, or a database in InfluxDB."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from bus.errors import InputError
from components.base.period import Period
from components.borefield.fluids import brine_of
from components.plant import Plant
from components.quantities import Array
from components.recorder.database import FILE_NAME
from components.replay.columns import columns_of, decoded, stores_only_changes
from components.replay.earlier_run import read_run, sensors_of_runs
from components.replay.recording import Recording
from components.signals.catalogue import CATALOGUE
from components.signals.pace import WINDOW, pace_of
from components.signals.pipeline import Pipeline
from components.signals.routes import lacking, routes_of
from components.signals.sensor import Samples, Source
from components.signals.settings import Signals
from components.signals.steps import TickGrid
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
    """Join files, InfluxDB addresses or runs' folders into one recording, in the plant's ticks.

    `settings` and `signals` are the site's `[log]` and `[signals]`. `start` and `end` keep only the ticks that end in
    (start, end].
    """
    addresses = [str(log) for log in logs if "://" in str(log)]
    paths = [Path(log) for log in logs if "://" not in str(log)]
    runs = [read_run(path, plant.step_s) for path in paths if (path / FILE_NAME).exists()]
    if len(logs) == len(runs) == 1 and runs[0].period.step_s == plant.step_s:
        return _within(_with_marks_of(runs[0], plant, signals), start, end)
    if runs and len(runs) < len(logs):
        raise InputError("a run's folder can be joined only with other runs; replay it apart from files and InfluxDB")
    tables = [read_table(path, settings, plant.timezone) for path in paths if not (path / FILE_NAME).exists()]
    return ticks_of(tables, plant, settings, signals, runs, addresses, start, end)


def ticks_of(
    tables: list[DataTable],
    plant: Plant,
    settings: LogSettings,
    signals: Signals,
    runs: Sequence[Recording] = (),
    addresses: Sequence[str] = (),
    start: datetime | None = None,
    end: datetime | None = None,
) -> Recording:
    """`read_logs` for files that have been read. `addresses` are InfluxDB's, and `runs` stand in place of both."""
    notes = [f"{Path(table.source).name}: {note}" for table in tables for note in _relevant_notes(table, signals)]
    rows = sum(source.rows for source in tables) + sum(run.rows for run in runs)
    if runs:
        sensors = sensors_of_runs(runs)
    else:
        parts = [columns_of(name, signal, tables) for name, signal in signals.sensors()]
        for address in addresses:
            rows += _add_history(parts, address, signals, settings, start, end)
        sensors = _sensors(parts, signals, tables, bool(addresses), brine_of(plant.borefield).density_kg_per_m3, notes)
    edges = _edges(sensors, tables, plant)
    pipeline = Pipeline(plant, [source for source, _ in sensors], hindsight=True)
    columns = pipeline.ticks([samples for _, samples in sensors], edges)
    derived = pipeline.derivation.chosen
    notes += [*pipeline.take_notes(), *_level_notes(columns, derived), *map(str, derived.values())]
    notes += lacking(plant, {name for name, kind in CATALOGUE.items() if kind.field in columns})
    period = Period(start=to_datetime(edges[0]), step_s=plant.step_s, ticks=len(edges) - 1)
    zero = next((table.zero for table in tables if table.zero), None)
    recording = replace(Recording.of(columns, period, rows, notes), zero=zero, derived=derived)
    return _within(_with_marks_of(recording, plant, signals) if runs else recording, start, end)


def _with_marks_of(recording: Recording, plant: Plant, signals: Signals) -> Recording:
    """A run records derived values beside measured ones. The site's signals tell which they were."""
    derived = routes_of(plant, signals.sensors())
    recorded = {name: one for name, one in derived.items() if CATALOGUE[name].field in recording.ticks}
    return replace(
        recording, derived={**recording.derived, **recorded}, notes=(*recording.notes, *map(str, recorded.values()))
    )


def _level_notes(columns: dict[str, Array], derived: Collection[str]) -> Iterator[str]:
    for name, kind in CATALOGUE.items():
        values = columns.get(kind.field, np.empty(0))
        values = values[np.isfinite(values) & (values != 0)]
        if name not in derived and len(values) and not kind.low <= (middle := float(np.median(values))) <= kind.high:
            yield (
                f"signals.{name}: a typical {kind.field} is {middle:.4g}, outside {kind.low:g} to {kind.high:g}; "
                "check its unit, scale and sign."
            )


def _relevant_notes(table: DataTable, signals: Signals) -> list[str]:
    """Without those on columns that no signal uses."""
    used = {series.name for _, signal in signals.sensors() if signal.column and (series := table.find(signal.column))}
    unused = tuple(f"{series.name!r}: " for series in table.series if series.name not in used)
    return [note for note in table.notes if not note.startswith(unused)]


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
) -> list[tuple[Source, Samples]]:
    sensors = []
    has_row_per_reading = from_influx or any("sensor_column" in table.layout for table in tables)
    by_change = has_row_per_reading and stores_only_changes([part for own in parts for part in own])
    for (name, signal), own in zip(signals.sensors(), parts, strict=True):
        if any((~np.isnan(part.values)).any() for part in own):
            sensors.append(decoded(name, signal, own, density_kg_per_m3, by_change, notes))
        elif signal.column is not None and any(table.find(signal.column) for table in tables):
            notes.append(f"signals.{name}: column {signal.column!r} holds no reading at all.")
            sensors.append((Source(name, signal), Samples.of()))
        elif signal.influx and from_influx:
            raise InputError(
                f"signals.{name}: InfluxDB has no numbers in field {signal.influx.field!r} of "
                f"{signal.influx.measurement!r} in this period; check measurement, field and tags"
            )
        elif signal.column is not None and tables:
            lacks = (f"{table.source}: {table.lack_of(signal.column)}" for table in tables[:3])
            raise InputError(f"signals.{name}: {'; '.join(lacks)}")
    if not any(np.isfinite(samples.values).any() for _, samples in sensors):
        cause = "no signal has readings in these logs" if any(signals.sensors()) else "the site has no [signals]"
        raise InputError(
            f"{cause}; `geotwin init FILE --log LOG` writes a site, and `geotwin inspect LOG` its [signals]"
        )
    return sensors


def _edges(sensors: list[tuple[Source, Samples]], tables: list[DataTable], plant: Plant) -> Times:
    """Ticks count from the site's midnight. The first is the first of which the logs cover half."""
    step = round(plant.step_s * SECOND)
    known = [(source, samples) for source, samples in sensors if np.isfinite(samples.values).any()]
    begin = min(_first_covered(source, samples, step) for source, samples in known)
    last = max(int(samples.times[-1]) for _, samples in known)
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


def _first_covered(source: Source, samples: Samples, step: int) -> int:
    """A sampled reading stands for the time before it; a running total only marks where the counting begins."""
    times, values, spans = samples.part(slice(WINDOW + 1))
    if source.amount and source.signal.cumulative:
        return int(times[0])
    pace = pace_of(times, values, TickGrid(0, step), source.by_change)
    is_sampled = (
        len(times) > 1 and (source.amount or not pace.is_irregular[-1]) and (len(times) > 2 or not source.by_change)
    )
    return int(times[0] - min(spans[0] or (pace.usual[-1] if is_sampled else 0), step))


def _within(recording: Recording, start: datetime | None, end: datetime | None) -> Recording:
    times, period = recording.ticks.index, recording.period
    first = int(times.searchsorted(start, side="right")) if start else 0
    last = int(times.searchsorted(end, side="right")) if end else len(times)
    if first >= last:
        span = f"{period.start:%Y-%m-%d %H:%M} to {period.end:%Y-%m-%d %H:%M} UTC"
        raise InputError(f"the logs run from {span}, so they have nothing in the period that was asked for")
    period = Period(start=period.time_of(first - 1), step_s=period.step_s, ticks=last - first)
    return replace(recording, ticks=recording.ticks.iloc[first:last], period=period)
