"""Spot prices as they really go, for the feed to publish as they become known."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from components.base.dated_series import DatedSeries, cover
from components.base.period import Period
from components.base.timeline import Timeline
from components.feeds.prices.settings import PriceSettings
from components.feeds.prices.synthetic import synthetic_spot
from components.plant import Plant
from components.quantities import HOUR_S


@dataclass(frozen=True)
class TruePrices:
    origin: str  # "synthetic", "file", or "tariff" for a flat price
    spot_per_mwh: Timeline  # without tax, at the billing resolution; NaN beyond the files


def load_prices(settings: PriceSettings, plant: Plant, period: Period) -> TruePrices:
    """From the files, which must cover the period, or else the tariff's flat price or the synthetic market."""
    step_s = plant.tariff.billing_minutes * 60
    if settings.files:
        from components.feeds.prices.files import read_file  # the table reader is slow to import

        parts = [read_file(path, settings, plant) for path in settings.files]
        history = DatedSeries.join(parts, step_s).bridged(settings.max_gap_hours * HOUR_S)
        return TruePrices("file", cover(history, period, settings.repeat, plant.timezone, "prices"))
    if (flat := plant.tariff.flat_per_kwh) is not None and not plant.tariff.follows_spot:
        return TruePrices("tariff", Timeline(step_s, lambda first, count: np.full(count, 1000.0 * flat)))
    local = period.start.astimezone(ZoneInfo(plant.timezone))
    standard_offset_s = sum(sign * d.total_seconds() for sign, d in ((1, local.utcoffset()), (-1, local.dst())) if d)
    hourly = synthetic_spot(settings.synthetic, settings.seed, standard_offset_s)
    return TruePrices("synthetic", Timeline(step_s, lambda first, count: hourly.means(first * step_s, step_s, count)))
