"""Many files as one log. Files of one layout are stacked into one grid, and what is left is joined by heading."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bus.errors import InputError
from components.tables.across import ACROSS, running_down
from components.tables.columns import in_one_unit, without_repeats
from components.tables.delimited import text_grid
from components.tables.grid import Grid, Top, build_grid, stacked
from components.tables.settings import FileSettings
from components.tables.table import DataTable, Series, Worded, identity
from components.tables.unpack import MAX_UNPACKED_BYTES, MB, File, find_encoding, is_workbook, open_text
from components.tables.zones import zone_in_file

EMPTY = "empty"
_NAMES_SHOWN = 3


@dataclass
class Skipped:
    """The files that gave no readings."""

    causes: dict[str, str] = field(default_factory=dict)  # by the file's name

    def add(self, names: Iterable[str], cause: object) -> None:
        self.causes |= dict.fromkeys(names, str(cause))

    def error(self) -> InputError:
        """For when nothing at all was read."""
        if not self.causes:
            return InputError("there are no files in it; check the path")
        name, cause = min(self.causes.items(), key=lambda item: item[1] == EMPTY)
        cause = "there are no rows of data: the file is empty or has only a heading" if cause == EMPTY else cause
        return InputError(f"none of its files can be read. {name}: {cause}" if name else cause)

    def note(self) -> str:
        empty = [name for name, cause in self.causes.items() if cause == EMPTY]
        odd = {cause: name for name, cause in reversed(self.causes.items()) if cause != EMPTY}
        kinds = [f"{len(empty)} empty ({_listed(empty, ', ')})"] if empty else []
        if odd:
            examples = [f"{name}: {cause}" for cause, name in reversed(odd.items())]
            kinds.append(f"{len(self.causes) - len(empty)} unreadable ({_listed(examples, '. ')})")
        return f"Files skipped: {' and '.join(kinds)}."


def _listed(texts: Sequence[str], mark: str) -> str:
    return mark.join([*texts[:_NAMES_SHOWN], "..."][: len(texts)])


@dataclass(frozen=True)
class Stack:
    """The files of one layout, one below the other."""

    grid: Grid
    layout: dict[str, str]
    notes: list[str]


def stacks_of(files: Iterable[File], settings: FileSettings, skipped: Skipped) -> list[Stack]:
    alike: dict[str, list[Stack]] = defaultdict(list)
    known: list[tuple[str, Top]] = []
    size = 0
    for file in files:
        if size > MAX_UNPACKED_BYTES:
            raise InputError(f"its files are over the limit of {MAX_UNPACKED_BYTES // MB} MB in all; give fewer")
        try:
            size += len(data := file.read())
            one = _read_file(file.name, data, settings, known)
        except InputError as error:
            skipped.add([file.name], error)
            continue
        if one is None or not len(one.grid.lines):
            skipped.add([file.name], EMPTY)
            continue
        grid = one.grid
        times = [kind if kind in ("stamp", "clock") else "" for kind in grid.kinds]
        form = (grid.headings, grid.units, grid.divisors, times, one.layout.get("separator"), zone_in_file(grid, ""))
        alike[repr(form)].append(one)
    return [
        Stack(stacked([one.grid for one in same]), same[0].layout, [note for one in same for note in one.notes])
        for same in map(alike.pop, list(alike))
    ]


def _read_file(name: str, data: bytes, settings: FileSettings, known: list[tuple[str, Top]]) -> Stack | None:
    notes: list[str] = []
    if not data.strip(b"\0\xff\xfe\xef\xbb\xbf\x1a \t\r\n"):
        return None
    layout: dict[str, str] = {}
    if is_workbook(data):
        from components.tables.workbook import workbook_rows

        rows, layout["sheet"] = workbook_rows(data, settings.sheet, notes)
        grid = build_grid(running_down(rows, settings, layout))[0]
    else:
        layout["encoding"] = find_encoding(data, settings.encoding, notes)
        grid = text_grid(open_text(data, layout["encoding"]), settings, known, layout)
        grid.unended[-1:] = not data.rstrip(b"\0 \x1a").endswith((b"\n", b"\r"))
    if ACROSS in layout:
        notes.append("The columns were read as times. If they are sensors, set time_column.")
    return Stack(replace(grid, files=[name]), layout, notes)


def joined_by_heading(tables: Sequence[DataTable]) -> DataTable:
    """One table of several with differing columns. A column keeps its number only if that means one thing in all."""
    if len(tables) == 1:
        return tables[0]
    largest = max(tables, key=lambda table: table.rows)
    notes = [note for table in tables for note in table.notes]
    pieces: dict[str, list[Series]] = defaultdict(list)
    numbered: dict[int | None, set[str]] = defaultdict(set)
    for table in tables:
        loose = [identity(series.name) for series in table.series]
        for key, series in zip(loose, table.series, strict=True):
            pieces[key if loose.count(key) == 1 else series.name].append(series)
            numbered[series.number].add(key)
        for one in table.worded:
            numbered[one.number].add(identity(one.name))
    sure = {number for number, names in numbered.items() if len(names) == 1}
    whole = tuple(_one_series(own, sure, notes) for own in pieces.values())
    long = [table for table in tables if "sensor_column" in table.layout]
    wide = [series.times for table in tables if "sensor_column" not in table.layout for series in table.series]
    if partial := [repr(own[0].name) for own in pieces.values() if len(own) < len(tables)]:
        notes.append(f"The files differ in their columns. Only some have these ({_listed(partial, ', ')}).")
    return replace(
        largest,
        series=whole,
        worded=_joined_words(tables, sure),
        rows=sum(table.rows for table in long) + _count_distinct(wide),
        start=min(table.start for table in tables),
        end=max(table.end for table in tables),
        time_columns=largest.time_columns if len({table.time_columns for table in tables}) == 1 else (),
        notes=tuple(dict.fromkeys(notes)),
    )


def _joined_words(tables: Sequence[DataTable], sure_numbers: set[int | None]) -> tuple[Worded, ...]:
    pieces: dict[str, list[Worded]] = defaultdict(list)
    for one in (one for table in tables for one in table.worded):
        pieces[identity(one.name)].append(one)
    whole = []
    for own in pieces.values():
        times, last = np.unique(np.concatenate([one.times for one in own])[::-1], return_index=True)
        words = np.concatenate([one.words for one in own])[::-1][last]
        whole.append(Worded(own[0].name, _number(own, sure_numbers), times, words))
    return tuple(whole)


def _number(pieces: Sequence[Series | Worded], sure_numbers: set[int | None]) -> int | None:
    numbers = {piece.number for piece in pieces}
    return numbers.pop() if len(numbers) == 1 and numbers <= sure_numbers else None


def _count_distinct(times: list[np.ndarray]) -> int:
    shared = {id(own): own for own in times}  # the series of a table mostly share one array
    return len(pd.unique(np.concatenate(list(shared.values())))) if shared else 0


def _one_series(pieces: list[Series], sure_numbers: set[int | None], notes: list[str]) -> Series:
    first = pieces[0]
    number = _number(pieces, sure_numbers)
    if len(pieces) == 1:
        return replace(first, number=number)
    unit, values = first.unit, np.concatenate([piece.values for piece in pieces])
    if len({piece.unit for piece in pieces}) > 1:
        units = np.repeat(np.array([piece.unit for piece in pieces], object), [len(piece.times) for piece in pieces])
        unit, values = in_one_unit(first.name, values, units, notes)
    times = np.concatenate([piece.times for piece in pieces])
    order = np.argsort(times, kind="stable")
    has_ends = any(piece.ends is not None for piece in pieces)
    ends = np.concatenate([piece.stops for piece in pieces])[order] if has_ends else None
    series = Series(first.name, times[order], values[order], unit, number, ends)
    series = without_repeats(series, np.zeros(len(times), dtype=bool), notes)
    return replace(
        series,
        missing=sum(piece.missing for piece in pieces),
        conflicts=series.conflicts + sum(piece.conflicts for piece in pieces),
    )
