"""From rows of text to columns with headings: title lines, unit rows and the cut last line are set apart here."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Literal

import numpy as np

from bus.errors import InputError
from components.base.units import find_unit
from components.tables.numbers import ABSENT, OTHER_UNITS, is_number
from components.tables.stamps import is_clock, is_stamp
from components.tables.table import TEXT, Cells, Ints
from components.tables.words import TIME, words

MAX_COLUMNS = 2000
MAX_CELLS = 100_000_000
SAMPLE_ROWS = 300
_BLOCK_ROWS = 150  # so few lists at a time never wake the garbage collector, which would double the time
_MAX_DATED_TITLES = 5
_PADDING = " \t\r\xa0\u202f\u2009\u200b\ufeff\x1a"
_ANNOTATION = re.compile(r"divisors\W*|#(group|datatype|default)", re.IGNORECASE)  # NIBE's and InfluxDB's

Row = tuple[int, list[str]]  # with its line number
Kind = Literal["stamp", "clock", "number", "text", "empty"]


@dataclass(frozen=True)
class Grid:
    headings: list[str]  # empty where there is none
    units: list[str]  # from a row of their own
    divisors: list[float]
    titles: list[str]
    kinds: list[Kind]  # of each column's first rows
    columns: list[Cells]
    lines: Ints
    widths: Ints  # the number of cells in each row

    def cells(self, place: int, rows: Ints) -> Cells:
        """Of rows in rising order. On text a mask is ten times as fast as a list of rows."""
        wanted = np.zeros(len(self.lines), dtype=bool)
        wanted[rows] = True
        return self.columns[place][wanted]

    def name(self, place: int) -> str:
        heading = self.headings[place]
        if heading and self.headings.count(heading) > 1:
            return f"{heading} (column {place + 1})"
        return heading or f"column {place + 1}"


def kind_of(cell: str) -> Kind:
    if cell.lower() in ABSENT:
        return "empty"
    if len(cell) > 100:
        return "text"
    return "number" if is_number(cell) else "stamp" if is_stamp(cell) else "clock" if is_clock(cell) else "text"


def tidy(cells: list[str]) -> list[str]:
    """Without padding, and without empty cells at the end."""
    cells = [cell.strip(_PADDING) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def build_grid(rows: Iterator[Row], by_spaces: bool = False) -> Grid:
    filled = (row for row in rows if any(cell.strip(_PADDING) for cell in row[1]))
    sample = list(islice(filled, SAMPLE_ROWS))
    if max((len(tidy(cells)) for _, cells in sample), default=0) > MAX_COLUMNS:
        raise InputError(f"there are more columns than the limit of {MAX_COLUMNS}; export fewer")
    top = [tidy(cells) for _, cells in sample]
    kinds = [[kind_of(cell) for cell in cells] for cells in top]
    first, anchor = _first_data_row(top, kinds)
    body = [row for row in kinds[first:] if row[anchor : anchor + 1] == kinds[first][anchor : anchor + 1]]
    width = int(np.quantile([len(row) for row in body], 0.9, method="higher"))
    headings, units, divisors, titles = _read_top(top[:first], width, anchor)
    if by_spaces and headings:
        headings = _align_spaced(headings, kinds[first], width)
    width = len(headings) or width
    if divisors and len(divisors) not in (width - 1, width):
        raise InputError(f"the Divisors line does not match the {width} columns; copy the log again")
    columns, lines, widths = _columns(chain(sample[first:], rows), width)
    return Grid(
        headings=(headings + [""] * width)[:width],
        units=(units + [""] * width)[:width],
        divisors=([1.0] * width + divisors)[-width:],  # one word may stand over both date and time
        titles=titles,
        kinds=[_usual_kind(body, place) for place in range(width)],
        columns=columns,
        lines=lines,
        widths=widths,
    )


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


def _first_data_row(rows: list[list[str]], kinds: list[list[Kind]]) -> tuple[int, int]:
    """That row, and the anchor column."""
    anchor, kind, width = _anchor(kinds)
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
    return first, anchor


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


def _columns(rows: Iterator[Row], width: int) -> tuple[list[Cells], Ints, Ints]:
    blocks: list[list[Cells]] = [[] for _ in range(width)]
    lines: list[Ints] = []
    widths: list[Ints] = []
    while block := list(islice(rows, _BLOCK_ROWS)):
        if len(lines) * _BLOCK_ROWS * width > MAX_CELLS:
            raise InputError(f"there are more cells than the limit of {MAX_CELLS:,}; split the file by period")
        numbers, cells = zip(*block, strict=True)
        lengths = list(map(len, cells))
        if lengths.count(width) < len(lengths):
            lengths = [len(row) if len(row) <= width else max(width, len(tidy(row))) for row in cells]
            cells = tuple((row + [""] * width)[:width] for row in cells)
        lines.append(np.array(numbers))
        widths.append(np.array(lengths))
        for column, texts in zip(blocks, zip(*cells, strict=True), strict=True):
            padded = any(map("".join(texts).__contains__, _PADDING))
            column.append(np.array([text.strip(_PADDING) for text in texts] if padded else texts, dtype=TEXT))
    columns = [np.concatenate(blocks.pop(0)) for _ in range(width)]
    filled = np.logical_or.reduce([column != "" for column in columns])
    if not filled.all():
        columns = [column[filled] for column in columns]
    return columns, np.concatenate(lines)[filled], np.concatenate(widths)[filled]
