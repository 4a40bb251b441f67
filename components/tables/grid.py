"""From rows of text to columns with headings: title lines, unit rows and the cut last line are set apart here."""

import re
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain, islice
from typing import Any, Literal

import numpy as np

from bus.errors import InputError
from components.base.units import find_unit
from components.tables.cells import PADDING, CodedCells
from components.tables.numbers import ABSENT, OTHER_UNITS, is_number
from components.tables.stamps import is_clock, is_stamp
from components.tables.table import Ints, Mask
from components.tables.words import TIME, words

MAX_COLUMNS = 2000
MAX_CELLS = 100_000_000
SAMPLE_ROWS = 300
_BLOCK_CELLS = 100_000
_MAX_DATED_TITLES = 5
_BY_ROW = ("file_of", "lines", "widths", "unended")
_ANNOTATION = re.compile(r"divisors\W*|#(group|datatype|default)", re.IGNORECASE)  # NIBE's and InfluxDB's

Row = tuple[int, list[str]]  # with its line number
Kind = Literal["stamp", "clock", "number", "text", "empty"]


@dataclass(frozen=True)
class Top:
    """What stands above the data, and what it says of each column."""

    lines: int  # how many it takes
    headings: list[str]  # empty where there is none
    units: list[str]  # from a row of their own
    divisors: list[float]
    titles: list[str]
    kinds: list[Kind]  # of each column's first rows
    text: tuple[str, ...] = ()  # of a text file, the lines as they stand


@dataclass(frozen=True)
class Grid:
    """The rows of one file, or of several with the same columns."""

    headings: list[str]
    units: list[str]
    divisors: list[float]
    titles: list[str]
    kinds: list[Kind]
    columns: list[CodedCells]
    files: list[str]  # a file that was given alone has no name
    # For each row:
    file_of: Ints
    lines: Ints
    widths: Ints  # the number of its cells
    unended: Mask  # whether it is a file's last, and has no line end

    def take(self, rows: Mask) -> "Grid":
        if rows.all():
            return self
        by_row = {name: getattr(self, name)[rows] for name in _BY_ROW}
        return replace(self, columns=[column.take(rows) for column in self.columns], **by_row)

    def where(self, row: int | np.integer) -> str:
        file = self.files[self.file_of[row]]
        return f"line {self.lines[row]}" + (f" of {file}" if file else "")

    def name(self, place: int) -> str:
        heading = self.headings[place]
        if heading and self.headings.count(heading) > 1:
            return f"{heading} (column {place + 1})"
        return heading or f"column {place + 1}"


@lru_cache(maxsize=16384)
def kind_of(cell: str) -> Kind:
    if cell.lower() in ABSENT:
        return "empty"
    if len(cell) > 100:
        return "text"
    return "number" if is_number(cell) else "stamp" if is_stamp(cell) else "clock" if is_clock(cell) else "text"


