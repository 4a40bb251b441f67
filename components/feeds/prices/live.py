"""The price feed of a live run."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from bus.component import Inbox
from bus.messages.base import Message, Tick
from bus.messages.feeds import PriceForecast, Prices
from components.base.dated_series import DatedSeries
from components.base.period import Period
from components.base.timeline import Timeline
from components.feeds.prices.market import MARKET_ZONE, latest_auction
from components.feeds.prices.quotes import prices_in
from components.feeds.prices.retail import HORIZON_S, Retail
from components.feeds.prices.settings import PriceSettings
from components.feeds.services.feed import LiveFeed, reply_source
from components.feeds.services.provider import MarketDays
from components.feeds.services.reply import Reply
from components.feeds.services.watcher import Series, Watcher
from components.horizon import average, edges
from components.plant import Plant
from components.quantities import DAY_S, HOUR_S

HISTORY_DAYS = 14  # asked for too, so that later prices can be estimated from the start


def _market_days(area: str | None, now_s: float) -> MarketDays:
    today = datetime.fromtimestamp(now_s, MARKET_ZONE).date()
    return MarketDays(str(area), today - timedelta(days=HISTORY_DAYS), today, today + timedelta(days=2))


class LivePriceFeed(LiveFeed):
    """For settings with a `service`. A tick whose price is not published has an estimate, and is marked stale."""

    writes = (Prices,)

    def __init__(self, settings: PriceSettings, plant: Plant, period: Period) -> None:
        self._settings = settings
        self._plant = plant
        self._retail = Retail(plant)
        self._step_s = period.step_s
        self._series: Series = (DatedSeries.join([], self._retail.step_s),)
        quoted = settings.model_dump(
            include={"service", "url", "broker", "topic", "area", "exchange_rate", "includes_vat"}
        )
        source = reply_source(settings, lambda now_s: _market_days(settings.area, now_s), settings.area)
        super().__init__(Watcher(source, self._convert, self._series, (quoted, self._retail.step_s)))
        self._forecast: PriceForecast | None = None
        self._spot = Timeline(self._retail.step_s, self._series[0].cells)

    def _convert(self, reply: Reply) -> Series:
        return (DatedSeries.join([prices_in(reply, self._settings, self._plant)], self._retail.step_s),)

    def step(self, tick: Tick, inbox: Inbox) -> Sequence[Message]:
        now_s = tick.time.timestamp()
        begin_s, status = now_s - self._step_s, self._watcher.status(now_s)
        forecast = self._forecast
        if status.series is not self._series or (forecast and now_s >= forecast.issued.timestamp() + DAY_S):
            self._series, (history,) = status.series, status.series
            self._spot = spot = Timeline(history.step_s, history.cells)
            self._forecast = forecast = self._retail.forecast(spot, now_s, begin_s + HORIZON_S, begin_s)
        lack = self._lack(forecast, now_s)
        spot_per_mwh = electricity_per_kwh = None
        if forecast:
            tick_edges_s = edges(tick.time, self._step_s, 1) - self._step_s
            spot_per_mwh = average(forecast, forecast.spot_per_mwh, tick_edges_s).item()
            electricity_per_kwh = self._retail.electricity_per_kwh(spot_per_mwh, begin_s, now_s)
        message = Prices(
            tick=tick.tick,
            time=tick.time,
            alarms=self._alarm_edges(tick.time, status, lack),
            origin=str(self._settings.service),
            stale=lack is not None or not status.confirmed or bool(forecast and forecast.published_until < tick.time),
            spot_per_mwh=spot_per_mwh,
            spots_per_mwh=self._retail.spots_per_mwh(self._spot, begin_s, now_s),
            electricity_per_kwh=electricity_per_kwh,
            forecast=forecast,
        )
        return (message,)

    def _lack(self, forecast: PriceForecast | None, now_s: float) -> str | None:
        if forecast is None:
            return "No prices of the last weeks are known, so none can be estimated. Check prices.area."
        due_s = latest_auction(now_s - self._settings.stale_after_hours * HOUR_S).covers_until_s
        if forecast.published_until.timestamp() >= due_s - HOUR_S:  # a day by Finland's or Greece's clock ends sooner
            return None
        return f"Prices from {forecast.published_until:%Y-%m-%d %H:%M} UTC are overdue. Estimates stand in for them."
