"""The ground's past load, and its aggregation into few spells that leave the ground as the whole history does."""

from typing import NamedTuple

import numpy as np

from components.borefield.settings import EarlierLoad
from components.quantities import HOUR_S, Array


class LoadHistory(NamedTuple):
    """`heat_kw[i]` went into the ground from `edges_s[i]` to `edges_s[i + 1]`, in Unix seconds. NaN is unknown."""

    edges_s: Array
    heat_kw: Array


def aggregated(history: LoadHistory, shortest_s: float, per_level: int) -> list[EarlierLoad]:
    """Spells that hold the same energy, oldest first. The history must have no unknown value.

    Going back from the end, the spells double in length after every `per_level` of them, since the ground forgets
    the detail of what is long ago (Claesson and Javed 2012).
    """
    first_s, last_s = history.edges_s[[0, -1]]
    levels = int(np.ceil(np.log2((last_s - first_s) / (shortest_s * per_level) + 1)))
    ages_s = np.cumsum(np.repeat(shortest_s * 2.0 ** np.arange(levels), per_level))
    ages_s = np.concatenate(([last_s - first_s], ages_s[ages_s < last_s - first_s - 1e-3][::-1], [0.0]))
    energy_kj = np.concatenate(([0.0], np.cumsum(history.heat_kw * np.diff(history.edges_s))))
    lengths_s = -np.diff(ages_s)
    heat_kw = np.diff(np.interp(last_s - ages_s, history.edges_s, energy_kj)) / lengths_s
    return [
        EarlierLoad(hours=length_s / HOUR_S, heat_kw=round(spell_kw, 6))
        for length_s, spell_kw in zip(lengths_s.tolist(), heat_kw.tolist(), strict=True)
    ]
