"""From columns of cells to series of readings."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bus.errors import InputError
from components.base.units import find_unit
from components.quantities import Array
from components.tables.grid import Grid, kind_of
from components.tables.long_tables import Groups
from components.tables.numbers import Numbers, Numerals, find_sentinels, read_numbers
from components.tables.settings import FileSettings
from components.tables.table import LEFT_OUT, MINUTE, Ints, Series, Times, Worded, usual_step
from components.tables.words import PRICE, unit_in, words

_MARK_SAMPLE_ROWS = 2000
_MAX_GARBLED_SHARE = 0.05
_MAX_WORDS = 50


@dataclass(frozen=True)
class Body:
    """The rows that count, with their times in UTC."""

    grid: Grid
    rows: Ints
    times: Times
    ends: Times | None
    groups: Groups

    @cached_property
    def members(self) -> list[Ints]:
        """For each group, the places in `rows` of its own, in order of time."""
        order = np.lexsort((self.times, self.groups.codes))
        return np.split(order, np.cumsum(np.bincount(self.groups.codes, minlength=len(self.groups.names)))[:-1])


def read_series(
    body: Body, places: list[int], settings: FileSettings, separator: str | None, notes: list[str]
) -> tuple[list[Series], set[str]]:
    """The series in these columns, and the decimal marks that they use."""
    grid = body.grid
    sample = body.rows[:: 1 + len(body.rows) // _MARK_SAMPLE_ROWS]
    marks = {mark for place in places for mark in Numerals.of(grid.columns[place][sample]).proven_marks()}
    times = [body.times[rows] for rows in body.members]  # shared by a group's series
    found: list[Series] = []
    for place in places:
        numerals = Numerals.of(grid.columns[place].take(body.rows))
        try:
            mark = settings.decimal or numerals.decimal_mark(marks, separator)
        except InputError as error:
            raise InputError(f"{grid.name(place)!r}: {error}") from None
        if settings.decimal and numerals.proven_marks() == {".", ","} - {mark}:
            notes.append(f"{grid.name(place)!r} has numbers that contradict decimal = {mark!r}; check that setting.")
        numbers = read_numbers(numerals, mark, settings.dash == "zero")
        found += _split(body, place, times, numerals, numbers, settings, notes)
    return found, marks


def _split(
    body: Body,
    place: int,
    times: list[Times],
    numerals: Numerals,
    numbers: Numbers,
    settings: FileSettings,
    notes: list[str],
) -> Iterator[Series]:
    grid, groups = body.grid, body.groups
    if numbers.dashes and settings.dash == "missing":
        notes.append(
            f'{grid.name(place)!r}: {numbers.dashes} dashes count as missing; if they mean 0, set dash = "zero".'
        )
    for group, rows, own_times in zip(groups.names, body.members, times, strict=True):
        is_own = len(times) == 1 and place != groups.value  # a column of its own, as in any wide table
        name, number = _name(body, place, group)
        values, unread = numbers.values[rows], rows[numbers.unread[rows]]
        is_text = len(unread) > 0 and np.isnan(values).all()
        if is_text or (numbers.blank[rows].all() and not (is_own and grid.headings[place])):
            continue
        if len(unread):
            garbled = rows[numbers.garbled[rows]]
            row = body.rows[(garbled if len(garbled) else unread).min()]
            example = f"{str(grid.columns[place][row])[:40]!r} in {grid.where(row)}"
            if len(garbled) > max(2, _MAX_GARBLED_SHARE * len(rows)):  # what is left would be no fair sample
                notes.append(f"{name!r} {LEFT_OUT}: {len(garbled)} of its cells cannot be read, such as {example}.")
                continue
            notes.append(f"{name!r}: {len(unread)} cells are not numbers and count as missing, such as {example}.")
        unit, values = in_one_unit(name, values, _row_units(body, place, numerals, rows), notes)
        unit = (
            unit or grid.units[place] or unit_in(grid.headings[place]) or unit_in(group) or _unit_in_legend(grid, place)
        )
        known = find_unit(unit or "")
        warm = known.quantity == "temperature" if known else not PRICE.search(words(name))
        if (sentinels := find_sentinels(values, settings.missing, warm)).any():
            codes = ", ".join(f"{code:g}" for code in np.unique(values[sentinels]))
            notes.append(f"{name!r}: {sentinels.sum()} readings of {codes} were taken as a code for no reading.")
            values[sentinels] = np.nan
        ends = None if body.ends is None else body.ends[rows]
        series = Series(name, own_times, values / grid.divisors[place], unit, number, ends)
        yield without_repeats(series, numbers.blank[rows], notes)


def read_worded(body: Body, places: list[int]) -> list[Worded]:
    """The sensors in these columns that have few distinct cells, with a word among them."""
    found = []
    for place in places:
        column = body.grid.columns[place].take(body.rows)
        texts = column.texts.astype(object)
        if len(body.groups.names) == 1 and len(texts) > _MAX_WORDS:
            continue
        for group, rows in zip(body.groups.names, body.members, strict=True):
            used = texts[pd.unique(column.codes[rows])]
            if len(used) <= _MAX_WORDS and any(
                kind_of(text) == "text" and re.search(r"[^\W\d]", text) for text in used
            ):
                rows = rows[texts[column.codes[rows]] != ""]
                rows = rows[np.append(np.diff(body.times[rows]) > 0, True)]
                found.append(Worded(*_name(body, place, group), body.times[rows], texts[column.codes[rows]]))
    return found


def _name(body: Body, place: int, group: str) -> tuple[str, int | None]:
    """A series' name, and the number of its column if it has one to itself."""
    heading, is_alone = body.grid.name(place), len(body.groups.names) == 1
    name = group if place == body.groups.value else heading if is_alone else f"{group} {heading}"
    return name, place + 1 if is_alone else None


