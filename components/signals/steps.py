"""A quantity that is constant between changes, and its means over ticks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from components.quantities import Array
from components.tables.table import NO_TIME, Times

DECIMALS = 9  # hides the noise of sums, so that a constant reading stays the same number
NEVER = np.iinfo(np.int64).max


class TickGrid(NamedTuple):
    """Where ticks begin: at `origin`, and whole steps before and after it. In microseconds."""

    origin: int
    step: int

    @classmethod
    def of(cls, edges: Times) -> "TickGrid":
        return cls(int(edges[0]), int(edges[1] - edges[0]))

    def start_of(self, times: Any) -> Any:
        """The start of the tick that holds each time. A time on an edge belongs to the tick that it ends."""
        return times - 1 - (times - 1 - self.origin) % self.step


@dataclass(frozen=True)
class Steps:
    """`values[i]` holds from `starts[i]` to the next start. NaN is unknown, as is all before the first start."""

    starts: Times
    values: Array

    def at(self, times: Times) -> Array:
        """The values that hold just after these times."""
        if times is self.starts:
            return self.values
        return np.append(np.nan, self.values)[np.searchsorted(self.starts, times, side="right")]

    def within(self, edges: Times) -> "Steps":
        """From the first edge up to the last, without the starts at which nothing changes."""
        first, last = np.searchsorted(self.starts, [edges[0] + 1, edges[-1]])
        values = np.append(self.values[first - 1] if first else np.nan, self.values[first:last])
        changes = np.append(True, values[1:] != values[:-1])
        return Steps(np.append(edges[0], self.starts[first:last])[changes], values[changes])


def merged_starts(*starts: Times) -> Times:
    times = np.sort(np.concatenate(starts), kind="stable")  # sorted runs merge in linear time
    return times[np.diff(times, prepend=NO_TIME // 2) > 0]


def combined(rule: Callable[..., Array], *inputs: Steps) -> Steps:
    """A function of several quantities at each moment, since the mean of a product is not the product of the means."""
    starts = inputs[0].starts if len(inputs) == 1 else merged_starts(*(one.starts for one in inputs))
    return Steps(starts, rule(*(one.at(starts) for one in inputs)))


def held(times: Times, values: Array, lead: Times, hold: Times, grid: TickGrid) -> Steps:
    """Each reading stands for `lead` before its stamp, though never for an earlier tick, and then until the next."""
    previous = np.append(NO_TIME, times[:-1])
    starts = np.maximum(times - np.maximum(lead, 1), np.maximum(previous, grid.start_of(times)))
    expires = times + hold
    lapses = expires < np.append(starts[1:], NEVER)
    places = np.flatnonzero(lapses) + 1
    return Steps(np.insert(starts, places, expires[lapses]), np.insert(values, places, np.nan))


def overlaid(starts: Times, stops: Times, rates: Array) -> Steps:
    """The sum of rates that each hold for a span; NaN where none does."""
    changes = merged_starts(starts, stops)
    places = np.searchsorted(changes, np.concatenate([starts, stops]))
    count, total = (
        np.cumsum(np.bincount(places, np.concatenate([sizes, -sizes]))) for sizes in (np.ones(len(rates)), rates)
    )
    return Steps(changes, np.where(count > 0, total.round(DECIMALS), np.nan))


def tick_sums(steps: Steps, edges: Times, weights: Steps | None = None) -> tuple[Array, Array]:
    """For each tick, the integral over its known part, and the length of that part in microseconds."""
    cuts = merged_starts(edges, steps.starts, *([weights.starts] if weights else []))
    cuts = cuts[(cuts >= edges[0]) & (cuts <= edges[-1])]
    values = steps.at(cuts[:-1])
    is_known = np.isfinite(values)
    known = np.diff(cuts) * is_known * (np.fmax(weights.at(cuts[:-1]), 0) if weights else 1.0)
    firsts = np.searchsorted(cuts, edges[:-1])
    return np.add.reduceat(np.where(is_known, values, 0) * known, firsts), np.add.reduceat(known, firsts)


def tick_means(steps: Steps, edges: Times, weights: Steps | None = None, least_share: float = 0.0) -> Array:
    """Means over the known part of each tick; NaN where that is none of it, or less than `least_share`."""
    sums, known = tick_sums(steps, edges, weights)
    enough = (known > 0) & (known >= least_share * np.diff(edges))
    return np.where(enough, sums / np.where(enough, known, 1), np.nan).round(DECIMALS) + 0.0


def tick_ends(steps: Steps, edges: Times) -> Array:
    return steps.at(edges[1:] - 1)
