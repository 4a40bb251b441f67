"""How a sensor reports, as its last few readings show: at a steady pace, or whenever its value changes.

A steady sensor's reading holds from one interval before its stamp, so that a tick is the mean of its rows, and for at
most 1.5 intervals. Any other holds from its stamp, for three times its longest recent interval.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from components.quantities import Array
from components.signals.steps import TickGrid
from components.tables.table import HOUR, MINUTE, Mask, Times

WINDOW = 12  # intervals between readings
LONGEST_QUIET = 6 * HOUR  # of a sensor that reports only changes
_LONGEST_STEADY_HOLD = 36 * HOUR
_FIRST_HOLD = 65 * MINUTE  # a sensor that has spoken once may be one that speaks hourly
_JITTER = 0.1
_BLOCK = 50_000  # ticks at a time, which bounds the memory


class ReportingPace(NamedTuple):
    """For each reading, what was known by the end of its tick. Times are in microseconds."""

    usual: Times  # the median interval; a tick while there is none
    hold: Times  # how long a silence is normal
    is_steady: Mask  # it is sampled, so a reading stands for the interval before its stamp
    is_regular: Mask  # so steady, and for so long, that a reading which does not come is missing
    is_irregular: Mask  # known not to be steady
    never_repeats: Mask  # as when only changes are sent

    def since(self, first: int) -> "ReportingPace":
        columns: list[Any] = [column[first:] for column in self]
        return ReportingPace(*columns)


def pace_of(times: Times, values: Array, grid: TickGrid, by_change: bool) -> ReportingPace:
    """Judge each reading by the `WINDOW` intervals up to the last reading of its tick, and by nothing later.

    `by_change` is the first guess for a log that is known to store only changes. Three readings overrule it.
    """
    tick_starts = grid.start_of(times)
    lasts = np.flatnonzero(np.diff(tick_starts, append=tick_starts[-1:] + 1))
    intervals = sliding_window_view(np.append(np.full(WINDOW, np.nan), np.diff(times)), WINDOW)
    repeats = np.cumsum(np.append(0, values[1:] == values[:-1]))
    count = np.minimum(lasts, WINDOW)
    usual, longest, alike = np.concatenate(
        [_spread(intervals[lasts[at : at + _BLOCK]], count[at : at + _BLOCK]) for at in range(0, len(lasts), _BLOCK)],
        axis=1,
    )
    usual = np.where(count > 0, usual, grid.step)
    never_repeats = repeats[lasts] - repeats[lasts - count] <= 0.1 * count
    is_new = count < 2
    is_on_edge = times[lasts] == tick_starts[lasts] + grid.step
    is_mostly_alike = (alike > 2) & (alike - 1 > np.where(never_repeats, 0.5, 0.25) * (count - 1))
    is_steady = np.where(is_new, is_on_edge, is_mostly_alike | (alike == count))
    is_regular = ~is_new & (alike == count) & ((count >= 8) | (count * usual >= 1.8 * HOUR))
    is_irregular = ~is_new & ~is_steady
    hold = np.minimum(1.5 * usual, _LONGEST_STEADY_HOLD)
    hold = np.where(is_irregular, np.maximum(np.minimum(3 * longest, LONGEST_QUIET), hold), hold)
    hold = np.where(count == 0, max(_FIRST_HOLD, 2 * grid.step), hold)
    hold = np.where(is_new & by_change, np.maximum(hold, LONGEST_QUIET), hold)
    by_tick = (usual.astype(np.int64), hold.astype(np.int64), is_steady, is_regular, is_irregular, never_repeats)
    readings = np.diff(lasts, prepend=-1)
    return ReportingPace(*(np.repeat(column, readings) for column in by_tick))


def _spread(windows: Array, count: Times) -> Array:
    """Of each row of intervals: the median, the longest, and how many are near the median."""
    ordered, rows = np.sort(windows, axis=1), np.arange(len(count))  # NaN goes last
    usual = ordered[rows, np.maximum(count - 1, 0) // 2]
    alike = (np.abs(ordered - usual[:, None]) <= _JITTER * usual[:, None]).sum(axis=1)
    return np.array([usual, ordered[rows, np.maximum(count - 1, 0)], alike])
