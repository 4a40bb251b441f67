"""A seeded day-ahead market for sites without price files. It does not follow the weather."""

import numpy as np

from components.base.timeline import Timeline, midpoints_s, noise
from components.feeds.prices.settings import Market
from components.quantities import DAY_S, HOUR_S, YEAR_S, Array

WEEKEND_LEVEL = 0.75
LEVEL_MEMORY_S = 2 * DAY_S
HOURLY_MEMORY_S = 3 * HOUR_S


def _daily_shape() -> Array:
    """A morning and an evening peak over a night trough: mean 0, highest 1."""
    hour = np.arange(24) + 0.5
    shape = sum(
        height * np.exp(-0.5 * ((hour - at) / width) ** 2)
        for height, at, width in ((0.8, 8.5, 1.8), (0.45, 13.0, 3.0), (1.0, 18.5, 2.2))
    )
    centred: Array = shape - np.mean(shape)
    return centred / float(centred.max())


def synthetic_spot(market: Market, seed: int, utc_offset_s: float) -> Timeline:
    """Hourly spot prices for a MWh, with peaks by the site's standard time."""
    levels = noise(seed, 3, HOUR_S, LEVEL_MEMORY_S)
    jitter = noise(seed, 4, HOUR_S, HOURLY_MEMORY_S)
    shape = _daily_shape()

    def make(first: int, count: int) -> Array:
        local_s = midpoints_s(first, count, HOUR_S) + utc_offset_s
        weekend = (local_s // DAY_S + 3) % 7 >= 5
        week = np.where(weekend, WEEKEND_LEVEL, 1) / ((5 + 2 * WEEKEND_LEVEL) / 7)
        season = 1 + market.seasonal_swing * np.cos(2 * np.pi * (local_s - 15 * DAY_S) / YEAR_S)
        level = np.exp(market.volatility * levels.cells(first, count) - market.volatility**2 / 2)
        hour = 1 + market.daily_swing * shape[(local_s // HOUR_S % 24).astype(np.intp)]
        hour += 0.3 * market.volatility * jitter.cells(first, count)
        return np.asarray(market.mean_per_mwh * season * week * level * hour).round(2)

    return Timeline(HOUR_S, make)
