"""The price feed of simulations and replays."""

import math
from collections.abc import Sequence

from bus.component import Component, Inbox
from bus.messages.base import Message, Tick
from bus.messages.feeds import PriceForecast, Prices
from components.base.period import Period
from components.feeds.prices.market import Auction, latest_auction
from components.feeds.prices.retail import HORIZON_S, Retail
from components.feeds.prices.series import TruePrices
from components.feeds.prices.settings import PriceSettings
from components.plant import Plant


class PriceFeed(Component):
    """Each forecast follows from its auction alone, so there is no state to save."""

    writes = (Prices,)

    def __init__(self, prices: TruePrices, settings: PriceSettings, plant: Plant, period: Period) -> None:
        self._prices = prices
        self._retail = Retail(plant)
        self._step_s = period.step_s
        self._perfect = settings.forecast == "perfect"
        self._auction = Auction(math.inf, math.inf, math.inf)
        self._forecast: PriceForecast | None = None

    def step(self, tick: Tick, inbox: Inbox) -> Sequence[Message]:
        now_s = tick.time.timestamp()
        if not self._auction.published_s <= now_s < self._auction.next_s:
            self._issue(latest_auction(now_s))
        spot = self._prices.spot_per_mwh.mean(now_s - self._step_s, now_s)
        known = not math.isnan(spot)  # a run with no end can outlast its files
        message = Prices(
            tick=tick.tick,
            time=tick.time,
            origin=self._prices.origin,
            perfect=self._perfect,
            stale=not known,
            spot_per_mwh=spot if known else None,
            spots_per_mwh=self._retail.spots_per_mwh(self._prices.spot_per_mwh, now_s - self._step_s, now_s),
            electricity_per_kwh=self._retail.electricity_per_kwh(spot, now_s - self._step_s, now_s) if known else None,
            forecast=self._forecast,
        )
        return (message,)

    def _issue(self, auction: Auction) -> None:
        all_known = self._perfect or self._prices.origin == "tariff"
        known_until_s = auction.published_s + HORIZON_S if all_known else auction.covers_until_s
        self._auction = auction
        issued_s = auction.published_s
        self._forecast = self._retail.forecast(self._prices.spot_per_mwh, issued_s, known_until_s, begin_s=issued_s)
