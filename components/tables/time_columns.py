"""Which columns tell the time, and what they say."""

import re
from functools import reduce
from typing import get_args

import numpy as np
import pandas as pd

from bus.errors import InputError
from components.quantities import Array
from components.tables import words as vocabulary
from components.tables.counted_time import as_dates, by_row, from_durations, from_numbers, whole_numbers
from components.tables.grid import Grid, kind_of
from components.tables.numbers import Numerals, read_numbers
from components.tables.settings import DateOrder, FileSettings, LogSettings
from components.tables.stamps import Stamps, TimeColumns, is_stamp, read_stamps
from components.tables.table import (
    DAY,
    HOUR,
    MINUTE,
    NO_TIME,
    Cells,
    find_heading,
    no_such_column,
)
from components.tables.words import END, TIME, YEAR, any_word, bare, time_unit_in, words

_PERIOD = any_word("period* settlement_period interval quarter* hour_ending he viertelstunde")
_SUFFIX = re.compile(r"[ap]m|(utc|gmt)?[-+]\d\d:\d\d|[ce]es?t", re.IGNORECASE)  # in a column of its own
_PART_WORDS = (
    vocabulary.YEAR, vocabulary.MONTH, vocabulary.MONTH_DAY,
    vocabulary.DAY_HOUR, vocabulary.HOUR_MINUTE, vocabulary.MINUTE_SECOND,
)  # fmt: skip


def place_of(grid: Grid, column: str | int, setting: str) -> int:
    place = column - 1 if isinstance(column, int) else find_heading(grid.headings, column)
    if place is None or place >= len(grid.columns):
        names = [grid.name(place) for place in range(len(grid.columns))]
        raise InputError(f"{setting}: {no_such_column(column, names)}")
    return place


def read_time_columns(grid: Grid, settings: FileSettings, notes: list[str]) -> TimeColumns:
    given = settings.time_column
    if isinstance(settings, LogSettings) and settings.row_minutes:
        return by_row(grid, settings.row_minutes * MINUTE, notes)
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
        return from_numbers(grid, places[0], settings, notes)
    if len(places) == 1 and grid.kinds[places[0]] == "clock":
        return from_durations(grid, places[0], notes)
    return _from_text(grid, places, settings.date_order, notes)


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


def _join(columns: list[Cells], mark: str) -> Cells:
    return reduce(lambda left, right: np.strings.add(np.strings.add(left, mark), right), columns)


def _from_text(grid: Grid, places: list[int], order: DateOrder | None, notes: list[str]) -> TimeColumns:
    split = 3 if len(places) >= 3 and grid.kinds[places[0]] == "number" and not _is_day_number(grid, places[0]) else 1
    date = _join([whole_numbers(grid, place) for place in places[:split]], "-")
    if split == 3 and len(grid.columns[places[0]][0]) == 2 and YEAR.fullmatch(bare(grid.headings[places[0]])):
        order = "year-first"
    elif split == 1 and grid.kinds[places[0]] == "number":
        date = as_dates(date)
    clock = [whole_numbers(grid, place) for place in places[split:]]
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
    return TimeColumns(places, Stamps.in_utc(wall) if "%z" in pattern.lower() else Stamps.naive(wall), "dates")
