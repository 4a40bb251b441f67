"""From text to clock times.

Stamps are grouped by shape, the text with every digit made 0. A pattern is matched once for each shape, and tells
where its fields stand; their digits are then read for all its rows at once. So a file may mix formats at no cost.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bus.errors import InputError
from components.tables.settings import DateOrder
from components.tables.table import DAY, HOUR, MINUTE, NO_TIME, SECOND, Cells, Ints, Times
from components.tables.words import month_number

ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2,
    "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
    "akst": -9, "akdt": -8, "hst": -10, "msk": 3, "hkt": 8, "sgt": 8, "jst": 9, "kst": 9, "awst": 8, "aest": 10,
    "aedt": 11, "nzst": 12, "nzdt": 13,
}  # fmt: skip

_NAME = r"[^\W\d_]{3,12}"
_DATE = rf"""(?:[^\W\d_]{{2,12}}\.?,?\ +)??  # a weekday
    (?: (?P<a>0000|00?)(?:[-/]|\.\ ?|年)(?P<b>00?)(?:[-/]|\.\ ?|月)(?P<c>0000|00?)[.日]?
      | (?P<a_>0000|00?)(?:st|nd|rd|th)?[-/.\ ]*(?P<name>{_NAME})[-/.,\ ]*(?P<c_>0000|00)
      | (?P<name_>{_NAME})[-/.\ ]+(?P<a__>00?)(?:st|nd|rd|th)?[-/,\ ]+(?P<c__>0000)
      | (?P<a___>0000)(?P<b_>00)(?P<c___>00) )"""
_CLOCK = r"""(?P<hour>00?)(?:[:.h]?(?P<minute>00)(?:[:.]?(?P<second>00)(?:[.,:](?P<part>0{1,6})0*)?)?)?
    (?:\ *(?P<half>[ap])\.?\ ?m\.?|\ uhr)?"""
_ZONE = rf"""(?:\ ?[(\[]?(?P<zone>{"|".join(ZONE_HOURS)})?
    (?:\ ?(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?[)\]]?
    (?:\[[a-z_/]+\]|\ [a-z]{{3,4}}|\ \([a-z\ ]+\))??)"""
_STAMP = re.compile(rf"{_DATE}(?:(?:t|_|:|,?\ +(?:klo\ |kl\.?\ |at\ |-\ )?|(?<=0{{8}})){_CLOCK})?{_ZONE}", re.I | re.X)
_CLOCK_ONLY = re.compile(_CLOCK + _ZONE, re.I | re.X)
DURATION = re.compile(r"^(?:(\d+)(?:\.| ?d(?:ays?)?,? ?))?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?$")  # days first
_RANGE_MARK = re.compile(r" +(?:-|to|bis) +|-|/", re.I)
_SHAPE = str.maketrans(
    dict.fromkeys("123456789", "0") | dict.fromkeys("−–—", "-") | dict.fromkeys("\xa0\u202f\u2009\t", " ")
)
_MAX_LENGTH = 90
_BLOCK_ROWS = 100_000
_Fields = dict[str, tuple[int, int]]  # where each stands in the shape

# The rows of the array of parts. A date's three numbers are kept as written until their order is known.
_A, _B, _C, _FORM, _TIME_OF_DAY, _OFFSET = range(6)
_UNREAD, _YEAR_FIRST, _NAMED_MONTH, _OPEN, _OPEN_SHORT_YEAR, _NO_DATE = range(6)
_ORDERS: dict[DateOrder, tuple[int, int, int]] = {
    "day-first": (_C, _B, _A),
    "month-first": (_C, _A, _B),
    "year-first": (_A, _B, _C),
}


@dataclass(frozen=True)
class Stamps:
    """Times as a clock on the wall shows them. NO_TIME stands for an unreadable time, or an offset not stated."""

    wall: Times
    offset: Ints
    end: "Stamps | None" = None

    @classmethod
    def naive(cls, wall: Times) -> "Stamps":
        return cls(wall, np.full_like(wall, NO_TIME))

    @classmethod
    def in_utc(cls, wall: Times) -> "Stamps":
        return cls(wall, np.zeros_like(wall))

    def take(self, rows: Ints) -> "Stamps":
        return Stamps(self.wall[rows], self.offset[rows], self.end and self.end.take(rows))


@dataclass(frozen=True)
class TimeColumns:
    """The columns that tell the time, and their stamps."""

    places: list[int]
    stamps: Stamps
    form: str  # for people
    elapsed: bool = False  # if so, the stamps count from 0
    unit: str | None = None
    date_order: DateOrder | None = None
    midnights: Times | None = None  # where rows are numbered within their day, the start of that day


def is_stamp(cell: str) -> bool:
    """Whether it is a date, with or without a time. Digits alone are a number."""
    plain = re.fullmatch(r"[\d.]+" if cell.count(".") < 2 else r"\d+", cell)
    return not plain and _layout(cell.translate(_SHAPE), False) is not None


def is_clock(cell: str) -> bool:
    """Whether it is a time of day, a range of them, or a duration."""
    if DURATION.match(cell):
        return True
    return bool(re.search(r"\d:\d|\d ?[-–] ?\d|\d ?[ap]m", cell, re.I)) and is_stamp(f"2000-01-01 {cell}")


def _fields(pattern: re.Pattern[str], shape: str, start: int, end: int) -> _Fields | None:
    if (match := pattern.fullmatch(shape, start, end)) is None:
        return None
    fields = {name.rstrip("_"): match.span(name) for name, text in match.groupdict().items() if text}
    if "name" in fields and month_number(shape[slice(*fields["name"])]) is None:
        return None
    return None if "sign" in fields and "hour" not in fields else fields


@lru_cache(maxsize=4096)
def _layout(shape: str, prefer_range: bool) -> tuple[_Fields, ...] | None:
    """The fields of one stamp, or of the two ends of a range."""
    if len(shape) > _MAX_LENGTH:
        return None
    whole = _fields(_STAMP, shape, 0, len(shape))
    if whole and not prefer_range and not re.search("0 - 0+(:00)?$", shape):
        return (whole,)
    for mark in _RANGE_MARK.finditer(shape):
        if first := _fields(_STAMP, shape, 0, mark.start()):
            second = _fields(_STAMP, shape, mark.end(), len(shape))
            if second := second or ("hour" in first and _fields(_CLOCK_ONLY, shape, mark.end(), len(shape))) or None:
                return first, second
    return (whole,) if whole else None


def _read_parts(letters: NDArray[np.uint32], shape: str, fields: _Fields) -> Ints:
    def text(name: str) -> str:
        return shape[slice(*fields.get(name, (0, 0)))].lower()

    def number(name: str) -> Ints:
        start, end = fields.get(name, (0, 0))
        return (letters[:, start:end].astype(np.int64) - ord("0")) @ 10 ** np.arange(end - start)[::-1]

    parts = np.zeros((6, len(letters)), dtype=np.int64)
    parts[_A], parts[_C] = number("a"), number("c")
    parts[_B] = month_number(text("name")) or number("b")
    if "a" not in fields:
        parts[_FORM] = _NO_DATE
    elif len(text("a")) == 4 or "name" in fields:
        parts[_FORM] = _YEAR_FIRST if len(text("a")) == 4 else _NAMED_MONTH
    elif len(text("c")) > 1:
        parts[_FORM] = _OPEN if len(text("c")) == 4 else _OPEN_SHORT_YEAR
    hour, minute, second = number("hour"), number("minute"), number("second")
    if text("half"):
        hour = np.where(hour > 12, hour, hour % 12 + 12 * (text("half") == "p"))
    parts[_TIME_OF_DAY] = (
        hour * HOUR + minute * MINUTE + second * SECOND + number("part") * 10 ** (6 - len(text("part")))
    )
    parts[_FORM, (minute > 59) | (second > 60) | (parts[_TIME_OF_DAY] > DAY)] = _UNREAD
    if text("sign"):
        shift = number("zone_hour") * HOUR + number("zone_minute") * MINUTE
        parts[_OFFSET] = -shift if text("sign") == "-" else shift
        parts[_FORM, shift > 14 * HOUR] = _UNREAD
    else:
        parts[_OFFSET] = ZONE_HOURS[text("zone")] * HOUR if text("zone") else NO_TIME
    return parts


def _read_block(cells: list[str], parts: list[Ints], first_row: int) -> None:
    codes, shapes = pd.factorize(np.array("\n".join(cells).translate(_SHAPE).split("\n"), dtype=object))
    letters = np.array(cells, dtype=f"U{min(_MAX_LENGTH, max(1, *map(len, shapes)))}").view(np.uint32)
    letters = letters.reshape(len(cells), -1)
    by_shape = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for shape, rows in zip(shapes, by_shape, strict=True):
        read = [_read_parts(letters[rows], shape, fields) for fields in _layout(shape, False) or ()]
        # `00:00-01:00` may be an hour or an offset from UTC; no zone has more than two offsets.
        if len(read) == 1 and len(pd.unique(read[0][_OFFSET])) > 2:
            read = [_read_parts(letters[rows], shape, fields) for fields in _layout(shape, True) or ()]
        if len(read) > len(parts):
            parts.append(np.zeros_like(parts[0]))
        for whole, block in zip(parts, read, strict=False):
            whole[:, first_row + rows] = block


def read_stamps(cells: Cells, order: DateOrder | None) -> tuple[Stamps, DateOrder | None]:
    """The stamps, and the order of day and month if the text left that open."""
    parts = [np.zeros((6, len(cells)), dtype=np.int64)]
    for row in range(0, len(cells), _BLOCK_ROWS):
        _read_block(cells[row : row + _BLOCK_ROWS].tolist(), parts, row)
    is_open = np.isin(parts[0][_FORM], (_OPEN, _OPEN_SHORT_YEAR))
    order = (order or _find_order(parts[0][:, is_open], str(cells[is_open.argmax()]))) if is_open.any() else None
    wall = _wall(parts[0], order)
    if len(parts) == 1:
        return Stamps(wall, parts[0][_OFFSET].copy()), order
    no_date = parts[1][_FORM] == _NO_DATE
    parts[1][:_TIME_OF_DAY, no_date] = parts[0][:_TIME_OF_DAY, no_date]
    end = _wall(parts[1], order)
    end[no_date & (end != NO_TIME) & (end < wall - HOUR)] += DAY
    return Stamps(wall, parts[0][_OFFSET].copy(), Stamps(end, parts[1][_OFFSET].copy())), order


def _wall(parts: Ints, order: DateOrder | None) -> Times:
    wall = np.full(parts.shape[1], NO_TIME)
    orders: dict[int, DateOrder | None] = {
        _YEAR_FIRST: "year-first", _NAMED_MONTH: "day-first", _OPEN: order, _OPEN_SHORT_YEAR: order,
    }  # fmt: skip
    for form, form_order in orders.items():
        if form_order and (rows := parts[_FORM] == form).any():
            year, month, day = (parts[place, rows] for place in _ORDERS[form_order])
            year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
            first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
            date = first.astype("datetime64[D]") + (day - 1)
            real = (month >= 1) & (month <= 12) & (date.astype("datetime64[M]") == first) & (abs(year - 2050) <= 150)
            wall[rows] = np.where(real, date.astype(np.int64) * DAY + parts[_TIME_OF_DAY, rows], NO_TIME)
    return wall


def _find_order(parts: Ints, example: str) -> DateOrder:
    """The order in which the dates exist; of several, the one in which the days follow each other."""
    dotted = re.search(r"\d\. ?\d+\. ?\d", example) is not None  # never written with the month first
    orders: list[DateOrder] = ["day-first"] if dotted else ["day-first", "month-first"]
    if not dotted and (parts[_FORM] == _OPEN_SHORT_YEAR).all():
        orders.append("year-first")
    walls = {order: _wall(parts, order) for order in orders}
    read = {order: int((wall != NO_TIME).sum()) for order, wall in walls.items()}
    walls = {order: wall[wall != NO_TIME] for order, wall in walls.items() if read[order] == max(read.values())}
    best, *others = sorted(walls, key=lambda order: np.ptp(walls[order]) if read[order] else 0)
    others = [order for order in others if not np.array_equal(walls[order], walls[best])]
    if not others:
        return best
    days = np.sort(pd.unique(walls[best] // DAY))
    # One row for each of 01/01, 01/02, 01/03 may be daily or monthly; several a day must be daily.
    dense = len(pd.unique(walls[best])) > len(days) > 1 or len(days) > 12
    if dense and np.median(np.diff(days)) == 1 and np.ptp(walls[others[0]]) > 2 * np.ptp(walls[best]):
        return best
    choices = " or ".join(f'"{order}"' for order in walls)
    raise InputError(f"the day cannot be told from the month in {example!r}; set date_order = {choices}")
