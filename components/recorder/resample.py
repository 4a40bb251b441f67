"""Brings a run's record to ticks of another length. Every reader may then count on one length for the whole run."""

import json
import math
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from bus.messages.declarations import Sensed, declared
from bus.messages.feeds import COST_PARTS
from bus.messages.measurements import Measurements
from components.base.period import Period
from components.quantities import Array
from components.recorder.copies import DAILY_FOLDER, put_in_place
from components.recorder.database import RunDatabase, quoted

# Amounts in a tick. Every other number is a rate or a state, and is averaged.
_AMOUNTS = {
    *(f"bill.{field}" for field in (*COST_PARTS, "co2_kg")),
    *(f"measurements.{field}" for field, sensed in declared(Measurements, Sensed) if sensed.averaging == "sum"),
}
_BLOCK_TICKS = 5000


class _Grids:
    """The old and the new ticks. Both count from 0 at their period's start."""

    def __init__(self, old: Period, new: Period) -> None:
        self.new = new
        self.ratio = new.step_s / old.step_s
        self._offset = (new.start - old.start).total_seconds() / old.step_s

    def old_edges(self, first: int, end: int) -> Array:
        """The edges of these new ticks, counted in old ticks."""
        return (self._offset + self.ratio * np.arange(first, end + 1, dtype=float)).round(6)

    def new_tick(self, old_edge: float) -> int:
        """The new tick that begins at or last before this place, which is counted in old ticks."""
        return math.floor(round((old_edge - self._offset) / self.ratio, 6))


def resample(folder: Path, old: Period, new: Period, most_ticks: int) -> Path | None:
    """Nothing may be writing to the folder. The record as it was is kept, in the folder that this gives."""
    grids = _Grids(old, new)
    with TemporaryDirectory(dir=folder, prefix=".") as scratch:
        with (
            closing(RunDatabase(folder)) as source,
            closing(RunDatabase.create(Path(scratch), {})) as draft,
            draft.transaction(),
        ):
            for name, kind in source.columns().items():
                draft.add_column(name, kind)
            for table in ("about", "days", "events", "latest", "checkpoints"):
                rows = source.sql.execute(f"SELECT * FROM {table} ORDER BY rowid")
                draft.sql.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows.description))})", rows)
            first, last = source.sql.execute("SELECT min(tick), max(tick) FROM series").fetchone()
            end = max(grids.new_tick(last + 1), grids.new_tick(first) + 1)
            block = max(1, int(_BLOCK_TICKS / max(grids.ratio, 1)))
            for begin in range(max(grids.new_tick(first), end - most_ticks), end, block):
                _add_ticks(source, draft, grids, begin, min(begin + block, end))
            _renumber(draft, grids, end - 1)
        return put_in_place(Path(scratch), folder, "earlier", also=(DAILY_FOLDER,))


def _add_ticks(source: RunDatabase, draft: RunDatabase, grids: _Grids, first: int, end: int) -> None:
    kinds, edges = source.columns(), grids.old_edges(first, end)
    lowest, beyond = math.floor(edges[0]), math.ceil(edges[-1])
    if not (rows := source.rows(list(kinds), lowest, beyond - 1).fetchall()):
        return
    ticks, _, *series = zip(*rows, strict=True)
    places, edges = np.array(ticks) - lowest, edges - lowest

    def within_each(values: Array) -> Array:
        dense = np.zeros(beyond - lowest + 1)
        dense[places + 1] = values
        reached: Array = np.interp(edges, np.arange(len(dense)), dense.cumsum())
        return np.diff(reached)

    recorded = within_each(np.ones(len(rows))) > 1e-6
    numbers = np.arange(first, end)[recorded]
    latest_row = (places.searchsorted(edges[1:]) - 1)[recorded]
    columns = {
        "tick": numbers.tolist(),
        "time": (grids.new.start.timestamp() + (numbers + 1) * grids.new.step_s).tolist(),
    }
    for (name, kind), values in zip(kinds.items(), series, strict=True):
        if kind == "TEXT":
            columns[name] = [values[row] for row in latest_row]
            continue
        numeric = np.array(values, float)
        total, known = within_each(np.nan_to_num(numeric))[recorded], within_each(~np.isnan(numeric) * 1.0)[recorded]
        known[known < 1e-6] = np.nan  # SQLite stores NaN as NULL
        columns[name] = (total / known * (known if name in _AMOUNTS else 1)).tolist()
    draft.add_ticks(columns)


def _renumber(draft: RunDatabase, grids: _Grids, last_tick: int) -> None:
    """Each day keeps its means and its energies."""
    sql, new = draft.sql, grids.new
    sql.create_function("new_tick", 1, lambda old_edge: min(grids.new_tick(old_edge), last_tick))
    numeric = [name for name, kind in draft.columns().items() if kind == "REAL"]
    for statistic, names in (
        ("count", ["tick", *numeric]),
        ("sum", [name for name in numeric if name not in _AMOUNTS]),
    ):
        if scaled := ", ".join(f"{quoted(name)} = {quoted(name)} / :ratio" for name in names):
            sql.execute(
                f"UPDATE days SET {scaled} WHERE statistic = :which", {"ratio": grids.ratio, "which": statistic}
            )
    sql.execute("UPDATE days SET tick = new_tick(tick) WHERE statistic = 'min'")
    sql.execute("UPDATE days SET tick = new_tick(tick + 0.999) WHERE statistic = 'max'")
    sql.execute(
        "UPDATE days SET time = ? + (tick + 1) * ? WHERE statistic IN ('min', 'max')",
        (new.start.timestamp(), new.step_s),
    )
    events = [event._replace(tick=min(grids.new_tick(event.tick + 0.999), last_tick)) for event in draft.events()]
    sql.execute("DELETE FROM events")
    draft.add_events(events)
    for (key,) in sql.execute("SELECT key FROM about WHERE key LIKE 'influx %'").fetchall():
        next_tick, next_event = draft.about(key)
        draft.set_about({key: (grids.new_tick(next_tick), min(next_event, len(draft.events()) + 1))})
    specification = json.loads(draft.about("specification"))
    specification["period"] = new.model_dump(mode="json", exclude_none=True)
    specification["site"]["step_minutes"] = new.step_s / 60
    draft.set_about({"specification": json.dumps(specification)})
