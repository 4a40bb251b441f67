"""From prices as a source quotes them to the tariff's currency, without tax."""

import numpy as np

from bus.errors import InputError
from components.base.dated_series import Intervals
from components.feeds.prices.settings import PriceSettings
from components.feeds.services.reply import Reply
from components.plant import Plant
from components.plant.tariff.rates import Rates


def as_billed(prices: Intervals, currency: str | None, taxed: bool, settings: PriceSettings, plant: Plant) -> Intervals:
    """`currency` and `taxed` are what the source says of itself."""
    tariff = plant.tariff
    if settings.exchange_rate is None and currency not in (None, tariff.currency) and tariff.follows_spot:
        raise InputError(
            f"the prices are in {currency} and the tariff is in {tariff.currency}; "
            "set prices.exchange_rate, or change tariff.currency"
        )
    values = prices.values * (settings.exchange_rate or 1)
    if taxed if settings.includes_vat is None else settings.includes_vat:
        rates = Rates(tariff, plant.timezone)
        values = values / (1 + np.array([rates.at(time_s).rate.tax["spot"] for time_s in prices.start_s.tolist()]))
    return Intervals(prices.start_s, prices.end_s, values)


def prices_in(reply: Reply, settings: PriceSettings, plant: Plant) -> Intervals:
    if reply.end_s is None:
        raise InputError(f"this is weather from {reply.service}, not prices")
    return as_billed(
        Intervals(reply.start_s, reply.end_s, reply.series["price"]), reply.currency, False, settings, plant
    )
