"""A file as it was understood."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from difflib import get_close_matches
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bus.errors import InputError
from components.base.ascii_text import in_ascii
from components.quantities import Array
from components.tables.words import PARAMETER, fold

Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Times = Ints  # microseconds since 1970
Cells = NDArray[Any]  # of TEXT

TEXT = np.dtypes.StringDType()

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
NO_TIME = np.iinfo(np.int64).min  # numpy's NaT

LEFT_OUT = "was left out"  # in the note on a column that cannot be read

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_datetime(time: int | np.integer) -> datetime:
    return _EPOCH + timedelta(microseconds=int(time))


def from_datetime(time: datetime) -> int:
    return (time - _EPOCH) // timedelta(microseconds=1)


def usual_step(times: Times) -> int:
    """The median time between sorted stamps, or 0 if there is only one."""
    steps = np.diff(times)
    steps = steps[steps > 0]
    return int(np.quantile(steps, 0.5, method="lower")) if len(steps) else 0


@dataclass(frozen=True)
class Series:
    """One sensor's readings in rising UTC time. NaN is a stated lack of a reading; an empty cell has no entry."""

    name: str
    times: Times
    values: Array
    unit: str | None = None  # as the file writes it
    number: int | None = None  # of its column, from 1
    ends: Times | None = None  # where each value holds for an interval
    missing: int = 0  # rows without a number
    conflicts: int = 0  # repeated stamps whose values differ

    @property
    def stops(self) -> Times:
        """When each value is complete: the end of its interval, or its stamp."""
        return self.times if self.ends is None else self.ends


@dataclass(frozen=True)
class Worded:
    """A sensor that reports a few words, such as STOPPED and RUNNING, in rising UTC time. Empty cells are left out."""

    name: str
    number: int | None
    times: Times
    words: NDArray[np.object_]  # each cell's text, numbers and `unavailable` included


_Named = TypeVar("_Named", Series, Worded)


@dataclass(frozen=True)
class DataTable:
    source: str
    series: tuple[Series, ...]
    rows: int
    start: datetime  # of the first row
    end: datetime  # of the last row; an interval's start where it has one
    zero: datetime | None = None  # for elapsed time, the moment that was taken as 0
    time_columns: tuple[str | int, ...] = ()
    titles: tuple[str, ...] = ()  # the lines above the heading
    labels: dict[str, str] = field(default_factory=dict)  # columns that hold one text throughout
    layout: dict[str, str] = field(default_factory=dict)  # what was detected, by the setting that overrules it
    notes: tuple[str, ...] = ()  # every assumption, and everything that was left out
    worded: tuple[Worded, ...] = ()  # a column of on and off, or of words among numbers, is in `series` as well

    @property
    def measured(self) -> list[Series]:
        """The series that have any number at all."""
        return [series for series in self.series if np.isfinite(series.values).any()]

    def find(self, column: str | int) -> Series | None:
        """By its heading, its number from 1, or the number of its parameter in myUplink."""
        return _find(self.series, column)

    def find_worded(self, column: str | int) -> Worded | None:
        return _find(self.worded, column)

    def require(self, column: str | int) -> Series:
        if (series := self.find(column)) is None:
            raise InputError(f"{self.source}: {self.lack_of(column)}")
        return series

    def lack_of(self, column: str | int) -> str:
        """Why there is no such series."""
        reasons = [note for note in self.notes if f"' {LEFT_OUT}: " in note]
        return " ".join([no_such_column(column, [series.name for series in self.series]), *reasons[:3]])


def _find(columns: Sequence[_Named], column: str | int) -> _Named | None:
    if isinstance(column, int) and (numbered := [one for one in columns if one.number == column]):
        return numbered[0]
    place = find_heading([one.name for one in columns], str(column))
    return None if place is None else columns[place]


def find_heading(headings: Sequence[str], wanted: str) -> int | None:
    """The one heading that matches; failing that, whatever its case and spaces; then whatever its code page."""
    for key in (str, identity, _ascii_only, in_ascii, _parameter_name):
        matches = [place for place, heading in enumerate(headings) if key(heading) == key(wanted)]
        if len(matches) == 1 and key(wanted):
            return matches[0]
    return None


def no_such_column(column: str | int, headings: Sequence[str]) -> str:
    nearest = get_close_matches(str(column), headings, n=1)
    shown = ", ".join(map(repr, headings[:12])) + (", ..." if len(headings) > 12 else "")
    return f"no column {column!r} with readings; " + (
        f"did you mean {nearest[0]!r}?" if nearest else f"there are {shown}"
    )


def identity(heading: str) -> str:
    """What stays the same from one export to the next: not the case, the spaces, or myUplink's language."""
    match = PARAMETER.fullmatch(heading)
    return match["number"] if match else fold(heading).replace(" ", "").replace("\xad", "")


def _parameter_name(heading: str) -> str:
    match = PARAMETER.fullmatch(heading)
    return identity(match["name"] if match else heading)


def _ascii_only(text: str) -> str:
    kept = "".join(letter if letter.isascii() else "?" for letter in text.lower())
    return kept if kept.count("?") * 4 <= len(kept) else ""