def _row_units(body: Body, place: int, numerals: Numerals, rows: Ints) -> np.ndarray | None:
    if numerals.units:
        return np.array(numerals.units, dtype=object)[numerals.codes[rows]]
    if (unit := body.groups.units.get(place)) is not None:
        return np.asarray(body.grid.columns[unit][body.rows[rows]], dtype=object)
    return None


def _unit_in_legend(grid: Grid, place: int) -> str | None:
    """From a title line that explains the heading, such as `T2M   Air temperature (C)`."""
    entry = re.compile(rf"\W*{re.escape(grid.headings[place])}[\s:=,]+(.*)", re.IGNORECASE)
    units = (unit_in(match[1]) for title in grid.titles if grid.headings[place] and (match := entry.fullmatch(title)))
    return next((unit for unit in units if find_unit(unit or "")), None)


def in_one_unit(name: str, values: Array, units: np.ndarray | None, notes: list[str]) -> tuple[str | None, Array]:
    """Displays switch between W and kW as they please; every reading is brought to the first unit."""
    if units is None or not (texts := [text for text in dict.fromkeys(units[~np.isnan(values)]) if text]):
        return None, values
    target = find_unit(texts[0])
    for text in texts[1:]:
        unit = find_unit(text)
        if target is None or unit is None or unit.quantity != target.quantity:
            raise InputError(f"{name!r} mixes the units {texts[0]!r} and {text!r}; export it in one")
        rows = units == text
        values[rows] = (values[rows] * unit.factor + unit.shift - target.shift) / target.factor
        notes.append(f"{name!r}: readings in {text} were converted to {texts[0]}.")
    return texts[0], values


def without_repeats(series: Series, blank: np.ndarray, notes: list[str]) -> Series:
    """Of rows with one stamp, the last that has a number counts."""
    times, values = series.times, series.values
    keep, conflicts = np.arange(len(times)), 0
    if (np.diff(times) == 0).any():
        order = np.lexsort((~blank, ~np.isnan(values), times))
        same = np.diff(times[order]) == 0
        conflicts = int((same & (np.abs(np.diff(values[order])) > 0)).sum())
        keep = order[np.append(~same, True)]
    if conflicts > max(2, len(times) / 4) and not 0 < usual_step(times) <= MINUTE:  # a spreadsheet drops the seconds
        raise InputError(
            f"{conflicts} rows repeat a time with another value of {series.name!r}. If a column has the time of day, "
            "list it in time_column; if one says which sensor a row is of, set sensor_column"
        )
    if conflicts:
        notes.append(f"{series.name!r}: {conflicts} repeated stamps have differing values; the later row counts.")
    missing = int(np.isnan(values[keep]).sum())
    keep = keep[~blank[keep]]
    if len(keep) == len(times):
        return replace(series, missing=missing)
    ends = None if series.ends is None else series.ends[keep]
    return replace(series, times=times[keep], values=values[keep], ends=ends, missing=missing, conflicts=conflicts)
