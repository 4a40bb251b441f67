"""The one way in for logs, weather and prices.

files (unpack) -> cells (grid), stacked by layout (folders) -> times (timing) -> series (columns) -> one table
"""

import logging
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import TypeVar

import numpy as np

from bus.errors import InputError
from components.tables.across import ACROSS
from components.tables.blocks import joined, side_by_side
from components.tables.columns import Body, read_series, read_worded
from components.tables.folders import Skipped, Stack, joined_by_heading, stacks_of
from components.tables.settings import FileSettings, LogSettings
from components.tables.table import LEFT_OUT, DataTable, to_datetime
from components.tables.timing import ClockError, Clocks, ColumnGroup, timed_part
from components.tables.unpack import File, files_in

_PROGRESS_EVERY_S = 3.0
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Puts the file's name before any complaint."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise InputError(f"{path}: {error}") from None


def tell_assumptions(table: DataTable) -> None:
    """For a file that goes into a run unseen: whatever was guessed about it must still be said."""
    for note in table.notes:
        logging.getLogger(__name__).info("%s: %s", Path(table.source).name, note)


def read_table(path: Path, settings: FileSettings | None = None, site_timezone: str | None = None) -> DataTable:
    """Read readings over time from a file, or from a folder or zip of files as one.

    `site_timezone` serves for stamps whose zone nothing else tells.
    """
    with naming(path):
        return parse_files(files_in(path), str(path), settings or FileSettings(), site_timezone)


def parse_table(data: bytes, source: str, settings: FileSettings, site_timezone: str | None) -> DataTable:
    """As `read_table`, of one file's unpacked content."""
    return parse_files([File("", lambda: data)], source, settings, site_timezone)


def parse_files(files: Sequence[File], source: str, settings: FileSettings, site_timezone: str | None) -> DataTable:
    """As `read_table`. Among several files, those that give no readings are skipped, with one note."""
    skipped = Skipped()
    stacks = stacks_of(_with_progress(files, Path(source).name), settings, skipped)
    timed = _each(stacks, lambda stack: stack, _timed_parts, settings, skipped)
    dated = [parts for parts in timed if not parts[0].time.elapsed]
    for parts in timed:
        if dated and parts[0].time.elapsed:
            skipped.add(parts[0].stack.grid.files, "it has no dates, as the others do")
    timed = dated or timed
    clocks = Clocks([part for parts in timed for part in parts], settings, site_timezone)

    def table_of(parts: list[ColumnGroup], settings: FileSettings) -> DataTable:
        return joined({part.first_column: _read_part(part, clocks, source, settings) for part in parts})

    table = joined_by_heading(_each(timed, lambda parts: parts[0].stack, table_of, settings, skipped))
    layout = table.layout | ({"files": str(len(files) - len(skipped.causes))} if len(files) > 1 else {})
    return replace(table, layout=layout, notes=(*([skipped.note()] if skipped.causes else []), *table.notes))


def _with_progress(files: Sequence[File], name: str) -> Iterator[File]:
    shown_at = monotonic()
    for done, file in enumerate(files):
        if monotonic() - shown_at > _PROGRESS_EVERY_S:
            shown_at = monotonic()
            logging.getLogger(__name__).info("Reading %s: %d of %d files", name, done, len(files))
        yield file


def _each(
    items: Sequence[_Item],
    stack_of: Callable[[_Item], Stack],
    read: Callable[[_Item, FileSettings], _Result],
    settings: FileSettings,
    skipped: Skipped,
) -> list[_Result]:
    """Reads each layout's files. What one leaves open, another may settle; only a minority of dated rows may fail."""
    results: dict[int, _Result] = {}
    errors: dict[int, InputError] = {}
    stacks = [stack_of(item) for item in items]
    for _ in range(2 if len(items) > 1 else 1):
        for place in [place for place in range(len(items)) if place not in results]:
            try:
                results[place] = read(items[place], settings)
                errors.pop(place, None)
            except ClockError:
                raise
            except InputError as error:
                errors[place] = error
        for key in ("date_order", "decimal"):
            if len(found := {stacks[place].layout.get(key) for place in results} - {None, ", ."}) == 1:
                settings = settings.model_copy(update={key: getattr(settings, key) or found.pop()})
    sizes = [  # a file that has no dates at all may be anything
        len(stack.grid.lines) if place in results or "stamp" in stack.grid.kinds else 0
        for place, stack in enumerate(stacks)
    ]
    if 2 * sum(sizes[place] for place in errors) > sum(sizes):
        worst = max(errors, key=sizes.__getitem__)
        names, cause = stacks[worst].grid.files, str(errors[worst])
        raise InputError(cause if any(name in cause for name in names) else f"{names[0]}: {cause}")
    for place in errors:
        skipped.add(stacks[place].grid.files, errors[place])
    if not results:
        raise skipped.error()
    return [results[place] for place in sorted(results)]


def _timed_parts(stack: Stack, settings: FileSettings) -> list[ColumnGroup]:
    grids = (settings.time_column is None and side_by_side(stack.grid)) or {0: stack.grid}
    return [timed_part(stack, first, grid, settings) for first, grid in grids.items()]


def _read_part(part: ColumnGroup, clocks: Clocks, source: str, settings: FileSettings) -> DataTable:
    grid, time, layout, notes = part.grid, part.time, part.stack.layout, list(part.notes)
    body, zero = clocks.in_utc(part, notes)
    series, marks = read_series(body, part.readings, settings, layout.get("separator"), notes)
    worded = read_worded(body, part.readings)
    is_states = isinstance(settings, LogSettings) and any(
        len(said := set(one.words)) > 1 and not re.search(r"\d", "".join(said)) for one in worded
    )
    if not is_states and not any(np.isfinite(one.values).any() for one in series):
        reason = next((note for note in notes if f"' {LEFT_OUT}: " in note), "Check the export, or set separator.")
        raise InputError(f"there are times, but no column of numbers. {reason}")
    found = {
        "decimal": " ".join(sorted(marks)),
        "time": time.form,
        "time_unit": time.unit,
        "title_lines": str(len(grid.titles) or ""),
        "sensor_column": ", ".join(grid.name(place) for place in part.groups.keys),
    }
    layout |= {key: value for key, value in found.items() if value}
    return DataTable(
        source=source,
        series=tuple(series),
        rows=_count_rows(body, notes),
        start=to_datetime(body.times.min()),
        end=to_datetime(body.times.max()),
        zero=zero,
        time_columns=tuple(grid.headings[place] or place + 1 for place in time.places if ACROSS not in layout),
        titles=tuple(grid.titles),
        labels=_labels(body, part.free),
        layout=dict(layout),
        notes=tuple(dict.fromkeys(notes)),
        worded=tuple(worded),
    )


def _count_rows(body: Body, notes: list[str]) -> int:
    order = np.lexsort((body.times, body.groups.codes))
    repeats = int(((np.diff(body.times[order]) == 0) & (np.diff(body.groups.codes[order]) == 0)).sum())
    if repeats:
        notes.append(f"Rows that repeat an earlier stamp, and are not counted: {repeats}.")
    return len(order) - repeats


def _labels(body: Body, free: list[int]) -> dict[str, str]:
    grid = body.grid
    texts = {place: grid.columns[place].take(body.rows).texts for place in free if grid.kinds[place] == "text"}
    return {grid.name(place): str(distinct[0]) for place, distinct in texts.items() if len(distinct) == 1}
