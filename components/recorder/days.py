"""The table `days`: each day's count, sum, lowest and highest of every series, built up from its ticks as they come."""

import sqlite3
from collections.abc import Mapping, Sequence
from math import isnan

import numpy as np

from components.quantities import Array

STATISTICS = ("count", "sum", "min", "max")
_READ_TICKS = 1024  # at a time


def with_ticks(figures: Array, ticks: Array) -> Array:
    """`ticks` has a row for each. They are added one by one, so the sums do not depend on how a day was split."""
    count, total, lowest, highest = figures
    count = count + (ticks == ticks).sum(axis=0)
    terms = np.concatenate((total[None], ticks))
    terms[terms != terms] = 0
    total = np.where(count > 0, terms.cumsum(axis=0)[-1], np.nan)
    return np.array((count, total, np.fmin(lowest, np.fmin.reduce(ticks)), np.fmax(highest, np.fmax.reduce(ticks))))


class Days:
    """A day's figures have a row for each of `STATISTICS`, and a column for each of the quoted `names`, `tick` first.

    NaN stands for NULL.
    """

    def __init__(self, sql: sqlite3.Connection, names: Sequence[str]) -> None:
        self._sql, self._names = sql, names
        self._cells = ", ".join(f"CAST({name} AS REAL)" for name in names)  # damage can leave text among numbers

    def empty(self) -> Array:
        figures = np.full((len(STATISTICS), len(self._names)), np.nan)
        figures[0] = 0
        return figures

    def of_stored_ticks(self, first_tick: int, last_tick: int) -> Array:
        query = f"SELECT {self._cells} FROM series WHERE tick BETWEEN ? AND ? ORDER BY tick"
        cursor, figures = self._sql.execute(query, (first_tick, last_tick)), self.empty()
        while rows := cursor.fetchmany(_READ_TICKS):
            figures = with_ticks(figures, np.array(rows, float))
        return figures

    def so_far(self, day: str, first_tick: int, newest_tick: int) -> Array:
        """The stored figures, unless they lag behind the stored ticks, as after a rescue or an upgrade."""
        rows = self._sql.execute(f"SELECT statistic, {self._cells} FROM days WHERE day = ?", (day,))
        stored = {statistic: values for statistic, *values in rows}
        if stored.keys() != set(STATISTICS) or (stored["min"][0], stored["max"][0]) != (first_tick, newest_tick):
            return self.of_stored_ticks(first_tick, newest_tick)
        figures = np.array([stored[statistic] for statistic in STATISTICS], float)
        figures[0] = np.nan_to_num(figures[0])  # a series that is new today
        return figures

    def store(self, by_day: Mapping[str, Array]) -> None:
        names, marks = ", ".join(self._names), ", ".join("?" * len(self._names))
        rows = (
            (day, statistic, None if isnan(tick) else int(tick), *values)
            for day, figures in by_day.items()
            for statistic, (tick, *values) in zip(STATISTICS, figures.tolist(), strict=True)
        )
        self._sql.executemany(f"INSERT OR REPLACE INTO days (day, statistic, {names}) VALUES (?, ?, {marks})", rows)
