"""Trend exports that set a time column before each sensor's: several tables side by side."""

import re
from dataclasses import replace

import numpy as np

from components.tables.grid import Grid
from components.tables.table import DataTable
from components.tables.words import TIME, words


def side_by_side(grid: Grid) -> dict[int, Grid]:
    """Each table by the place of its first column; none if the rows have one time."""
    starts = [place for place, kind in enumerate(grid.kinds) if kind == "stamp"]
    if not starts and TIME.search(first := words(grid.headings[0])):  # Unix or elapsed time, or day numbers
        starts = [place for place, heading in enumerate(grid.headings) if words(heading) == first]
    spans = [range(start, end) for start, end in zip(starts, [*starts[1:], len(grid.kinds)], strict=False)]
    if len(spans) < 2 or any(len(span) < 2 or (grid.kinds[span[1]] == "empty") for span in spans):
        return {}
    if any({grid.kinds[place] for place in span} <= {"stamp", "clock"} for span in spans):  # a start, then its end
        return {}
    if len({_time_heading(grid, start) for start in starts}) > 1:
        return {}
    times = [[grid.columns[p][:] for p in span if p == span.start or grid.kinds[p] == "clock"] for span in spans]
    if all(np.array_equal(times[0], other) for other in times[1:]):
        return {}
    return {span.start: _part(grid, span) for span in spans}


def _time_heading(grid: Grid, place: int) -> frozenset[str]:
    """Without its sensor's name or number: `Time`, `Time.1` and `Flow Time` are alike, but `Update time` is not."""
    own, sensor = (set(re.sub(r"\d", "", words(heading)).split()) for heading in grid.headings[place : place + 2])
    return frozenset(own - sensor)


def _part(grid: Grid, span: range) -> Grid:
    cut = slice(span.start, span.stop)
    part = replace(
        grid,
        headings=["" if grid.kinds[p] == "empty" and not grid.headings[p] else grid.name(p) for p in span],
        units=grid.units[cut],
        divisors=grid.divisors[cut],
        kinds=grid.kinds[cut],
        columns=grid.columns[cut],
        widths=len(span) + np.maximum(grid.widths - len(grid.columns), 0),
    )
    return part.take(np.logical_or.reduce([column.filled for column in part.columns]))  # some sensors have fewer rows


def joined(parts: dict[int, DataTable]) -> DataTable:
    """One table, whose series keep the numbers of their columns in the file."""
    tables = list(parts.values())
    if list(parts) == [0]:
        return tables[0]
    return replace(
        tables[0],
        series=tuple(
            replace(series, number=series.number and series.number + start)
            for start, table in parts.items()
            for series in table.series
        ),
        worded=tuple(
            replace(one, number=one.number and one.number + start)
            for start, table in parts.items()
            for one in table.worded
        ),
        rows=max(table.rows for table in tables),
        start=min(table.start for table in tables),
        end=max(table.end for table in tables),
        time_columns=(),
        layout=tables[0].layout | {"time": "a column for each sensor"},
        notes=tuple(dict.fromkeys(note for table in tables for note in table.notes)),
    )
