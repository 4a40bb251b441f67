"""Spot prices from market exports and saved replies."""

from pathlib import Path

from components.base.dated_series import Intervals
from components.feeds.prices.quotes import as_billed, prices_in
from components.feeds.prices.settings import PriceSettings
from components.feeds.replies import looks_like_reply, read_reply
from components.plant import Plant
from components.tables.price_files import read_prices
from components.tables.reader import naming, tell_assumptions
from components.tables.table import SECOND
from components.tables.unpack import lone_content


def read_file(path: Path, settings: PriceSettings, plant: Plant) -> Intervals:
    with naming(path):
        if looks_like_reply(body := lone_content(path)):
            return prices_in(read_reply(body, settings.area), settings, plant)
        prices = read_prices(path, settings, plant.timezone)
        tell_assumptions(prices.table)
        quoted = Intervals(prices.per_mwh.times / SECOND, prices.per_mwh.stops / SECOND, prices.per_mwh.values)
        return as_billed(quoted, prices.currency, bool(prices.includes_tax), settings, plant)
