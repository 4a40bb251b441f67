"""When each row was logged: its stamp, and the one clock that turns the stamps of all files into UTC."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from bus.errors import InputError
from components.tables.clock_faults import LoggerClock, find_clock, misprinted_hours
from components.tables.columns import Body
from components.tables.counted_time import NOMINAL_START, UNDATED
from components.tables.folders import Stack
from components.tables.grid import Grid
from components.tables.long_tables import Groups, find_groups
from components.tables.rows import usable_rows
from components.tables.settings import FileSettings, LogSettings
from components.tables.stamps import Stamps, TimeColumns
from components.tables.table import DAY, NO_TIME, Ints, Mask, Times, from_datetime, to_datetime
from components.tables.time_columns import read_time_columns
from components.tables.zones import as_kept, choose_zone, reconcile, to_utc, zone_in_file


@dataclass(frozen=True)
class ColumnGroup:
    """Columns that share their times: a whole stack of files, or one of the tables that stand side by side in it."""

    stack: Stack
    first_column: int
    grid: Grid
    time: TimeColumns
    rows: Ints  # those that count
    stamps: Stamps  # of those rows
    free: list[int]  # the columns that do not tell the time
    groups: Groups
    notes: list[str]

    @property
    def readings(self) -> list[int]:
        """The columns that may hold readings."""
        return [place for place in self.free if place not in (*self.groups.keys, *self.groups.units.values())]

    @property
    def time_heading(self) -> str:
        return " ".join(f"{self.grid.headings[place]} {self.grid.units[place]}" for place in self.time.places)

    @cached_property
    def filled(self) -> Mask:
        """Some exports keep a row for the hour that spring skips, with nothing in it."""
        filled = np.zeros(len(self.rows), dtype=bool)
        for place in self.readings:
            filled |= self.grid.columns[place].filled[self.rows]
        return filled

    @cached_property
    def telling_wall(self) -> Times:
        """The stamps without a zone of the sensor that has the most. They show how the clock changes."""
        naive = self.stamps.offset == NO_TIME
        telling = naive & self.filled if (naive & self.filled).any() else naive
        codes = self.groups.codes[telling]
        return np.compress(codes == np.bincount(codes, minlength=1).argmax(), self.stamps.wall[telling])


def timed_part(stack: Stack, first_column: int, grid: Grid, settings: FileSettings) -> ColumnGroup:
    notes = list(stack.notes)
    time = read_time_columns(grid, settings, notes)
    if time.date_order:
        stack.layout["date_order"] = time.date_order
    rows = usable_rows(grid, time, stack.layout.get("separator") == " ", notes)
    stamps = time.stamps.take(rows)
    if stamps.end is None and not time.elapsed:
        misprinted, right = misprinted_hours(stamps.wall)
        if len(misprinted := misprinted[(sure := stamps.offset[misprinted] == NO_TIME)]):
            stamps.wall[misprinted] = right[sure]
            notes.append(
                f"Single rows were stamped with a wrong hour, and were corrected: {len(misprinted)} in all, "
                f"the first at {grid.where(rows[misprinted[0]])}."
            )
    free = [p for p, kind in enumerate(grid.kinds) if p not in time.places and kind not in ("stamp", "clock")]
    groups = find_groups(grid, rows, stamps.wall, free, settings)
    if len(groups.names) > 1 and not groups.keys:
        notes.append("Files with one heading give other readings for the same period, so each is named for its file.")
    return ColumnGroup(stack, first_column, grid, time, rows, stamps, free, groups, notes)


def _counted_from_midnight(
    part: ColumnGroup, midnights: Times, clock: LoggerClock, notes: list[str]
) -> tuple[Stamps, Mask]:
    """On a day of 23 or 25 numbered hours, hour n is the nth since midnight, whatever the clock then shows.

    Also gives the rows that lie beyond the end of their day.
    """
    stamps = part.stamps
    reach = (stamps.end or stamps).wall - midnights
    start, following = (clock.instants(midnights + days * DAY)[0] for days in (0, 1))
    last = pd.Series(np.where(part.filled, reach, 0)).groupby(midnights).transform("max").to_numpy()
    counted = (stamps.offset == NO_TIME) & (last == following - start) & (last != DAY)
    if (surplus := (reach > DAY) & ~counted).any() and part.filled[surplus].any():
        notes.append(f"A day has 25 hours, but not in {clock.zone}, so its last was left out; set timezone.")
    offset = np.where(counted, midnights - start, stamps.offset)
    return Stamps(stamps.wall, offset, Stamps(midnights + reach, offset)), surplus


class Clocks:
    """Files that state no zone share one. It is chosen from the clock changes of them all."""

    def __init__(self, parts: Sequence[ColumnGroup], settings: FileSettings, site_timezone: str | None) -> None:
        self._settings, self._site_timezone = settings, site_timezone
        self._naive = [part for part in parts if len(part.telling_wall)]
        self._notes: list[str] = []
        self._clocks: dict[tzinfo, LoggerClock] = {}

    def in_utc(self, part: ColumnGroup, notes: list[str]) -> tuple[Body, datetime | None]:
        """The part's rows with their times; and for elapsed time, the moment that was taken as 0."""
        grid, rows, stamps, groups = part.grid, part.rows, part.stamps, part.groups
        if part.time.elapsed:
            zero = self._elapsed_zero(part, notes)
            ends = None if stamps.end is None else stamps.end.wall + from_datetime(zero)
            return Body(grid, rows, stamps.wall + from_datetime(zero), ends, groups), zero
        is_naive = len(part.telling_wall) > 0
        clock = self._clock_of(part, notes) if is_naive else LoggerClock(UTC)
        part.stack.layout["timezone"] = str(clock.zone) if is_naive else "stated in each stamp"
        surplus = np.zeros(len(rows), dtype=bool)
        if part.time.midnights is not None:
            stamps, surplus = _counted_from_midnight(part, part.time.midnights[rows], clock, notes)
        times, ends = to_utc(stamps, clock, groups.codes, grid.file_of[rows], notes)
        kept = times != NO_TIME
        for row in rows[~kept & part.filled]:
            if any(re.search(r"\d", grid.columns[place][row]) for place in part.readings):
                raise ClockError(
                    f"{grid.where(row)}: {to_datetime(part.time.stamps.wall[row]):%Y-%m-%d %H:%M} does not exist in "
                    f"{clock.zone}, whose clocks skip that hour. Set timezone (--timezone) to the logger's: "
                    '"UTC", or one without summer time such as "Etc/GMT-1", which is UTC+1'
                )
        if not (kept := kept & ~surplus).any():
            raise InputError(f"none of the times exists in {clock.zone}; set timezone (--timezone)")
        if ends is not None and (ends <= times)[kept].any():
            notes.append("Some intervals have no end after their start, so only the starts were used.")
            ends = None
        groups = replace(groups, codes=groups.codes[kept])
        return Body(grid, rows[kept], times[kept], None if ends is None else ends[kept], groups), None

    def _elapsed_zero(self, part: ColumnGroup, notes: list[str]) -> datetime:
        start = self._settings.start if isinstance(self._settings, LogSettings) else None
        if (
            start is None and part.time.form == UNDATED
        ):  # a year's rows begin at New Year, and 366 days need a leap year
            start = datetime(2000 if part.stamps.wall.max() // DAY == 365 else 2001, 1, 1)  # noqa: DTZ001
        if start is None:
            notes.append(
                f"Time is elapsed, and is counted from {NOMINAL_START:%Y-%m-%d %H:%M} UTC; set start to date it."
            )
            return NOMINAL_START
        zone = start.tzinfo or ZoneInfo(self._settings.timezone or self._site_timezone or "UTC")
        return start.replace(tzinfo=zone).astimezone(UTC)

    def _clock_of(self, part: ColumnGroup, notes: list[str]) -> LoggerClock:
        if stated := zone_in_file(part.grid, part.time_heading):
            zone = as_kept(reconcile(stated, self._settings.timezone, notes), part.time_heading)
            return find_clock(zone, part.telling_wall)
        zone = as_kept(self._shared_zone, part.time_heading)
        notes += self._notes
        if zone not in self._clocks:
            self._clocks[zone] = find_clock(zone, np.concatenate(self._unstated))
        return self._clocks[zone]

    @cached_property
    def _unstated(self) -> list[Times]:
        return [part.telling_wall for part in self._naive if not zone_in_file(part.grid, part.time_heading)]

    @cached_property
    def _shared_zone(self) -> tzinfo:
        is_log = isinstance(self._settings, LogSettings)
        return choose_zone(self._unstated, self._settings.timezone, self._site_timezone, is_log, self._notes)


class ClockError(InputError):
    """The zone is wrong. That holds for every file, so it is never settled by skipping one."""
