"""Which columns tell the time, and what they say."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import reduce
from typing import get_args

import numpy as np
import pandas as pd

from bus.errors import InputError
from components.quantities import DAY_S, Array
from components.tables import words as vocabulary
from components.tables.grid import Grid, kind_of
from components.tables.numbers import Numerals, read_numbers
from components.tables.settings import DateOrder, FileSettings, LogSettings
from components.tables.stamps import DURATION, Stamps, is_stamp, read_stamps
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
    find_heading,
    from_datetime,
    no_such_column,
)
from components.tables.words import END, TIME, YEAR, any_word, bare, time_unit_in, words

NOMINAL_START = datetime(2000, 1, 1, tzinfo=UTC)
UNDATED = "rows without times"

_YEAR_HOURS = (8760, 8784)
_PERIOD = any_word("period* settlement_period interval quarter* hour_ending he viertelstunde")
_AS_WRITTEN = re.compile(r"[0-9]+|\d\d?\.\d\d")  # 0030 and 10.00 are times of day
_TOTAL = any_word("total* sum summe summa yhteensa mean average max* min minimum")
_MICROSECONDS = {"ns": 1e-3, "us": 1, "ms": 1e3, "s": SECOND, "min": MINUTE, "h": HOUR, "d": DAY}
_UNIX_SECONDS = (3e8, 4.2e9)  # 1979 to 2103
_SPREADSHEET_DAYS = (29_000, 74_000)  # the same years
_SPREADSHEET_1970 = 25_569
_SUFFIX = re.compile(r"[ap]m|(utc|gmt)?[-+]\d\d:\d\d|[ce]es?t", re.IGNORECASE)  # in a column of its own
_PART_WORDS = (
    vocabulary.YEAR, vocabulary.MONTH, vocabulary.MONTH_DAY,
    vocabulary.DAY_HOUR, vocabulary.HOUR_MINUTE, vocabulary.MINUTE_SECOND,
)  # fmt: skip


@dataclass(frozen=True)
class TimeColumns:
    places: list[int]
    stamps: Stamps
    form: str  # for people
    elapsed: bool = False  # if so, the stamps count from 0
    unit: str | None = None
    date_order: DateOrder | None = None
    midnights: Times | None = None  # where rows are numbered within their day, the start of that day


def place_of(grid: Grid, column: str | int, setting: str) -> int:
    place = column - 1 if isinstance(column, int) else find_heading(grid.headings, column)
    if place is None or place >= len(grid.columns):
        names = [grid.name(place) for place in range(len(grid.columns))]
        raise InputError(f"{setting}: {no_such_column(column, names)}")
    return place


def read_time_columns(grid: Grid, settings: FileSettings, notes: list[str]) -> TimeColumns:
    given = settings.time_column
    if isinstance(settings, LogSettings) and settings.row_minutes:
        return _by_row(grid, settings.row_minutes * MINUTE, notes)
    if given is None:
        places = _find_places(grid, settings.time_format is not None)
        _check_one_time(grid, places[0], settings.date_order)
    else:
        places = [place_of(grid, column, "time_column") for column in (given if isinstance(given, tuple) else (given,))]
    if len(places) == 1 and grid.kinds[places[0]] == "stamp" and not _has_clock(grid, places[0]):
        places += _clock_places(grid, places[0])
    if len(places) == 1 and _is_day_number(grid, places[0]):
        places += _clock_places(grid, places[0])
    if settings.time_format:
        return _formatted(grid, places, settings.time_format)
    if len(places) == 1 and grid.kinds[places[0]] == "number":
        return _from_numbers(grid, places[0], settings, notes)
    if len(places) == 1 and grid.kinds[places[0]] == "clock":
        return _from_durations(grid, places[0], notes)
    return _from_text(grid, places, settings.date_order, notes)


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


def _by_row(grid: Grid, step: float, notes: list[str]) -> TimeColumns:
    if {"stamp", "clock"} & set(grid.kinds) or "number" not in grid.kinds:
        raise InputError("row_minutes is for a table of numbers without times; remove it")
    numbers = _row_numbers(grid)
    if (np.diff(grid.lines[numbers >= 0]) > np.diff(numbers[numbers >= 0])).any():
        notes.append("Lines without numbers stand between the rows, and were given no time.")
    starts, ends = (
        np.where(numbers < 0, NO_TIME, np.rint(at * step).astype(np.int64)) for at in (numbers, numbers + 1)
    )
    notes.append(f"The rows have no times, and each was taken as {step / MINUTE:g} minutes; see row_minutes.")
    return TimeColumns([], Stamps(starts, np.zeros_like(starts), _in_utc(ends)), UNDATED, elapsed=True)


def _has_clock(grid: Grid, place: int) -> bool:
    """Spreadsheets give a date a time of 00:00, which is no time."""
    cells = grid.columns[place]
    rows = np.r_[: min(100, len(cells)), : len(cells) : max(1, len(cells) // 101)]
    return any((read_stamps(cells[rows], order)[0].wall.clip(0) % DAY).any() for order in get_args(DateOrder))


def _check_one_time(grid: Grid, first: int, order: DateOrder | None) -> None:
    """Some trend exports set a time column before each sensor's, and their rows need not be of the same moment."""
    for place in range(first + 2, len(grid.kinds) - 1):
        if grid.kinds[place - 1 : place + 2] == ["number", "stamp", "number"] and grid.kinds[first] == "stamp":
            one, other = (read_stamps(grid.columns[p][:], order or "day-first")[0].wall for p in (first, place))
            same_text = (grid.columns[first][:] == grid.columns[place][:]).all()
            if not same_text and (
                len(np.unique(one - other)) > 2 or words(grid.headings[place]) == words(grid.headings[first])
            ):
                raise InputError(
                    f"{grid.name(place)!r} has other times than {grid.name(first)!r}. If each sensor has its own, "
                    "save them as separate files and give them all; otherwise set time_column"
                )


