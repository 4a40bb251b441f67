"""Dated values from files or services, put onto one grid: joined, bridged, checked for cover and repeated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np

from bus.errors import InputError
from components.base.period import Period
from components.base.timeline import Timeline, midpoints_s
from components.quantities import DAY_S, HOUR_S, YEAR_S, Array

LONGEST_SPAN_YEARS = 200


@dataclass(frozen=True)
class Intervals:
    """Values that each hold from a start to an end in Unix seconds, in order and without overlap. NaN is missing."""

    start_s: Array
    end_s: Array
    values: Array


@dataclass(frozen=True)
class DatedSeries:
    """Cells as in a `Timeline`, from cell `first` on. NaN is missing."""

    step_s: float
    first: int
    values: Array

    @classmethod
    def join(cls, parts: Sequence[Intervals], step_s: float) -> Self:
        """The mean of what is known in each cell. Where parts overlap, the later one holds."""
        parts = [part for part in parts if len(part.values)]
        if not parts:
            return cls(step_s, 0, np.empty(0))
        first = math.floor(min(part.start_s[0] for part in parts) / step_s)
        last = math.ceil(max(part.end_s[-1] for part in parts) / step_s)
        if (last - first) * step_s > LONGEST_SPAN_YEARS * YEAR_S:
            raise InputError(f"The data spans more than {LONGEST_SPAN_YEARS} years. Look for a wrong date in it.")
        edges_s = np.arange(first, last + 1.0) * step_s
        values = np.full(last - first, np.nan)
        for part in parts:
            known = np.isfinite(part.values)
            seconds = np.diff(_integral(part, known.astype(float), edges_s))
            amounts = np.diff(_integral(part, np.where(known, part.values, 0), edges_s))
            np.divide(amounts, seconds, out=values, where=seconds > 1e-3)
        return cls(step_s, first, values.round(6))  # the running sums leave noise in the last digits

    def cells(self, first: int, count: int) -> Array:
        return self._at(np.arange(first, first + count, dtype=float))

    def bridged(self, max_gap_s: float) -> "DatedSeries":
        """Short gaps are filled by straight lines, and the ends are held for as long."""
        reach = int(max_gap_s // self.step_s)
        values = np.pad(self.values, reach, constant_values=np.nan)
        known = np.flatnonzero(np.isfinite(values))
        if not len(known):
            return self
        cell = np.arange(len(values))
        bounds = np.concatenate(([-1], known, [len(values)]))
        following = np.searchsorted(known, cell) + 1
        gap = bounds[following] - bounds[following - 1] - 1
        line = np.interp(cell, known, values[known])
        return DatedSeries(self.step_s, self.first - reach, np.where(gap <= reach, line, values))

    def require(self, begin_s: float, end_s: float, what: str, advice: str) -> None:
        """Refuse a span with a missing cell."""
        first = math.floor(begin_s / self.step_s)
        missing = np.isnan(self.cells(first, math.ceil(end_s / self.step_s) - first))
        if not missing.any():
            return
        begin = int(missing.argmax())
        end = begin + int(np.append(missing[begin:], False).argmin())
        gap = f"{self._stamp(first + begin)} to {self._stamp(first + end)} UTC"
        if len(known := self.first + np.flatnonzero(np.isfinite(self.values))):
            first_day, last_day = (self._stamp(int(cell))[:10] for cell in known[[0, -1]])
            gap += f"; the data run from about {first_day} to {last_day}"
        raise InputError(f"{what}: there are no values from {gap}. {advice}")

    def endless(self) -> Timeline:
        """Every gap is bridged, and the first and the last day go on for ever. Something must be known."""
        known = np.flatnonzero(np.isfinite(self.values))
        first_known, last_known = int(known[0]), int(known[-1])
        day = round(DAY_S / self.step_s)

        def make(first: int, count: int) -> Array:
            cell = np.arange(first, first + count) - self.first
            cell = np.where(cell > last_known, last_known - (last_known - cell) % day, cell)
            cell = np.where(cell < first_known, first_known + (cell - first_known) % day, cell)
            return np.asarray(np.interp(cell, known, self.values[known]))

        return Timeline(self.step_s, make)

    def typical(self, year_from: date, utc_offset_s: float) -> Timeline:
        """Every cell, in all of time, comes from the same date and hour of one year."""

        def make(first: int, count: int) -> Array:
            local_s = same_date_in(year_from, midpoints_s(first, count, self.step_s) + utc_offset_s)
            return self._at((local_s - utc_offset_s) // self.step_s)

        return Timeline(self.step_s, make)

    def over(self, older: "DatedSeries", begin_s: float, end_s: float) -> "DatedSeries":
        """One span, in which the older values show only where these have none."""
        first = math.floor(begin_s / self.step_s)
        count = math.ceil(end_s / self.step_s) - first
        return DatedSeries(self.step_s, first, either(self.cells(first, count), older.cells(first, count)))

    def intervals(self) -> Intervals:
        edges_s = (self.first + np.arange(len(self.values) + 1.0)) * self.step_s
        return Intervals(edges_s[:-1], edges_s[1:], self.values)

    def _at(self, cell: Array) -> Array:
        index = cell.astype(np.intp) - self.first
        inside = (index >= 0) & (index < len(self.values))
        values = np.full(len(index), np.nan)
        values[inside] = self.values[index[inside]]
        return values

    def _stamp(self, cell: int) -> str:
        return f"{datetime.fromtimestamp(cell * self.step_s, UTC):%Y-%m-%d %H:%M}"


def either(values: Array, fallback: Array) -> Array:
    return np.where(np.isnan(values), fallback, values)


def _integral(part: Intervals, values: Array, edges_s: Array) -> Array:
    totals = np.cumsum(values * (part.end_s - part.start_s))
    times_s = np.column_stack((part.start_s, part.end_s)).ravel()
    return np.interp(edges_s, times_s, np.column_stack((np.append(0, totals[:-1]), totals)).ravel())


def same_date_in(year_from: date, times_s: Array) -> Array:
    """Times moved by whole years into the year that begins on a date. A 29 February that it lacks becomes the 28th."""
    days, seconds = np.divmod(times_s, DAY_S)
    day = days.astype(np.int64).astype("M8[D]")
    month = day.astype("M8[M]")
    day_of_month = (day - month).astype(np.int64)
    first_month = np.datetime64(year_from, "M")
    months_on = (month - first_month).astype(np.int64) % 12
    months_on[(months_on == 0) & (day_of_month < year_from.day - 1)] = 12
    target = first_month + months_on
    moved = np.minimum(target.astype("M8[D]") + day_of_month, (target + 1).astype("M8[D]") - 1)
    return np.asarray(moved.astype(np.int64) * DAY_S + seconds, dtype=float)


def whole_offset_s(day: date, timezone: str) -> float:
    """The site's clock less UTC on one day, in whole hours so that it moves no cell's edge."""
    offset = datetime(day.year, day.month, day.day, tzinfo=ZoneInfo(timezone)).utcoffset()
    return offset.total_seconds() // HOUR_S * HOUR_S if offset else 0.0


def cover(history: DatedSeries, period: Period, repeat: date | None, timezone: str, table: str) -> Timeline:
    """The history as a timeline that is sure to cover the period. Without `repeat` it is NaN where nothing is known."""
    what = f"The files of [{table}]"
    if repeat is None:
        begin_s = period.start.timestamp()
        advice = (
            f"Choose a period that they cover, add a file, raise {table}.max_gap_hours, "
            f"or set {table}.repeat to the first day of a year of them that shall repeat."
        )
        history.require(begin_s, begin_s + (period.ticks or 1) * period.step_s, what, advice)
        return Timeline(history.step_s, history.cells)
    midnight_s = datetime(repeat.year, repeat.month, repeat.day, tzinfo=UTC).timestamp()
    offset_s = whole_offset_s(repeat, timezone)
    last_day_s = same_date_in(repeat, midnight_s + DAY_S * np.arange(4 * 366.0)).max()
    advice = f"{table}.repeat must be the first day of a year that they cover."
    history.require(midnight_s - offset_s, last_day_s + DAY_S - offset_s, what, advice)
    year = history.typical(repeat, offset_s)
    return Timeline(history.step_s, lambda first, count: either(history.cells(first, count), year.cells(first, count)))
