"""Time that is counted, not written as a date: Unix time, day numbers, elapsed time, or the rows themselves."""

import re
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from bus.errors import InputError
from components.quantities import DAY_S, Array
from components.tables.grid import Grid, kind_of
from components.tables.numbers import Numerals, read_numbers
from components.tables.settings import FileSettings
from components.tables.stamps import DURATION, Stamps, TimeColumns, read_stamps
from components.tables.table import (
    DAY,
    HOUR,
    MINUTE,
    NO_TIME,
    SECOND,
    TEXT,
    Cells,
    Ints,
    Times,
    from_datetime,
)
from components.tables.words import TIME, any_word, time_unit_in, words

NOMINAL_START = datetime(2000, 1, 1, tzinfo=UTC)
UNDATED = "rows without times"
_YEAR_HOURS = (8760, 8784)
_AS_WRITTEN = re.compile(r"[0-9]+|\d\d?\.\d\d")  # 0030 and 10.00 are times of day
_TOTAL = any_word("total* sum summe summa yhteensa mean average max* min minimum")
_MICROSECONDS = {"ns": 1e-3, "us": 1, "ms": 1e3, "s": SECOND, "min": MINUTE, "h": HOUR, "d": DAY}
_UNIX_SECONDS = (3e8, 4.2e9)  # 1979 to 2103
_SPREADSHEET_DAYS = (29_000, 74_000)  # the same years
_SPREADSHEET_1970 = 25_569


