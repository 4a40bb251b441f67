"""A range of the run as CSV, for a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

from twin.results.export import iso_time, spreadsheet_cell
from twin.results.run import Run

_TICKS_AT_ONCE = 2000


def series_csv(run: Run, start: datetime, end: datetime) -> Iterator[str]:
    """Every series. Each piece opens the database anew, since each may be asked for by another thread."""
    with run.database() as database:
        columns = list(database.columns())
    yield _lines([["time", *columns]])
    first, last = run.specification.tick_at(start), run.specification.tick_at(end)
    for tick in range(first, last + 1, _TICKS_AT_ONCE):
        with run.database() as database:
            rows = database.rows(columns, tick, min(tick + _TICKS_AT_ONCE - 1, last)).fetchall()
        yield _lines([iso_time(time_s), *values] for _, time_s, *values in rows if time_s > start.timestamp())


def events_csv(run: Run) -> str:
    with run.database() as database:
        rows = [
            (iso_time(event.time), event.type, event.kind, event.signal, event.message) for event in database.events()
        ]
    return _lines([("time", "type", "kind", "signal", "message"), *rows])


def _lines(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    # Text is always quoted, so that a spreadsheet that splits on semicolons finds no formula within it either.
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(spreadsheet_cell, row) for row in rows)
    return text.getvalue()
