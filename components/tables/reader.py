"""The one way in for logs, weather and prices."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from bus.errors import InputError
from components.tables.blocks import joined, side_by_side
from components.tables.columns import Body, read_series
from components.tables.delimited import text_rows
from components.tables.grid import Grid, build_grid
from components.tables.long_tables import find_groups
from components.tables.rows import usable_rows
from components.tables.settings import FileSettings, LogSettings
from components.tables.table import LEFT_OUT, NO_TIME, DataTable, from_datetime, to_datetime
from components.tables.time_columns import NOMINAL_START, TimeColumns, read_time_columns
from components.tables.unpack import find_encoding, is_workbook, open_text, read_bytes
from components.tables.zones import as_kept, choose_zone, reconcile, stated_zone, station_offset, to_utc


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
    """Read a file of readings over time. `site_timezone` serves for stamps whose zone nothing else tells."""
    with naming(path):
        return parse_table(read_bytes(path), str(path), settings or FileSettings(), site_timezone)


def parse_table(data: bytes, source: str, settings: FileSettings, site_timezone: str | None) -> DataTable:
    notes: list[str] = []
    layout: dict[str, str] = {}
    grid = _read_grid(data, settings, layout, notes)
    abrupt = "separator" in layout and not data.rstrip(b"\0 \x1a").endswith((b"\n", b"\r"))

    def table_of(part: Grid) -> DataTable:
        return _read_body(part, source, settings, site_timezone, abrupt, dict(layout), list(notes))

    if settings.time_column is None and (parts := side_by_side(grid)):
        return joined({start: table_of(part) for start, part in parts.items()})
    return table_of(grid)


def _read_body(
    grid: Grid,
    source: str,
    settings: FileSettings,
    site_timezone: str | None,
    abrupt: bool,
    layout: dict[str, str],
    notes: list[str],
) -> DataTable:
    time = read_time_columns(grid, settings, notes)
    rows = usable_rows(grid, time, abrupt, layout.get("separator") == " ", notes)
    free = [p for p, kind in enumerate(grid.kinds) if p not in time.places and kind not in ("stamp", "clock")]
    groups = find_groups(grid, rows, time.stamps.wall[rows], free, settings)
    zero = _elapsed_zero(settings, site_timezone, notes) if time.elapsed else None
    body = Body(grid, rows, time.stamps.wall[rows] + (from_datetime(zero) if zero else 0), None, groups)
    places = [place for place in free if place not in (*groups.keys, *groups.units.values())]
    if not time.elapsed:
        body = _in_utc(body, time, places, settings, site_timezone, layout, notes)
    series, marks = read_series(body, places, settings, layout.get("separator"), notes)
    if not any(np.isfinite(one.values).any() for one in series):
        reason = next((note for note in notes if f"' {LEFT_OUT}: " in note), "Check the export, or set separator.")
        raise InputError(f"there are times, but no column of numbers. {reason}")
    found = {
        "decimal": " ".join(sorted(marks)),
        "time": time.form,
        "time_unit": time.unit,
        "date_order": time.date_order,
    }
    layout |= {key: value for key, value in found.items() if value}
    if grid.titles:
        layout["title_lines"] = str(len(grid.titles))
    if groups.keys:
        layout["sensor_column"] = ", ".join(grid.name(place) for place in groups.keys)
    return DataTable(
        source=source,
        series=tuple(series),
        rows=_count_rows(body, notes),
        start=to_datetime(body.times.min()),
        end=to_datetime(body.times.max()),
        zero=zero,
        time_columns=tuple(grid.headings[place] or place + 1 for place in time.places),
        titles=tuple(grid.titles),
        labels=_labels(body, free),
        layout=layout,
        notes=tuple(dict.fromkeys(notes)),
    )


def _read_grid(data: bytes, settings: FileSettings, layout: dict[str, str], notes: list[str]) -> Grid:
    if is_workbook(data):
        from components.tables.workbook import workbook_rows

        rows, layout["sheet"] = workbook_rows(data, settings.sheet, notes)
    else:
        layout["encoding"] = find_encoding(data, settings.encoding, notes)
        rows, layout["separator"] = text_rows(open_text(data, layout["encoding"]), settings.separator)
    return build_grid(rows, layout.get("separator") == " ")


def _elapsed_zero(settings: FileSettings, site_timezone: str | None, notes: list[str]) -> datetime:
    start = settings.start if isinstance(settings, LogSettings) else None
    if start is None:
        notes.append(f"Time is elapsed, and is counted from {NOMINAL_START:%Y-%m-%d %H:%M} UTC; set start to date it.")
        return NOMINAL_START
    zone = start.tzinfo or ZoneInfo(settings.timezone or site_timezone or "UTC")
    return start.replace(tzinfo=zone).astimezone(UTC)


def _zone_in_file(grid: Grid, heading: str) -> tzinfo | None:
    texts = [place for place, kind in enumerate(grid.kinds) if kind == "text"]
    labels = (f"{grid.headings[place]}: {grid.columns[place][0]}" for place in texts)
    return station_offset(grid.titles) or stated_zone(heading, [*grid.titles, *labels])


def _in_utc(
    body: Body,
    time: TimeColumns,
    places: list[int],
    settings: FileSettings,
    site_timezone: str | None,
    layout: dict[str, str],
    notes: list[str],
) -> Body:
    grid, codes = body.grid, body.groups.codes
    stamps = time.stamps.take(body.rows)
    # Some exports keep a row for the hour that spring skips, with nothing in it.
    filled = np.logical_or.reduce([(grid.columns[place] != "")[body.rows] for place in places] or [True])
    zone: tzinfo = UTC
    if (naive := stamps.offset == NO_TIME).any():
        telling = naive & filled if (naive & filled).any() else naive
        heading = " ".join(f"{grid.headings[place]} {grid.units[place]}" for place in time.places)
        if stated := _zone_in_file(grid, heading):
            zone = reconcile(stated, settings.timezone, notes)
        else:
            zone = choose_zone(stamps.wall[telling], codes[telling], settings.timezone, site_timezone, notes)
        zone = as_kept(zone, heading)
    layout["timezone"] = str(zone) if naive.any() else "stated in each stamp"
    times, ends = to_utc(stamps, zone, codes, notes)
    skipped = times == NO_TIME
    for row in body.rows[skipped & filled]:
        if any(re.search(r"\d", grid.columns[place][row]) for place in places):
            raise InputError(
                f"line {grid.lines[row]}: {to_datetime(time.stamps.wall[row]):%Y-%m-%d %H:%M} does not exist in "
                f'{zone}, whose clocks skip that hour. Set timezone (--timezone) to the logger\'s: "UTC", or one '
                'without summer time such as "Etc/GMT-1", which is UTC+1'
            )
    if skipped.all():
        raise InputError(f"none of the times exists in {zone}; set timezone (--timezone)")
    if ends is not None and (ends <= times)[~skipped].any():
        notes.append("Some intervals have no end after their start, so only the starts were used.")
        ends = None
    kept = ~skipped
    groups = replace(body.groups, codes=codes[kept])
    return Body(grid, body.rows[kept], times[kept], None if ends is None else ends[kept], groups)


def _count_rows(body: Body, notes: list[str]) -> int:
    order = np.lexsort((body.times, body.groups.codes))
    repeats = int(((np.diff(body.times[order]) == 0) & (np.diff(body.groups.codes[order]) == 0)).sum())
    if repeats:
        notes.append(f"Rows that repeat an earlier stamp, and are not counted: {repeats}.")
    return len(order) - repeats


def _labels(body: Body, free: list[int]) -> dict[str, str]:
    texts = {place: body.grid.cells(place, body.rows) for place in free if body.grid.kinds[place] == "text"}
    return {body.grid.name(place): str(cells[0]) for place, cells in texts.items() if (cells == cells[0]).all()}