def _find_places(grid: Grid, is_unusual: bool) -> list[int]:
    dated = [place for place, kind in enumerate(grid.kinds) if kind == "stamp"]
    if dated:
        starts = [place for place in dated if not END.search(bare(grid.headings[place]))] or dated
        if "_time" in grid.headings:  # InfluxDB's export puts the query's bounds first
            return [grid.headings.index("_time")]
        if unix := [place for place in range(len(grid.kinds)) if _is_unix_time(grid, place)]:
            return unix[:1]  # the dates beside it are for people, in some local time
        return [max(starts, key=lambda place: (_has_clock(grid, place), "utc" in words(grid.headings[place]).split()))]
    if is_unusual:
        return [next((place for place, heading in enumerate(grid.headings) if TIME.search(words(heading))), 0)]
    parts: list[int] = []
    for pattern in _PART_WORDS:
        named = (p for p, heading in enumerate(grid.headings) if p not in parts and pattern.fullmatch(bare(heading)))
        if (place := next(named, None)) is None:
            break
        parts.append(place)
    if len(parts) >= 3:
        return parts if len(parts) > 3 else parts + _clock_places(grid, parts[-1])
    numeric = [place for place, kind in enumerate(grid.kinds) if kind in ("number", "clock")]
    named_time = [place for place in numeric if TIME.search(words(grid.headings[place]))]
    # `T in` is a temperature more often than a time.
    named_time.sort(key=lambda p: TIME.findall(words(grid.headings[p])) == ["t"] and not _states_time_unit(grid, p))
    days = [p for p in numeric if _is_day_number(grid, p) and (p in named_time or _clock_places(grid, p))]
    return (days or named_time or [0])[:1]


def _states_time_unit(grid: Grid, place: int) -> bool:
    return time_unit_in(f"{grid.headings[place]} {grid.units[place]}") is not None


def _is_unix_time(grid: Grid, place: int) -> bool:
    is_named = {"utc", "unix", "epoch"} & set(words(grid.headings[place]).split())
    return bool(is_named and re.fullmatch(r"1\d{9}(\d{3})?", grid.columns[place][0]))


