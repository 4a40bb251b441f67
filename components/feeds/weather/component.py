"""The weather feed of simulations and replays."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from bus.component import Component, Inbox
from bus.messages.base import Message, Tick
from bus.messages.feeds import Weather, WeatherForecast
from components.base.period import Period
from components.base.timeline import midpoints_s
from components.feeds.weather.errors import HORIZON_HOURS, ForecastErrors
from components.feeds.weather.series import TrueWeather
from components.feeds.weather.settings import WeatherSettings
from components.feeds.weather.shaping import reduce_to_highs_and_lows
from components.quantities import HOUR_S, Array

BRIGHTEST_W_PER_M2 = 1150


class WeatherFeed(Component):
    """Each forecast follows from its hour of issue alone, so there is no state to save."""

    writes = (Weather,)

    def __init__(self, weather: TrueWeather, settings: WeatherSettings, period: Period) -> None:
        self._weather = weather
        self._settings = settings
        self._step_s = period.step_s
        self._perfect = settings.forecast == "perfect"
        self._hours = HORIZON_HOURS + 24  # a whole horizon is left for as long as a forecast is in use
        self._errors = ForecastErrors(settings.seed, self._hours)
        self._recorded = None
        if settings.forecast_files and not self._perfect:
            from components.feeds.weather.recorded import RecordedForecasts  # the table reader is slow to import

            self._recorded = RecordedForecasts(settings, weather.location)
        self._issue_hour: int | None = None
        self._forecast: WeatherForecast | None = None

    def step(self, tick: Tick, inbox: Inbox) -> Sequence[Message]:
        now_s = tick.time.timestamp()
        hour = int(now_s // HOUR_S)
        issue_hour = hour - hour % self._settings.issue_hours
        if issue_hour != self._issue_hour:
            self._issue(issue_hour)
        message = Weather(
            tick=tick.tick,
            time=tick.time,
            origin=self._weather.origin,
            perfect=self._perfect,
            outdoor_c=self._weather.outdoor_c.mean(now_s - self._step_s, now_s),
            irradiance_w_per_m2=self._weather.irradiance_w_per_m2.mean(now_s - self._step_s, now_s),
            forecast=self._forecast,
        )
        return (message,)

    def _issue(self, hour: int) -> None:
        self._issue_hour = hour
        if self._recorded is None:
            self._forecast = _forecast(hour, *self._made_up(hour))
        elif found := self._recorded.at(hour, self._hours):
            outdoor_c, irradiance, self._perfect = found
            self._forecast = _forecast(hour, outdoor_c, irradiance)
        else:
            self._forecast, self._perfect = None, False

    def _made_up(self, hour: int) -> tuple[Array, Array]:
        outdoor_c = self._weather.outdoor_c.cells(hour, self._hours)
        irradiance = self._weather.irradiance_w_per_m2.cells(hour, self._hours)
        if self._perfect:
            return outdoor_c, irradiance
        outdoor_c = outdoor_c + self._errors.outdoor_k(hour)
        if (hourly_hours := self._settings.hourly_hours) < HORIZON_HOURS:
            times_s = midpoints_s(hour, self._hours, HOUR_S)
            outdoor_c = reduce_to_highs_and_lows(self._weather.location, times_s, outdoor_c, hourly_hours)
        return outdoor_c, np.minimum(irradiance * self._errors.irradiance_factor(hour), BRIGHTEST_W_PER_M2)


def _forecast(hour: int, outdoor_c: Array, irradiance_w_per_m2: Array) -> WeatherForecast:
    issued = datetime.fromtimestamp(hour * HOUR_S, UTC)
    return WeatherForecast(
        issued=issued,
        start=issued,
        step_s=HOUR_S,
        outdoor_c=outdoor_c.tolist(),
        irradiance_w_per_m2=irradiance_w_per_m2.tolist(),
    )
