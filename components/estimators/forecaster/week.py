"""The pattern of the week: by how much each hour's need departs from the signature."""

from collections.abc import Sequence

import numpy as np

from components.base.week import WEEK_HOURS, Slots
from components.estimators.forecaster.signature import NEEDS
from components.quantities import Array

TINY_KW = 1e-6

_WORKDAY = np.arange(7) < 5
# Which days pool their readings: all; workdays or weekends; each alone.
_POOLS = np.stack((np.ones((7, 7)), _WORKDAY[:, None] == _WORKDAY, np.eye(7)))[:, None, None]
# How far each of those steps is expected to move each need. Hot water follows habit, not weather.
_SPREADS = np.array([[0.15, 0.15, 1.0], [0.2, 0.2, 0.4], [0.03, 0.03, 0.1]])[:, :, None, None]


class WeekPattern:
    """Ratios of measured to expected energy. Each leans on the coarser one until it has readings of its own."""

    def __init__(self, hot_water_profile: Sequence[float]) -> None:
        self._prior = np.ones((NEEDS, 1, 24))
        self._prior[2, 0] = 0.1 + 0.9 * np.array(hot_water_profile) / np.mean(hot_water_profile)
        self.sums = np.zeros((2, NEEDS, WEEK_HOURS))  # measured, expected
        self.solve(np.zeros((NEEDS, 1)))

    def learn(self, slots: Slots, measured_kw: Array, expected_kw: Array, keep: float) -> None:
        self.sums *= keep
        self.sums[:, :, slots] += (measured_kw, expected_kw)

    def solve(self, scatter_kw: Array) -> None:
        """`scatter_kw` is a column with each need's hourly variance over its mean: the noisier, the more doubt."""
        pooled = _POOLS @ self.sums.reshape(2, NEEDS, 7, 24)
        prior_kwh = (scatter_kw[:, :, None] + TINY_KW) / _SPREADS**2
        expected_kwh = pooled[:, 1] + prior_kwh
        factors = self._prior
        for level in range(len(_POOLS)):
            factors = (pooled[level, 0] + prior_kwh[level] * factors) / expected_kwh[level]
        self.factors = factors.reshape(NEEDS, WEEK_HOURS)
