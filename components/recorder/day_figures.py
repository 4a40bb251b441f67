"""A day's count, sum, lowest and highest of each series, built up from its ticks as they come."""

import numpy as np

from components.quantities import Array

STATISTICS = ("count", "sum", "min", "max")


def no_figures(series: int) -> Array:
    """A row for each of `STATISTICS`. NaN stands for SQL's NULL, here as in the ticks."""
    figures = np.full((len(STATISTICS), series), np.nan)
    figures[0] = 0
    return figures


def with_ticks(figures: Array, ticks: Array) -> Array:
    """`ticks` has a row for each. They are added one by one, so the sums do not depend on how a day was split."""
    count, total, lowest, highest = figures
    count = count + (ticks == ticks).sum(axis=0)
    terms = np.concatenate((total[None], ticks))
    terms[terms != terms] = 0
    total = np.where(count > 0, terms.cumsum(axis=0)[-1], np.nan)
    return np.array((count, total, np.fmin(lowest, np.fmin.reduce(ticks)), np.fmax(highest, np.fmax.reduce(ticks))))
