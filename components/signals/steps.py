"""A quantity that is constant between changes, and its means over ticks."""

from dataclasses import dataclass

import numpy as np

from components.quantities import Array
from components.tables.table import NO_TIME, Times

DECIMALS = 9  # hides the noise of sums, so that a constant reading stays the same number


@dataclass(frozen=True)
class Steps:
    """`values[i]` holds from `starts[i]` to the next start. NaN is unknown, as is all before the first start."""

    starts: Times
    values: Array

    def at(self, times: Times) -> Array:
        """The values that hold just after these times."""
        return np.append(np.nan, self.values)[np.searchsorted(self.starts, times, side="right")]


def merged_starts(*starts: Times) -> Times:
    times = np.sort(np.concatenate(starts), kind="stable")  # sorted runs merge in linear time
    return times[np.diff(times, prepend=NO_TIME // 2) > 0]


def _tick_start(times: Times, edges: Times) -> Times:
    first, step = int(edges[0]), int(edges[1] - edges[0])
    return times - 1 - (times - 1 - first) % step


def held(times: Times, values: Array, lead: Times, hold: int, edges: Times) -> Steps:
    """Each reading stands for `lead` before its stamp, though never for an earlier tick, and then until the next."""
    previous = np.append(NO_TIME, times[:-1])
    starts = np.maximum(times - np.maximum(lead, 1), np.maximum(previous, _tick_start(times, edges)))
    expires = times + hold
    lapses = expires < np.append(starts[1:], np.iinfo(np.int64).max)
    places = np.flatnonzero(lapses) + 1
    return Steps(np.insert(starts, places, expires[lapses]), np.insert(values, places, np.nan))


def paid_out(times: Times, rates: Array, spans: Times, edges: Times) -> Steps:
    """Rates from a meter, each over the span before its stamp.

    No tick may know of a later reading, so a span that began in an earlier tick is moved on to start with the tick in
    which it was read. Nothing is lost or made up: every amount is paid out in full.
    """
    known = np.isfinite(rates)
    times, rates, spans = times[known], rates[known], spans[known]
    starts = np.maximum(times - spans, _tick_start(times, edges))
    changes = merged_starts(times - spans, starts, starts + spans)

    def total(begin: Times, end: Times, sizes: Array) -> Array:
        steps = np.bincount(np.searchsorted(changes, np.concatenate([begin, end])), np.concatenate([sizes, -sizes]))
        return np.cumsum(steps)

    paying = total(starts, starts + spans, np.ones(len(rates))) > 0
    # Between payments the rate is 0 only inside an unbroken row of readings; before the row's first it is unknown.
    follows = np.append(False, times[1:] - spans[1:] <= times[:-1])
    waiting = total(np.where(follows, times - spans, starts), starts + spans, np.ones(len(rates))) > 0
    flow = np.where(paying, total(starts, starts + spans, rates).round(DECIMALS), 0.0)
    return Steps(changes, np.where(waiting, flow, np.nan))


def tick_means(steps: Steps, edges: Times, weights: Steps | None = None, least_share: float = 0.0) -> Array:
    """Means over the known part of each tick; NaN where that is none of it, or less than `least_share`."""
    cuts = merged_starts(edges, steps.starts, *([weights.starts] if weights else []))
    cuts = cuts[(cuts >= edges[0]) & (cuts <= edges[-1])]
    values = steps.at(cuts[:-1])
    known = np.diff(cuts) * np.isfinite(values) * (np.nan_to_num(weights.at(cuts[:-1])) if weights else 1.0)
    firsts = np.searchsorted(cuts, edges[:-1])
    weight = np.add.reduceat(known, firsts)
    enough = (weight > 0) & (weight >= least_share * np.diff(edges))
    sums = np.add.reduceat(np.nan_to_num(values) * known, firsts)
    return np.where(enough, sums / np.where(enough, weight, 1), np.nan).round(DECIMALS) + 0.0


def tick_ends(steps: Steps, edges: Times) -> Array:
    return steps.at(edges[1:] - 1)
