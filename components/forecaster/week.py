"""The pattern of the week: by how much each hour's need departs from the signature."""

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from components.forecaster.signature import NEEDS
from components.quantities import HOUR_S, Array

Slots = NDArray[np.intp]
WEEK_HOURS = 168
TINY_KW = 1e-6

_WORKDAY = np.arange(7) < 5
# Which days pool their readings: all; workdays or weekends; each alone.
_POOLS = np.stack((np.ones((7, 7)), _WORKDAY[:, None] == _WORKDAY, np.eye(7)))[:, None, None]
# How far each of those steps is expected to move each need. Hot water follows habit, not weather.
_SPREADS = np.array([[0.15, 0.15, 1.0], [0.2, 0.2, 0.4], [0.03, 0.03, 0.1]])[:, :, None, None]
_SLOTS = np.arange(6 * WEEK_HOURS) % WEEK_HOURS


def week_slots(zone: ZoneInfo, first_hour: int, count: int) -> Slots:
    """Each hour's place in the week by the site's clock, from 0 at Monday's midnight."""

    def slot(hour: int) -> int:
        local = datetime.fromtimestamp(hour * HOUR_S, zone)
        return local.weekday() * 24 + local.hour

    first = slot(first_hour)
    slots = _SLOTS[first : first + count]
    if slots[-1] == slot(first_hour + count - 1):
        return slots
    return np.array([slot(hour) for hour in range(first_hour, first_hour + count)])  # the clock changes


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
        doubt_kwh = (scatter_kw[:, :, None] + TINY_KW) / _SPREADS**2
        expected_kwh = pooled[:, 1] + doubt_kwh
        factors = self._prior
        for level in range(len(_POOLS)):
            factors = (pooled[level, 0] + doubt_kwh[level] * factors) / expected_kwh[level]
        self.factors = factors.reshape(NEEDS, WEEK_HOURS)
