"""Which rows count: a few bad ones are left out and reported; many mean that the file was misunderstood."""

import re

import numpy as np

from bus.errors import InputError
from components.tables.grid import Grid, kind_of, read_divisors, tidy
from components.tables.stamps import TimeColumns
from components.tables.table import DAY, NO_TIME, Ints, Mask, Times
from components.tables.words import fold

MAX_BAD_SHARE = 0.01
_MAX_FOOTER_ROWS = 10
_STRAY_DAYS = 730


def usable_rows(grid: Grid, time: TimeColumns, by_spaces: bool, notes: list[str]) -> Ints:
    width = len(grid.columns)
    untimed = time.stamps.wall == NO_TIME
    if untimed.all():
        raise InputError(f"{_quote(grid, time, 0)} is not a date and time; set time_column, date_order or time_format")
    left_out = _remarks(grid, time, untimed, notes)
    unended = np.flatnonzero(grid.unended & ~left_out).tolist()
    if cut := [row for row in unended if row and (untimed[row] or _is_cut(grid, time, row))]:
        others = f" So was the last line of {len(cut) - 1} more files." if len(cut) > 1 else ""
        notes.append(
            f"The last line, {grid.where(cut[0]).removeprefix('line ')}, is cut short and was left out.{others}"
        )
        left_out[cut] = True
    misfit = (grid.widths != width) if by_spaces else (grid.widths > width)
    if (rows := np.flatnonzero(misfit & ~left_out)).size:
        cause = f"{grid.where(rows[0])} has {grid.widths[rows[0]]} cells where {width} are expected"
        fix = "if commas serve both as decimal marks and separators, export with semicolons; otherwise set separator"
        _leave_out(grid, rows, left_out, cause, fix, notes)
    if (rows := np.flatnonzero(untimed & ~left_out)).size:
        cause = f"{_quote(grid, time, rows[0])} is not a date and time"
        _leave_out(grid, rows, left_out, cause, "mend it, or set date_order or time_format", notes)
    if (rows := _strays(time.stamps.wall, left_out)).size:
        notes.append(
            f"Rows dated years away from all the others left out: {len(rows)}, from {_quote(grid, time, rows[0])}."
        )
        left_out[rows] = True
    if (rows := np.flatnonzero((grid.widths < width) & ~left_out)).size:
        notes.append(f"Rows with too few cells: {len(rows)}, from {grid.where(rows[0])}. The last ones count as empty.")
    return np.flatnonzero(~left_out)


def _strays(wall: Times, left_out: Mask) -> Ints:
    """A logger that lost its clock writes a few rows in 1970 or 2000."""
    if left_out.all():
        raise InputError("no row has both a time and readings")
    low, high = np.quantile(wall[~left_out], (MAX_BAD_SHARE, 1 - MAX_BAD_SHARE), method="nearest").tolist()
    reach = max(_STRAY_DAYS * DAY, high - low)
    return np.flatnonzero(~left_out & ((wall < low - reach) | (wall > high + reach)))


def _quote(grid: Grid, time: TimeColumns, row: int) -> str:
    text = " ".join(str(grid.columns[place][row]) for place in time.places or [0])
    return f"{grid.where(row)}: {text[:60]!r}"


def _leave_out(grid: Grid, rows: Ints, left_out: Mask, cause: str, fix: str, notes: list[str]) -> None:
    """Where the damage is great, but lies in a minority of the files, those files go."""
    if len(rows) <= MAX_BAD_SHARE * len(left_out):
        notes.append(f"Damaged rows left out: {len(rows)}. The first: {cause}.")
        left_out[rows] = True
        return
    sizes = np.bincount(grid.file_of, minlength=len(grid.files))
    damaged = np.bincount(grid.file_of[rows], minlength=len(sizes)) > MAX_BAD_SHARE * sizes
    if 2 * sizes[damaged].sum() >= len(left_out):
        raise InputError(f"{cause} ({len(rows)} such of {len(left_out)} rows); {fix}")
    notes.append(f"Damaged files left out: {damaged.sum()}. The first damage: {cause}; {fix}.")
    left_out[rows] = True
    left_out |= damaged[grid.file_of]


def _remarks(grid: Grid, time: TimeColumns, untimed: Mask, notes: list[str]) -> Mask:
    """Rows that are no readings: comments, totals at the foot, and the heading again where files were joined."""
    if not time.places:
        return untimed.copy()
    remarks = np.zeros_like(untimed)
    headings = [fold(heading) for heading in grid.headings]
    ends = np.cumsum(np.bincount(grid.file_of))
    for row in np.flatnonzero(untimed)[:20_000]:
        cells = [str(column[row]) for column in grid.columns]
        stamp = cells[time.places[0]]
        if stamp and fold(stamp) == headings[time.places[0]] and [fold(cell) for cell in cells] != headings:
            raise InputError(f"the columns change at {grid.where(row)}; split the file there and give both parts")
        if fold(cells[0]) == "divisors" and [1.0, *read_divisors(tidy(cells))][-len(cells) :] != grid.divisors:
            raise InputError(f"the divisors change at {grid.where(row)}; split the file there and give both parts")
        no_reading = not any(kind_of(cell) == "number" for place, cell in enumerate(cells) if place not in time.places)
        end = ends[grid.file_of[row]]
        at_foot = end - row < _MAX_FOOTER_ROWS and untimed[row:end].all()
        is_word = not stamp[:1].isdigit() and (no_reading or at_foot or (bool(stamp) and not re.search(r"\d", stamp)))
        remarks[row] = is_word or cells[0].startswith("#")
    if remarks.any():
        first = _quote(grid, time, int(remarks.argmax()))
        notes.append(
            f"Lines without a time, such as totals or remarks, left out: {remarks.sum()}. The first is {first}."
        )
    return remarks


def _is_cut(grid: Grid, time: TimeColumns, row: int) -> bool:
    """A last line lacks cells, or ends in a stamp or number that lacks digits which all those above it have."""
    if grid.widths[row] < grid.widths[max(0, row - 19) : row].min():
        return True
    cells = grid.columns[-1][max(0, row - 99) : row + 1]
    lengths = np.strings.str_len(cells)
    is_short = bool(lengths[-1] < lengths[:-1].min())
    if len(grid.columns) - 1 in time.places:
        return is_short
    *above, last = (re.fullmatch(r"[-−]?\d+(?:[.,](\d*))?", cell) for cell in cells.tolist())
    decimals = {len(match[1] or "") for match in above if match}
    if not last or len(above) < 5 or not decimals:
        return False
    if 0 in decimals:  # a short whole number may be sound, unless this logger is known to end its lines
        return is_short and (2 * grid.unended.sum() < len(grid.files) or max(grid.divisors) > 1)
    return not last[1] or (len(decimals) == 1 and len(last[1]) < min(decimals))
