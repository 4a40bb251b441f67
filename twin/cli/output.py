"""How commands speak: results on standard output, progress and remarks on standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

PLAIN_PROGRESS_EVERY_S = 10.0


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def remark(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def format_value(value: Any) -> str:
    if value is None:
        return "-"
    if not isinstance(value, float):
        return str(value)
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{value:.2f}" if abs(value) >= 1 else f"{value:.3g}"


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]], title: str | None = None) -> None:
    """Columns of numbers stand to the right. Every cell is plain text, whatever brackets it holds."""
    rows = list(rows)
    if title:
        print(title)
    table = Table(box=None, pad_edge=False, show_header=any(headings))
    for position, heading in enumerate(headings):
        is_text = any(isinstance(row[position], str) for row in rows)
        table.add_column(Text(heading), justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(format_value(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int | None], None]]:
    """Gives a function to call with the steps done and their total: a bar on a terminal, else an occasional line."""
    if sys.stderr.isatty():
        with Progress(console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False) as bar:
            task = bar.add_task(label.replace("[", r"\["), total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)
        return
    shown_at = time.monotonic()

    def show(done: int, total: int | None) -> None:
        nonlocal shown_at
        if total and time.monotonic() - shown_at > PLAIN_PROGRESS_EVERY_S:
            shown_at = time.monotonic()
            remark(f"{label}: {done / total:.0%}")

    yield show
