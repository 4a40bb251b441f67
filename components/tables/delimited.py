"""The rows of a text file, whatever separates its columns."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from operator import methodcaller

from bus.errors import InputError
from components.tables.across import ACROSS, running_down
from components.tables.grid import SAMPLE_ROWS, Grid, Row, Top, build_grid, grid_under, kind_of, tidy
from components.tables.numbers import is_number
from components.tables.settings import FileSettings

_SEPARATORS = "\t;,| "  # in order of preference
_TOPS_TRIED = 20


def text_grid(
    text: Iterable[str], settings: FileSettings, known: list[tuple[str, Top]], layout: dict[str, str]
) -> Grid:
    """`known` gathers the separators and tops of earlier files, so that each is worked out only once."""
    lines = iter(text)
    head = list(islice(lines, SAMPLE_ROWS))
    for separator, top in known[-_TOPS_TRIED:]:
        if tuple(head[: top.lines]) == top.text:
            layout["separator"] = separator
            return grid_under(top, _rows(_without_nuls(chain(head[top.lines :], lines)), separator, top.lines))
    rows, layout["separator"] = text_rows(chain(head, lines), settings.separator)
    grid, top = build_grid(running_down(rows, settings, layout), layout["separator"] == " ")
    if any(top.headings) and ACROSS not in layout:
        known.append((layout["separator"], replace(top, text=tuple(head[: top.lines]))))
    return grid


def text_rows(text: Iterable[str], separator: str | None) -> tuple[Iterator[Row], str]:
    """The rows, and the separator that was used."""
    lines = _without_nuls(text)
    head = list(islice(lines, SAMPLE_ROWS))
    if "".join(head).lstrip()[:1] in ("{", "<"):
        raise InputError("this is JSON, XML or a web page, not a table; export CSV or xlsx")
    if head and (declared := re.fullmatch(r'"?sep=(.)"?\W*', head[0], re.IGNORECASE)):
        head[0], separator = "\n", separator or declared[1]
    separator = separator or _find_separator(head)
    return _rows(chain(head, lines), separator), separator


def _without_nuls(lines: Iterable[str]) -> Iterator[str]:
    """A power cut leaves them behind."""
    return map(methodcaller("replace", "\0", ""), lines)


def _find_separator(head: list[str]) -> str:
    """The one that leaves the most text in cells that are numbers or times."""
    lines = [line[:2000] for line in head if re.search(r"\d", line)][-40:]

    heading = next((line for line in head if line.strip()), "")
    if (
        kind_of(heading.strip()) == "text"
        and "," not in heading
        and lines[1:]
        and all(map(is_number, map(str.strip, lines[1:])))
    ):
        return ";"  # a single column, whose commas are decimal marks

    def merit(separator: str) -> int:
        rows = (tidy(next(_reader([line], separator), [])) for line in lines)
        return sum(len(cell) for row in rows if len(row) > 1 for cell in row if kind_of(cell) != "text")

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits[separator] for separator in _SEPARATORS.strip(" "))
    return " " if merits[" "] > 1.5 * best else max(_SEPARATORS.strip(" "), key=merits.__getitem__)


def _reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _rows(lines: Iterable[str], separator: str, above: int = 0) -> Iterator[Row]:
    reader = _reader(lines, separator)
    line = above
    try:
        for cells in reader:
            first, line = line + 1, above + reader.line_num  # type: ignore[attr-defined]
            if line > first:
                if any(re.search(rf"\n\"?\d[^\n]*{re.escape(separator)}", cell) for cell in cells):
                    line = first
                    raise csv.Error
                cells = [cell.replace("\n", " ") for cell in cells]
            elif cells and cells[-1].endswith("\n"):
                cells[-1] = cells[-1].rstrip()
            yield first, cells
    except csv.Error:
        raise InputError(f"a quotation mark near line {line} is never closed, or a cell is too long; mend it") from None
