"""What a machine's clock does wrong: it changes for summer time at the wrong hour, or misprints a lone row's hour."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from components.tables.table import DAY, HOUR, MINUTE, NO_TIME, Ints, Times, to_datetime, usual_step

# A jump of an hour this near to the zone's change is that change, in a log of a row an hour. In a denser log such a
# jump is less likely to be a chance outage, so it may lie further off: a week, with a row a minute.
_REACH_OF_HOURLY = 3 * HOUR


def both_readings(wall: Times, zone: tzinfo) -> tuple[Times, Times]:
    """The earlier and the later instant. They differ in autumn's repeated hour, and are NO_TIME in spring's."""
    index = pd.DatetimeIndex(wall.astype("datetime64[us]"))
    local = (index.tz_localize(zone, ambiguous=np.full(len(wall), dst), nonexistent="NaT") for dst in (True, False))
    one, other = (times.tz_convert(None).to_numpy().astype(np.int64) for times in local)
    return np.minimum(one, other), np.maximum(one, other)


@dataclass(frozen=True)
class LoggerClock:
    """A zone, as one machine keeps it."""

    zone: tzinfo
    delays: tuple[tuple[int, int], ...] = ()  # the wall time of a change of the zone, and how late the machine made it

    def instants(self, wall: Times) -> tuple[Times, Times]:
        """As `both_readings`, with each change at the hour at which the machine made it."""
        shift = np.zeros_like(wall)
        for change, delay in self.delays:
            shift[(wall > change - abs(delay) - DAY) & (wall < change + abs(delay) + DAY)] = delay
        early, late = both_readings(wall - shift, self.zone)
        shift[early == NO_TIME] = 0
        return early + shift, late + shift


def find_clock(zone: tzinfo, wall: Times) -> LoggerClock:
    """`wall` holds one sensor's stamps, in the order of the rows."""
    distinct, counts = np.unique(wall, return_counts=True)
    step = usual_step(distinct)
    if not 0 < step <= HOUR:
        return LoggerClock(zone)
    reach = _REACH_OF_HOURLY * HOUR // max(step, MINUTE)
    # The start of the hour that each jump of the log skips or repeats.
    skips = distinct[1:][np.abs(np.diff(distinct) - HOUR - step) <= max(step / 2, min(step - 1, MINUTE))] - HOUR
    wall = wall[::-1] if np.sign(np.diff(wall)).sum() < 0 else wall
    repeats = wall[1:][np.abs(np.diff(wall) + HOUR - step) <= step / 2]
    if not len(repeats):  # the rows may have been sorted
        twice = distinct[counts > np.median(counts)]
        last = np.searchsorted(twice, twice + HOUR + step // 2) - 1
        repeats = twice[(last - np.arange(len(twice)) + 1 == round(HOUR / step)) & (twice[last] < twice + HOUR)]
    delays = []
    for change, is_spring in _changes(zone, distinct[0] - reach, distinct[-1] + reach):
        offs = (skips if is_spring else repeats) - change
        if is_spring and not ((distinct >= change) & (distinct < change + HOUR)).any():
            continue
        if len(offs) and not ((offs >= 0) & (offs < 1.5 * step) & (offs < HOUR) & (not is_spring)).any():
            nearest = int(offs[np.abs(offs).argmin()])
            delays += [(change, nearest)] if abs(nearest) <= reach else []
    return LoggerClock(zone, tuple(delays))


def _changes(zone: tzinfo, first: int, last: int) -> list[tuple[int, bool]]:
    """The start of each hour that the zone skips (True) or repeats, on the wall."""
    hours = np.arange(first // HOUR, last // HOUR + 1) * HOUR
    early, late = both_readings(hours, zone)
    return [(int(hours[at]), early[at] == NO_TIME) for at in np.flatnonzero((early == NO_TIME) | (early != late))]


def describe_delays(clock: LoggerClock) -> str:
    change, delay = clock.delays[0]
    return (
        f"The log's clock changes for summer time at another hour than {clock.zone} does ({len(clock.delays)}x, first "
        f"at {to_datetime(change + delay):%Y-%m-%d %H:%M} for {to_datetime(change):%H:%M}). It was read as "
        f"{clock.zone} all the same; if the log is in another zone, set timezone (--timezone)."
    )


def misprinted_hours(wall: Times) -> tuple[Ints, Times]:
    """Lone rows that are whole hours out of an otherwise steady sequence, and their right times.

    NIBE's loggers write 00 or 09 for the hour about once in 10,000 rows. Left so, the row lands among others.
    """
    steps = np.diff(wall)
    step = int(np.median(steps)) if len(steps) >= 4 else 0
    if not 0 < step < HOUR / 3:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    steady = np.abs(steps - step) <= step / 2
    rows = np.flatnonzero(steady[:-3] & ~steady[1:-2] & ~steady[2:-1] & steady[3:]) + 2
    before, after = wall[rows - 1], wall[rows + 1]
    right = before + (wall[rows] - before) % HOUR
    fits = (np.abs(right - before - step) <= step / 2) & (np.abs(after - right - step) <= step / 2)
    return rows[fits], right[fits]
