"""The weather feed of a live run."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from bus.component import Inbox
from bus.messages.base import Message, Tick
from bus.messages.feeds import Weather, WeatherForecast
from components.base.dated_series import DatedSeries
from components.base.location import Location
from components.base.period import Period
from components.feeds.services.feed import LiveFeed, reply_source
from components.feeds.services.watcher import Series, Watcher
from components.feeds.weather.replies import hours_in
from components.feeds.weather.series import without_holes
from components.feeds.weather.settings import WeatherSettings
from components.horizon import average_steps
from components.quantities import DAY_S, HOUR_S

LONGEST_HOURS = 10 * 24


class LiveWeatherFeed(LiveFeed):
    """For settings with a `service`. Each reply is laid over the earlier ones, which fill what it lacks."""

    writes = (Weather,)

    def __init__(self, settings: WeatherSettings, location: Location, period: Period) -> None:
        self._settings = settings
        self._location = location
        self._step_s = period.step_s
        self._series: Series = (DatedSeries.join([], HOUR_S),) * 2
        identity = ("weather", settings.service, settings.url, settings.broker, settings.topic, location)
        source = reply_source(settings, lambda _: location)
        super().__init__(Watcher(source, lambda r: hours_in(r, location), self._series, identity))
        self._forecast: WeatherForecast | None = None

    def step(self, tick: Tick, inbox: Inbox) -> Sequence[Message]:
        now_s = tick.time.timestamp()
        status = self._watcher.status(now_s)
        if status.series is not self._series:
            self._series, self._forecast = status.series, self._issue(status.series, tick.time)
        forecast = self._forecast
        if forecast and now_s >= forecast.start.timestamp() + HOUR_S * len(forecast.outdoor_c):
            forecast = None
        age_hours = (now_s - (status.issued_s or now_s)) / HOUR_S
        lack = None
        if forecast is None:
            lack = "No weather forecast covers the present. Loads are forecast from the climate until one comes."
        elif age_hours > self._settings.stale_after_hours:
            lack = f"The weather forecast is {age_hours:.0f} hours old. It is used until a newer one comes."
        outdoor_c, irradiance = self._over_tick(forecast, now_s) if forecast else (None, None)
        message = Weather(
            tick=tick.tick,
            time=tick.time,
            alarms=self._alarm_edges(tick.time, status, lack),
            origin=str(self._settings.service),
            stale=lack is not None or not status.confirmed,
            outdoor_c=outdoor_c,
            irradiance_w_per_m2=irradiance,
            forecast=forecast,
        )
        return (message,)

    def _issue(self, series: Series, now: datetime) -> WeatherForecast | None:
        """From the start of this tick to the last hour known. None if nothing is known of the next day."""
        outdoor, light = series
        first = math.floor((now.timestamp() - self._step_s) / HOUR_S)
        outdoor_c = outdoor.cells(first, LONGEST_HOURS)
        if np.isnan(outdoor_c[: math.ceil((self._step_s + DAY_S) / HOUR_S)]).all():
            return None
        outdoor_c, irradiance = without_holes(self._location, first, outdoor_c, light.cells(first, LONGEST_HOURS))
        return WeatherForecast(
            issued=now,
            start=datetime.fromtimestamp(first * HOUR_S, UTC),
            step_s=HOUR_S,
            outdoor_c=outdoor_c.tolist(),
            irradiance_w_per_m2=irradiance.tolist(),
        )

    def _over_tick(self, forecast: WeatherForecast, now_s: float) -> tuple[float, float]:
        edges_s = np.array([now_s - self._step_s, now_s])
        outdoor_c, irradiance = (
            average_steps(forecast.start.timestamp(), HOUR_S, np.array(values), edges_s).item()
            for values in (forecast.outdoor_c, forecast.irradiance_w_per_m2)
        )
        return outdoor_c, irradiance
