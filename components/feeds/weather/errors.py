"""How wrong a weather forecast is."""

import numpy as np

from components.base.timeline import noise
from components.quantities import HOUR_S, Array

HORIZON_HOURS = 7 * 24
NEAR_SIGMA_K = 1.2
GROWTH_K_PER_DAY = 0.5
POOL_HOURS = 2**14
POOL_STRIDE = 7919  # a prime, so that issues fall all over the pool


def growing_sigma_k(lead_hours: Array) -> Array:
    return GROWTH_K_PER_DAY * lead_hours / 24


def outdoor_sigma_k(lead_hours: Array) -> Array:
    """1.2 K at once, 1.3 K at 24 h and 1.4 K at 36 h, as the Danish Meteorological Institute's in winter 2010-11.

    Over six days it comes to 2.1 K, as in the two forecasts that Laferrière and Cimmino (2019) show.
    """
    return np.hypot(NEAR_SIGMA_K, growing_sigma_k(lead_hours))


class ForecastErrors:
    """Seeded errors of forecasts of a fixed length. An hour is a count of hours since 1970.

    One part belongs to the hour that is forecast, so that successive issues share it, as real ones do. The part that
    grows with lead time is new in each issue.
    """

    def __init__(self, seed: int, hours: int) -> None:
        lead_hours = np.arange(0.5, hours, dtype=np.float64)
        self._hours = hours
        self._shared = noise(seed, 5, HOUR_S, 8 * HOUR_S)
        self._pool = noise(seed, 6, HOUR_S, 24 * HOUR_S).cells(0, POOL_HOURS + hours)
        self._growing_k = growing_sigma_k(lead_hours)
        self._cloud = 0.2 + 0.03 * lead_hours / 24  # assumed: the relative error of irradiance

    def outdoor_k(self, issue_hour: int) -> Array:
        return NEAR_SIGMA_K * self._shared.cells(issue_hour, self._hours) + self._growing_k * self._draw(issue_hour)

    def irradiance_factor(self, issue_hour: int) -> Array:
        return 1 + np.tanh(self._cloud * self._draw(issue_hour + POOL_HOURS // 2))

    def _draw(self, number: int) -> Array:
        offset = number * POOL_STRIDE % POOL_HOURS
        return self._pool[offset : offset + self._hours]