def _is_day_number(grid: Grid, place: int) -> bool:
    """A date as 20240115, or as a spreadsheet's count of days that repeats from row to row."""
    first = grid.columns[place][:3].tolist()
    counts_days = len(set(first)) < len(first) and re.fullmatch(r"[3-6]\d{4}", first[0])
    return bool(counts_days or re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", first[0]))


def _as_dates(cells: Cells) -> Cells:
    """Text for a spreadsheet's day numbers; any other cell stays as it is."""
    counted = np.strings.isdecimal(cells) & (np.strings.str_len(cells) == 5)
    days = np.where(counted, cells, "0").astype(np.int64) - _SPREADSHEET_1970
    return np.where(counted, days.astype("datetime64[D]").astype(str), cells) if counted.any() else cells


def _clock_places(grid: Grid, date: int) -> list[int]:
    """The columns that give the time of day to a date."""
    others = [place for place in range(len(grid.columns)) if place != date]
    if clocks := [place for place in others if grid.kinds[place] == "clock"]:
        return [next((place for place in clocks if not END.search(bare(grid.headings[place]))), clocks[0])]
    found: list[int] = []
    for pattern in _PART_WORDS[3:]:
        names = ((place, bare(grid.headings[place])) for place in others if place not in found)
        named = (
            p
            for p, name in names
            if pattern.fullmatch(name) or (not found and (TIME.fullmatch(name) or _PERIOD.fullmatch(name)))
        )
        if (place := next((p for p in named if grid.kinds[p] != "stamp"), None)) is None:
            break
        found.append(place)
    return found


def _whole_numbers(grid: Grid, place: int) -> Cells:
    """A column's cells, with whole numbers as plain digits however a spreadsheet wrote them: 2024.0, 2,024,011,500."""
    column = grid.columns[place]
    if grid.kinds[place] != "number" or re.fullmatch("[0-9]*", "".join(column.texts.tolist())):
        return np.asarray(column[:])
    numerals = Numerals.of(column.texts)
    values = read_numbers(numerals, max(numerals.proven_marks(), default=".")).values
    is_whole = (values == np.rint(values)) & (np.abs(values) < 1e15)
    is_whole &= ~np.array([_AS_WRITTEN.fullmatch(text) is not None for text in column.texts])
    digits = np.where(is_whole, values, 0).astype(np.int64).astype(TEXT)
    return np.asarray(np.where(is_whole, digits, column.texts)[column.codes])


def _join(columns: list[Cells], mark: str) -> Cells:
    return reduce(lambda left, right: np.strings.add(np.strings.add(left, mark), right), columns)


def _from_text(grid: Grid, places: list[int], order: DateOrder | None, notes: list[str]) -> TimeColumns:
    split = 3 if len(places) >= 3 and grid.kinds[places[0]] == "number" and not _is_day_number(grid, places[0]) else 1
    date = _join([_whole_numbers(grid, place) for place in places[:split]], "-")
    if split == 3 and len(grid.columns[places[0]][0]) == 2 and YEAR.fullmatch(bare(grid.headings[places[0]])):
        order = "year-first"
    elif split == 1 and grid.kinds[places[0]] == "number":
        date = _as_dates(date)
    clock = [_whole_numbers(grid, place) for place in places[split:]]
    if order is None and words(grid.headings[places[0]]).startswith("mtu"):
        order = "day-first"  # ENTSO-E's market time units
    if order is None and (pattern := re.search(r"dd\W?mm\W?yy|mm\W?dd\W?yy", grid.headings[places[0]].lower())):
        order = "day-first" if pattern[0].startswith("d") else "month-first"
    period, counts = 0, np.empty(0)
    if clock:
        date = np.where(clock[0] == "", date, _filled_down(date)) if (date == "").any() else date
        date = _without_midnight(date)
        clock[1:] = [np.strings.zfill(column, 2) for column in clock[1:]]
        if len(clock) == 1 and grid.kinds[places[-1]] == "number":
            first = grid.columns[places[0]]
            dated = np.array([kind_of(text) != "text" for text in first.texts])[first.codes]  # not a row of totals
            counts = np.where(dated, read_numbers(Numerals.of(clock[0]), ".").values, np.nan)
            if period := _period_of(counts, grid.headings[places[-1]]):
                clock[0] = np.where(np.isin(counts, range(1, DAY // period + HOUR // period + 1)), "00:00", clock[0])
            elif (longest := np.strings.str_len(clock[0][dated]).max(initial=0)) > 2 and np.strings.isdecimal(
                clock[0][dated]
            ).all():
                clock[0] = np.strings.zfill(clock[0], 4 if longest <= 4 else 6)
    text = _join([date, _join(clock, ":")], " ") if clock else date
    suffixes = [column[:] for column in grid.columns[max(places) + 1 :] if _SUFFIX.fullmatch(column[0])]
    if suffixes and is_stamp(" ".join(column[0] for column in (text, *suffixes))):
        text = _join([text, *suffixes], " ")
    stamps, order = read_stamps(text, order)
    if period:
        notes.append(f"The rows of a day are numbered from 1, which was read as its first {period // MINUTE} minutes.")
        unread, before = (
            (stamps.wall % DAY != 0) | np.isnan(counts),
            np.nan_to_num(counts).clip(0, 200).astype(np.int64) - 1,
        )
        starts, ends = (np.where(unread, NO_TIME, stamps.wall + count * period) for count in (before, before + 1))
        numbered = Stamps(starts, stamps.offset, Stamps(ends, stamps.offset))
        return TimeColumns(places, numbered, "intervals", date_order=order, midnights=stamps.wall)
    if stamps.end is None and (end := _end_place(grid, places)) is not None:
        end_dates = [p for p, kind in enumerate(grid.kinds) if kind == "stamp" and END.search(bare(grid.headings[p]))]
        if grid.kinds[end] == "clock" and end_dates:
            end_text = _join([_without_midnight(grid.columns[end_dates[0]][:]), grid.columns[end][:]], " ")
            stamps = Stamps(stamps.wall, stamps.offset, read_stamps(end_text, order)[0])
        elif grid.kinds[end] == "clock":
            stamps = read_stamps(_join([date, _join([clock[0], grid.columns[end][:]], " - ")], " "), order)[0]
        else:
            stamps = Stamps(stamps.wall, stamps.offset, read_stamps(grid.columns[end][:], order)[0])
    return TimeColumns(places, stamps, "intervals" if stamps.end else "dates", date_order=order)


def _period_of(counts: Array, heading: str) -> int:
    """The length of the periods that these numbers count from 1 in each day; 0 if they are times of day."""
    seen = set(np.unique(counts[~np.isnan(counts)]).tolist())
    if not seen or 0 in seen:
        return 0
    for period in (15 * MINUTE, 30 * MINUTE):
        if seen >= set(range(1, 23 * HOUR // period + 1)) and max(seen) <= 25 * HOUR // period:
            return period
    return HOUR if 24 in seen or (max(seen) == 23 and _PERIOD.search(words(heading))) else 0


def _end_place(grid: Grid, places: list[int]) -> int | None:
    if grid.headings[places[0]] == "_time":
        return None
    alike = [place for place, kind in enumerate(grid.kinds) if kind == grid.kinds[places[-1]] and place not in places]
    ends = [place for place in alike if grid.kinds[place] != "number" and END.search(bare(grid.headings[place]))]
    in_utc = "utc" in words(grid.headings[places[-1]])
    if grid.kinds[places[-1]] == "stamp" and len(places) > 1:
        return None
    return next((place for place in ends if in_utc == ("utc" in words(grid.headings[place]))), None)


def _without_midnight(dates: Cells) -> Cells:
    for midnight in (" 00:00:00", "T00:00:00", " 00:00", " 0:00"):
        if np.strings.endswith(dates[:50], midnight).any():
            return np.strings.replace(dates, midnight, "")
    return dates


def _filled_down(dates: Cells) -> Cells:
    """Reports often give the date only in each day's first row."""
    given = dates != ""
    return dates if given.all() else dates[np.maximum.accumulate(np.where(given, np.arange(len(dates)), 0))]


def _formatted(grid: Grid, places: list[int], pattern: str) -> TimeColumns:
    text = _join([grid.columns[place][:] for place in places], " ").astype(object)
    try:
        times = pd.to_datetime(text, format=pattern, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise InputError(f"time_format: {error}") from None
    wall = times.tz_convert(None).as_unit("us").to_numpy().astype(np.int64)
    return TimeColumns(places, _in_utc(wall) if "%z" in pattern.lower() else Stamps.naive(wall), "dates")


def _in_utc(wall: Times) -> Stamps:
    return Stamps(wall, np.zeros_like(wall))


def _microseconds(values: Array) -> Times:
    usable = np.abs(values) < from_datetime(datetime(2200, 1, 1, tzinfo=UTC))
    return np.where(usable, np.rint(np.where(usable, values, 0)).astype(np.int64), NO_TIME)


def _from_durations(grid: Grid, place: int, notes: list[str]) -> TimeColumns:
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
    return TimeColumns([place], _in_utc(_microseconds(seconds * SECOND)), "elapsed time", elapsed=True)


def _from_numbers(grid: Grid, place: int, settings: FileSettings, notes: list[str]) -> TimeColumns:
    heading = f"{grid.headings[place]} {grid.units[place]}"
    numerals = Numerals.of(grid.columns[place])
    unit = settings.time_unit or time_unit_in(" ".join((heading, *numerals.units[:1])))
    if unit is None:
        digits = _whole_numbers(grid, place)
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
            return TimeColumns([place], _in_utc(_microseconds(values * _MICROSECONDS[name])), "Unix time", unit=name)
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
        return _by_row(grid, _MICROSECONDS[settings.time_unit], notes)
    if not (unit and may_be_time):
        if not {"stamp", "clock"} & set(grid.kinds) and _row_numbers(grid).max() + 1 in _YEAR_HOURS:
            return _by_row(grid, HOUR, notes)
        elapsed = f"If {grid.name(place)!r} is elapsed time, set time_unit (s, min, h or d). " if may_be_time else ""
        raise InputError(
            f"no dates were found. {elapsed}If each row is an hour, set row_minutes = 60; "
            "otherwise set time_column, and time_format if the stamps are unusual"
        )
    return TimeColumns([place], _in_utc(_microseconds(values * _MICROSECONDS[unit])), "elapsed time", True, unit)