def tidy(cells: list[str]) -> list[str]:
    """Without padding, and without empty cells at the end."""
    cells = [cell.strip(PADDING) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def build_grid(rows: Iterator[Row], by_spaces: bool = False) -> tuple[Grid, Top]:
    filled = (row for row in rows if any(cell.strip(PADDING) for cell in row[1]))
    sample = list(islice(filled, SAMPLE_ROWS))
    if max((len(tidy(cells)) for _, cells in sample), default=0) > MAX_COLUMNS:
        raise InputError(f"there are more columns than the limit of {MAX_COLUMNS}; export fewer")
    top = [tidy(cells) for _, cells in sample]
    kinds = [[kind_of(cell) for cell in cells] for cells in top]
    anchor, kind, width = _anchor(kinds)
    first = _first_data_row(top, kinds, anchor, kind, width)
    body = [row for row in kinds[first:] if row[anchor : anchor + 1] == [kind]]
    width = int(np.quantile([len(row) for row in body], 0.9, method="higher"))
    headings, units, divisors, titles = _read_top(top[:first], width, anchor)
    if by_spaces and headings:
        headings = _align_spaced(headings, kinds[first], width)
    width = len(headings) or width
    if divisors and len(divisors) not in (width - 1, width):
        raise InputError(f"the Divisors line does not match the {width} columns; copy the log again")
    found = Top(
        lines=sample[first][0] - 1,
        headings=(headings + [""] * width)[:width],
        units=(units + [""] * width)[:width],
        divisors=([1.0] * width + divisors)[-width:],  # one word may stand over both date and time
        titles=titles,
        kinds=[_usual_kind(body, place) for place in range(width)],
    )
    if "entity_id" in headings and "state" in headings:  # Home Assistant's first entity may report dates or times
        found.kinds[headings.index("state")] = "number"
    return grid_under(found, chain(sample[first:], rows)), found


def _usual_kind(rows: list[list[Kind]], place: int) -> Kind:
    counts = Counter(row[place] for row in rows if place < len(row) and row[place] != "empty")
    return counts.most_common(1)[0][0] if counts else "empty"


def _anchor(kinds: list[list[Kind]]) -> tuple[int, Kind, int]:
    """The column by which data rows are known (the first with dates, or else numbers), its kind, and the width."""
    body = [row for row in kinds if {"stamp", "clock", "number"} & set(row)]
    body = body[len(body) // 3 :]
    usual = [_usual_kind(body, place) for place in range(max(map(len, body), default=0))]
    timelike: tuple[Kind, ...] = ("stamp", "clock", "number")
    for kind in timelike:
        if kind in usual:
            return usual.index(kind), kind, len(usual)
    raise InputError("there are no rows of data: the file is empty, has only a heading, or is not a table")


def _first_data_row(rows: list[list[str]], kinds: list[list[Kind]], anchor: int, kind: Kind, width: int) -> int:
    is_data = [row[anchor : anchor + 1] == [kind] for row in kinds]
    first = is_data.index(True)
    # Titles may hold dates and numbers too. A few such lines are known by the heading that follows them.
    seen: set[str] = set()
    for place, cells in enumerate(rows):
        if sum(is_data[:place]) > _MAX_DATED_TITLES or not any(is_data[place:]):
            break
        if not is_data[place] and len(cells) > anchor and kinds[place].count("text") >= max(2, 0.6 * width):
            name = words(cells[anchor])
            if name not in seen and (TIME.search(name) or (not seen and sum(is_data[:place]) <= 1)):
                first = is_data.index(True, place)
            seen.add(name)
    # Without dates, a row whose first cell is no number is still one of the rows, if the heading stands above it.
    above = first
    while kind == "number" and above and "number" in kinds[above - 1] and kinds[above - 1].count("text") <= 1:
        above -= 1
    is_heading = above > 0 and kinds[above - 1].count("text") >= max(2, width) and len(kinds[above]) == width
    return above if is_heading else first


def _is_unit_row(cells: list[str], anchor: int) -> bool:
    texts = [cell for place, cell in enumerate(cells) if cell and place != anchor and cell.lower() not in OTHER_UNITS]
    units = [text for text in texts if find_unit(text.strip("[]()")) or re.fullmatch(r"\[.*\]|\S+/[kM]Wh", text)]
    return bool(units) and 2 * len(units) >= len(texts)


def _read_top(rows: list[list[str]], width: int, anchor: int) -> tuple[list[str], list[str], list[float], list[str]]:
    """Headings, units, divisors and titles, from the rows above the data."""
    divisors = next((read_divisors(cells) for cells in rows if words(cells[0]) == "divisors"), [])
    near = [
        place
        for place in range(max(0, len(rows) - 5), len(rows))
        if sum(kind_of(cell) != "empty" for cell in rows[place]) >= max(min(2, width - (not rows[place][0])), width / 2)
        and not _ANNOTATION.fullmatch(rows[place][0])
    ]
    unit_row = next((place for place in near[:0:-1] if _is_unit_row(rows[place], anchor)), None)

    def merit(place: int) -> tuple[bool, int, int]:
        cells = rows[place]
        about_time = anchor < len(cells) and TIME.search(words(cells[anchor])) is not None
        return about_time and len(cells) >= width, min(width, len({c for c in cells if kind_of(c) == "text"})), place

    heading_row = max((place for place in near if place != unit_row), key=merit, default=None)
    headings = [] if heading_row is None else [" ".join(cell.split()) for cell in rows[heading_row]]
    if headings:
        headings[0] = headings[0].lstrip("# ")
    units = [] if unit_row is None else [cell.strip("[]()") for cell in rows[unit_row]]
    titles = [
        ", ".join(filter(None, cells)) for place, cells in enumerate(rows) if place not in (heading_row, unit_row)
    ]
    return headings, units, divisors, titles


def read_divisors(cells: list[str]) -> list[float]:
    """NIBE's logs hold whole numbers, and a first line with the divisor of each column."""
    return [float(cell) if cell.isdecimal() and float(cell) else 1.0 for cell in cells]


def _align_spaced(headings: list[str], kinds: list[Kind], width: int) -> list[str]:
    """Where spaces separate the columns, they also split `Flow [L/s]`, and a date from its time."""
    joined: list[str] = []
    for word in filter(None, headings):
        if joined and word[0] in "[(°":
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    if len(joined) > width:  # `T in (C)`: each heading may end with its unit
        joined = re.split(r"(?<=[\])]) ", " ".join(joined))
    if len(joined) == width - 1 and kinds[:2] == ["stamp", "clock"]:
        joined.insert(1, "")
    return joined if len(joined) == width else []


def grid_under(top: Top, rows: Iterator[Row]) -> Grid:
    """`rows` are those below the top."""
    width = len(top.headings)
    blocks: list[list[CodedCells]] = []
    lines, widths = array("q"), array("q")
    while True:
        if len(lines) * width > MAX_CELLS:
            raise InputError(f"there are more cells than the limit of {MAX_CELLS:,}; split the file by period")
        flat: list[str] = []  # one list: many small ones would wake the garbage collector, and double the time
        for line, cells in islice(rows, _BLOCK_CELLS // width):
            lines.append(line)
            widths.append(len(cells) if len(cells) <= width else max(width, len(tidy(cells))))
            flat += cells if len(cells) == width else (cells + [""] * width)[:width]
        block = np.array(flat, dtype=object)
        blocks.append([CodedCells.of(block[place::width]) for place in range(width)])
        if len(flat) <= _BLOCK_CELLS - width:
            break
    columns = [CodedCells.stacked(parts, may_repeat=len(parts[0]) > 10_000) for parts in zip(*blocks, strict=True)]
    grid = Grid(
        top.headings, top.units, top.divisors, top.titles, top.kinds, columns, [""],
        np.zeros(len(lines), np.int64), np.array(lines), np.array(widths), np.zeros(len(lines), bool),
    )  # fmt: skip
    return grid.take(np.logical_or.reduce([column.filled for column in columns]))


def stacked(grids: list[Grid]) -> Grid:
    """Grids of one file each, with the same columns, as one."""
    if len(grids) == 1:
        return grids[0]
    columns = [CodedCells.stacked(parts) for parts in zip(*(grid.columns for grid in grids), strict=True)]
    by_row: dict[str, Any] = {name: np.concatenate([getattr(grid, name) for grid in grids]) for name in _BY_ROW}
    by_row["file_of"] = np.repeat(np.arange(len(grids)), [len(grid.lines) for grid in grids])
    kinds = [  # a column may be empty in the first file
        kind if kind != "empty" else _usual_kind([[kind_of(text)] for text in column.texts[:SAMPLE_ROWS]], 0)
        for kind, column in zip(grids[0].kinds, columns, strict=True)
    ]
    return replace(grids[0], columns=columns, kinds=kinds, files=[grid.files[0] for grid in grids], **by_row)