def from_numbers(grid: Grid, place: int, settings: FileSettings, notes: list[str]) -> TimeColumns:
    """A column of plain numbers. If they cannot be times, the table may have none."""
    heading = f"{grid.headings[place]} {grid.units[place]}"
    numerals = Numerals.of(grid.columns[place])
    unit = settings.time_unit or time_unit_in(" ".join((heading, *numerals.units[:1])))
    if unit is None:
        digits = whole_numbers(grid, place)
        sample = [cell for cell in digits[:: 1 + len(digits) // 200].tolist() if cell.isdecimal()]
        if sample and all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d\d){0,3}", cell) for cell in sample[:-1] or sample):
            stamps = read_stamps(digits, None)[0]
            if (stamps.wall != NO_TIME).sum() > 0.9 * np.strings.isdecimal(digits).sum():
                return TimeColumns([place], stamps, "dates")
    elsewhere = {mark for column in grid.columns for mark in Numerals.of(column[:500]).proven_marks()}
    if "," in elsewhere:
        elsewhere.add(".")  # a misread time would spoil every column, so 35,820 is never guessed
    values = read_numbers(numerals, settings.decimal or numerals.decimal_mark(elsewhere, None)).values
    middle = float(np.nanmedian(values)) if not np.isnan(values).all() else 0.0
    for name in (unit,) if unit else ("s", "ms", "us", "ns"):
        if (
            _UNIX_SECONDS[0] < middle * _MICROSECONDS[name] / SECOND < _UNIX_SECONDS[1]
            and not np.nanmin(values) < middle / 8
        ):
            return TimeColumns(
                [place], Stamps.in_utc(_microseconds(values * _MICROSECONDS[name])), "Unix time", unit=name
            )
    if (
        unit is None
        and _SPREADSHEET_DAYS[0] < middle < _SPREADSHEET_DAYS[1]
        and np.nanmedian(np.abs(np.diff(values))) < 1
    ):
        notes.append(f"{grid.name(place)!r} was read as a spreadsheet's day numbers; if it is not, set time_unit.")
        wall = _microseconds(np.rint((values - _SPREADSHEET_1970) * DAY_S) * SECOND)
        return TimeColumns([place], Stamps.naive(wall), "spreadsheet days")
    if unit is None and any(re.match(r"(double|float),? \w+\(", title) for title in grid.titles):
        notes.append("This is a Modelica table, so its time was read as seconds; if it is not, set time_unit.")
        unit = "s"
    steps = np.diff(values[~np.isnan(values)])
    may_be_time = bool(
        settings.time_column
        or TIME.search(words(heading))
        or max((steps > 0).sum(), (steps < 0).sum()) >= 0.98 * np.count_nonzero(steps) > 0
    )
    if settings.time_unit and not may_be_time:
        return by_row(grid, _MICROSECONDS[settings.time_unit], notes)
    if not (unit and may_be_time):
        may_be_hours = not may_be_time or (len(steps) > 0 and np.median(steps) in (1, 3600))
        if may_be_hours and not {"stamp", "clock"} & set(grid.kinds) and _row_numbers(grid).max() + 1 in _YEAR_HOURS:
            return by_row(grid, HOUR, notes)
        elapsed = f"If {grid.name(place)!r} is elapsed time, set time_unit (s, min, h or d). " if may_be_time else ""
        raise InputError(
            f"no dates were found. {elapsed}If each row is an hour, set row_minutes = 60; "
            "otherwise set time_column, and time_format if the stamps are unusual"
        )
    return TimeColumns([place], Stamps.in_utc(_microseconds(values * _MICROSECONDS[unit])), "elapsed time", True, unit)


def from_durations(grid: Grid, place: int, notes: list[str]) -> TimeColumns:
    """A column such as `26:30:00`, or of times of day without dates."""
    parts = pd.Series(grid.columns[place][:].astype(object)).str.extract(DURATION)
    seconds = parts.astype(float).fillna({0: 0.0, 3: 0.0}).to_numpy() @ np.array([DAY_S, 3600.0, 60.0, 1.0])
    known = ~np.isnan(seconds)
    steps = np.diff(seconds[known])
    if (steps < 0).any():
        # A rig that logs only the time of day: the clock may go back at midnight, and by no more than it takes.
        if np.nanmax(seconds) > DAY_S or (steps[steps < 0] + DAY_S > 2 * np.median(steps)).any():
            raise InputError(f"{grid.name(place)!r} has times of day, but no dates were found; set time_column")
        notes.append(f"{grid.name(place)!r} has no dates, so the rows were taken to follow each other day by day.")
        seconds[known] = np.append(0, np.cumsum(steps % DAY_S))
    return TimeColumns([place], Stamps.in_utc(_microseconds(seconds * SECOND)), "elapsed time", elapsed=True)


def by_row(grid: Grid, step: float, notes: list[str]) -> TimeColumns:
    """Each row is an interval of `step` microseconds."""
    if {"stamp", "clock"} & set(grid.kinds) or "number" not in grid.kinds:
        raise InputError("row_minutes is for a table of numbers without times; remove it")
    numbers = _row_numbers(grid)
    if (np.diff(grid.lines[numbers >= 0]) > np.diff(numbers[numbers >= 0])).any():
        notes.append("Lines without numbers stand between the rows, and were given no time.")
    starts, ends = (
        np.where(numbers < 0, NO_TIME, np.rint(at * step).astype(np.int64)) for at in (numbers, numbers + 1)
    )
    notes.append(f"The rows have no times, and each was taken as {step / MINUTE:g} minutes; see row_minutes.")
    return TimeColumns([], Stamps(starts, np.zeros_like(starts), Stamps.in_utc(ends)), UNDATED, elapsed=True)


def _row_numbers(grid: Grid) -> Ints:
    """Each row's place among its file's readings; -1 for a remark or a total."""
    numeric = [column for column, kind in zip(grid.columns, grid.kinds, strict=True) if kind == "number"]
    is_text = [np.array([kind_of(text) == "text" for text in column.texts])[column.codes] for column in numeric]
    counts = ~np.logical_and.reduce([text | ~column.filled for text, column in zip(is_text, numeric, strict=True)])
    first = grid.columns[0]
    counts &= ~np.array([bool(_TOTAL.match(words(text))) or text[:1] == "#" for text in first.texts])[first.codes]
    if np.ptp(grid.lines[counts]) + 1 in _YEAR_HOURS and counts.sum() not in _YEAR_HOURS:  # some hours are blank
        return np.where(counts, grid.lines - grid.lines[counts][0], -1)
    return np.where(counts, pd.Series(counts).groupby(grid.file_of).cumsum().to_numpy() - 1, -1)


def whole_numbers(grid: Grid, place: int) -> Cells:
    """A column's cells, with whole numbers as plain digits however they were written: 2024.0, 2,024."""
    column = grid.columns[place]
    if grid.kinds[place] != "number" or re.fullmatch("[0-9]*", "".join(column.texts.tolist())):
        return np.asarray(column[:])
    numerals = Numerals.of(column.texts)
    values = read_numbers(numerals, max(numerals.proven_marks(), default=".")).values
    is_whole = (values == np.rint(values)) & (np.abs(values) < 1e15)
    is_whole &= ~np.array([_AS_WRITTEN.fullmatch(text) is not None for text in column.texts])
    digits = np.where(is_whole, values, 0).astype(np.int64).astype(TEXT)
    return np.asarray(np.where(is_whole, digits, column.texts)[column.codes])


def as_dates(cells: Cells) -> Cells:
    """Text for a spreadsheet's day numbers; any other cell stays as it is."""
    counted = np.strings.isdecimal(cells) & (np.strings.str_len(cells) == 5)
    days = np.where(counted, cells, "0").astype(np.int64) - _SPREADSHEET_1970
    return np.where(counted, days.astype("datetime64[D]").astype(str), cells) if counted.any() else cells


def _microseconds(values: Array) -> Times:
    usable = np.abs(values) < from_datetime(datetime(2200, 1, 1, tzinfo=UTC))
    return np.where(usable, np.rint(np.where(usable, values, 0)).astype(np.int64), NO_TIME)
