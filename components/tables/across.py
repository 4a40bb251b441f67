"""Reports whose times run across the page: a column for each hour, and a row for each day or for each series.

They are turned into a row for each reading, which the rest of the reader knows.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice, takewhile

from bus.errors import InputError
from components.tables.grid import Row, kind_of, tidy
from components.tables.settings import FileSettings
from components.tables.words import MONTH_DAY, bare

ACROSS = "times_across"

_TOP_ROWS = 40
_PERIODS_A_DAY = (23, 24, 25, 46, 48, 50, 92, 96, 100)
_NUMBERED = re.compile(r"(?:[^\W\d]{1,8}[ _.]?)?(\d{1,3}) ?[abh]?", re.IGNORECASE)  # 3, H03, Hour 3B
_NOT_AN_HOUR = re.compile(
    r"(?!(?:h|he|hr|hour|hora|ora|heure|stunde|std|uur|time|timme|tunti|kl|q|p|period)[ _.\d])\D", re.I
)
_DATE = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{2,4}")
_TIME_OF_DAY = re.compile(r"(?!0?0:00(?::00)?\b)(?<![\d:+])\d\d?:\d\d")


def running_down(rows: Iterator[Row], settings: FileSettings, layout: dict[str, str]) -> Iterator[Row]:
    """The rows, turned if their times run across. `layout` then says so."""
    if settings.time_column is not None:
        return rows
    top = list(islice(rows, _TOP_ROWS))
    filled = [(line, row) for line, cells in top if (row := tidy(cells))]
    for place, (line, heading) in enumerate(filled[:-1]):
        first, times = _times_in(heading)
        if times and _are_readings(filled[place + 1 :], heading, first, times):
            below = chain((row for row in top if row[0] > line), rows)
            layout[ACROSS] = f"{len(times)} columns"
            return _down(filled[:place], line, heading[:first], times, below)
    return chain(top, rows)


def _times_in(heading: list[str]) -> tuple[int, list[str]]:
    """Where a run of times begins, and their text: dates, times of day, or the numbers of a day's periods."""
    for first in range(min(8, len(heading) - 2)):
        cells = heading[first:]
        stamps = list(takewhile(lambda cell: kind_of(cell) == "stamp", cells))
        if len(set(stamps)) >= 3 and len(stamps) >= len(cells) - 1:
            return first, stamps
        clocks = list(takewhile(lambda cell: kind_of(cell) == "clock", cells))
        if len(set(clocks)) >= _PERIODS_A_DAY[0]:
            if re.fullmatch(r"(24|0?0):00(:00)?", clocks[-1]):  # each ends its period
                return first, [f"{start} - {end}" for start, end in zip(["00:00", *clocks], clocks, strict=False)]
            return first, clocks
        matches = takewhile(bool, (not _NOT_AN_HOUR.match(cell) and _NUMBERED.fullmatch(cell) for cell in cells))
        numbers = [int(match[1]) for match in matches if match]
        if len(distinct := list(dict.fromkeys(numbers))) in _PERIODS_A_DAY and len(numbers) <= len(distinct) + 1:
            if distinct == list(range(24)):
                return first, [f"{hour}:00" for hour in numbers]
            if distinct == list(range(1, len(distinct) + 1)):
                return first, list(map(str, numbers))
    return 0, []


def _are_readings(below: list[Row], heading: list[str], first: int, times: list[str]) -> bool:
    """Not so where numbered sensors have a time beside them."""
    cells = next((cells for _, cells in below if "number" in map(kind_of, cells[first:])), None)
    if cells is None or {"stamp", "clock"} & set(map(kind_of, cells[first : first + len(times)])):
        return False
    left = [cell for _, cells in below for cell in cells[:first]]
    kinds = set(map(kind_of, cells[:first]))
    if kind_of(times[0]) == "stamp":
        return "stamp" not in kinds
    if "clock" in kinds or any(kind_of(cell) == "stamp" and _TIME_OF_DAY.search(cell) for cell in left):
        return False
    return _has_dates(heading[:first], cells[:first]) or "text" in kinds or not first


def _has_dates(headings: list[str], cells: list[str]) -> bool:
    is_date = (kind_of(cell) == "stamp" or re.fullmatch(r"(19|20)\d{6}", cell) for cell in cells)
    return any(is_date) or any(MONTH_DAY.fullmatch(bare(heading)) for heading in headings)


def _down(titles: list[Row], line: int, left: list[str], times: list[str], below: Iterable[Row]) -> Iterator[Row]:
    first = len(left)
    rows = [(at, row) for at, cells in below if "number" in map(kind_of, (row := tidy(cells))[first:])]
    example = rows[0][1][:first]
    is_stamp = kind_of(times[0]) == "stamp"
    date = [] if is_stamp or _has_dates(left, example) else [_date_in([*(cells for _, cells in titles), left])]
    names = [
        "name" if kind_of(cell) == "text" and (not heading or _DATE.search(heading) or first == 1) else heading
        for heading, cell in zip(left, example, strict=True)
    ]
    # With no name in the rows, the title says what the readings are.
    value = " ".join(titles[-1][1]) if titles and "text" not in map(kind_of, example) else "value"
    yield from ((at, [", ".join(filter(None, cells))]) for at, cells in titles)
    yield line, [*(["date"] if date else []), *names, "time" if is_stamp else "period", value]
    for at, cells in rows:
        for time, cell in zip(times, cells[first:], strict=False):
            if cell:
                yield at, [*date, *cells[:first], time, cell]


def _date_in(titles: list[list[str]]) -> str:
    """A cell that is only a date goes before one in a sentence, such as the date of issue."""
    cells = [cell for row in titles for cell in row]
    dates = {cell for cell in cells if kind_of(cell) == "stamp" and not _TIME_OF_DAY.search(cell)}
    dates = dates or {date for cell in cells for date in _DATE.findall(cell)}
    if len(dates) != 1:
        raise InputError(
            "the hours run across the page, but their day cannot be told; put one date in the title, or one before "
            "each row. If the columns are no hours, set time_column"
        )
    return dates.pop()
