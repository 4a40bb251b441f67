"""Forecasts the building's needs, and learns from its meters."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from bus.component import Component, Inbox, State
from bus.messages.base import Message, Tick
from bus.messages.feeds import Load, LoadForecast, Weather, WeatherForecast, YearAhead
from bus.messages.measurements import Readings
from components.base.packing import pack, unpack
from components.base.period import Period
from components.base.week import WEEK_HOURS, week_slots
from components.estimators.forecaster.first_guess import first_guess
from components.estimators.forecaster.hours import HourlyMeans
from components.estimators.forecaster.household import HouseholdForecaster
from components.estimators.forecaster.model import LoadModel
from components.estimators.forecaster.normals import Normals
from components.estimators.forecaster.score import ForecastScore
from components.estimators.forecaster.settings import ForecasterSettings
from components.feeds.weather.errors import HORIZON_HOURS, outdoor_sigma_k
from components.feeds.weather.settings import Climate
from components.feeds.weather.synthetic import SPELL_MEMORY_S
from components.horizon import average_steps
from components.plant import Plant
from components.quantities import HOUR_S, MONTH_S, Array

REST_TICKS = 24  # new weather waits this long after a forecast, which costs as much as some fifty plain ticks
BLIND_TRUST = 0.1  # the weight of an hour whose outdoor temperature had to be guessed


class Forecaster(Component):
    """`climate` is the site's `weather.synthetic`: the first guess of what its year is like."""

    reads = (Readings,)
    may_read = (Weather,)
    writes = (Load,)

    def __init__(self, plant: Plant, settings: ForecasterSettings, climate: Climate, period: Period) -> None:
        self._settings = settings
        self._zone = ZoneInfo(plant.timezone)
        self._step_s = period.step_s
        self._rest = timedelta(seconds=REST_TICKS * period.step_s)
        profile = plant.hot_water.profile if plant.hot_water else (1.0,) * 24
        self._model = LoadModel(first_guess(plant, settings, climate), profile, settings)
        self._normals = Normals(climate, plant.location)
        self._hours = HourlyMeans(5)
        self._household = HouseholdForecaster(plant)
        self._score = ForecastScore()
        self._lead_hours = np.arange(0.5, HORIZON_HOURS + settings.issue_hours, dtype=np.float64)
        self._forecast_sigma_k = outdoor_sigma_k(self._lead_hours)
        self._next_issue_s = 0.0
        self._weather_issued: datetime | None = None
        self._forecast: LoadForecast | None = None
        self._year_ahead: YearAhead | None = None
        self._errors_kw = self._score.errors_kw()

    def step(self, tick: Tick, inbox: Inbox) -> Sequence[Message]:
        readings, weather, now_s = inbox[Readings], inbox.get(Weather), tick.time.timestamp()
        # The feed's own values come first: a signature that is learned on them also suits the feed's forecasts.
        air = weather if weather is not None and weather.outdoor_c is not None and not weather.stale else readings
        values = (
            air.outdoor_c,
            air.irradiance_w_per_m2,
            readings.heating_kw,
            readings.cooling_kw,
            readings.hot_water_kw,
        )
        self._hours.add(now_s - self._step_s, now_s, values)
        self._household.add(now_s - self._step_s, now_s, readings)
        if now_s >= self._next_issue_s or (weather is not None and self._is_news(weather.forecast, tick.time)):
            self._issue(tick.time, weather)
        message = Load(
            tick=tick.tick,
            time=tick.time,
            day_ahead_error_kw=self._errors_kw[0],
            same_as_yesterday_error_kw=self._errors_kw[1],
            forecast=self._forecast,
            year_ahead=self._year_ahead,
            household=self._household.forecast,
        )
        return (message,)

    def _is_news(self, forecast: WeatherForecast | None, now: datetime) -> bool:
        if forecast is None or forecast.issued == self._weather_issued:
            return False
        return self._weather_issued is None or self._forecast is None or now - self._forecast.issued >= self._rest

    def _issue(self, now: datetime, weather: Weather | None) -> None:
        hour, every = int(now.timestamp() // HOUR_S), self._settings.issue_hours
        self._next_issue_s = (hour // every + 1) * every * HOUR_S
        forecast = weather.forecast if weather else None
        self._weather_issued = forecast.issued if forecast else None
        measured = self._hours.take()
        past, measured_kw, trust = self._screen(hour - measured.shape[1], measured)
        coming, sigma_k = self._coming_weather(hour, past, forecast, perfect=weather is not None and weather.perfect)
        whole = np.concatenate((past, coming), axis=1)
        slots = week_slots(self._zone, hour - past.shape[1], whole.shape[1])
        rows = np.concatenate(self._model.update(whole, slots, measured_kw, trust, sigma_k)) * self._settings.scale
        self._score.update(hour, measured[2:], rows[:3])
        self._errors_kw = self._score.errors_kw()
        self._publish(now, rows)
        self._household.issue(now, whole, slots, past.shape[1])
        if self._year_ahead is None or (now - self._year_ahead.issued).total_seconds() >= WEEK_HOURS * HOUR_S:
            self._year_ahead = self._months_ahead(now)

    def _screen(self, first_hour: int, measured: Array) -> tuple[Array, Array, Array]:
        """The past hours' weather without gaps, their needs without gaps, and how far each need is to be trusted."""
        weather, known = measured[:2], np.isfinite(measured)
        trust = known[2:] * float(self._settings.learn)
        self._normals.learn(first_hour, weather[0])
        if not known[:2].all():
            weather = np.where(known[:2], weather, self._normals.weather(first_hour, measured.shape[1]))
            trust *= np.where(known[0], 1, BLIND_TRUST)
        return weather, np.fmax(measured[2:], 0), trust

    def _coming_weather(
        self, hour: int, past: Array, forecast: WeatherForecast | None, perfect: bool
    ) -> tuple[Array, Array]:
        """The forecast while it lasts, then the normals; and the error of each hour's temperature."""
        count = len(self._lead_hours)
        known = np.empty((2, 0)) if forecast is None else _hours_of(forecast, hour, count)
        sigma_k = self._forecast_sigma_k * (not perfect)
        if (reach := known.shape[1]) == count:
            return known, sigma_k
        recent_c = np.concatenate((past[0], known[0]))[-24:]
        if len(recent_c) < 12 and self._model.slow_weather is not None:
            recent_c = self._model.slow_weather[0]
        if len(recent_c):
            rest = self._normals.outlook(hour + reach, count - reach, float(recent_c.mean()))
        else:
            rest = self._normals.weather(hour, count)
        unknown = np.sqrt(1 - np.exp(-2 * (self._lead_hours[reach:] + 12) * HOUR_S / SPELL_MEMORY_S))
        sigma_k[reach:] = np.maximum(self._forecast_sigma_k[reach:], self._normals.spell_sigma_k * unknown)
        return np.concatenate((known, rest), axis=1), sigma_k

    def _publish(self, issued: datetime, rows: Array) -> None:
        self._rows = rows
        heating, cooling, hot_water, heating_sigma, cooling_sigma, hot_water_sigma = rows.tolist()
        self._forecast = LoadForecast(
            issued=issued,
            start=datetime.fromtimestamp(issued.timestamp() // HOUR_S * HOUR_S, UTC),
            step_s=HOUR_S,
            heating_kw=heating,
            cooling_kw=cooling,
            hot_water_kw=hot_water,
            heating_sigma_kw=heating_sigma,
            cooling_sigma_kw=cooling_sigma,
            hot_water_sigma_kw=hot_water_sigma,
        )

    def _months_ahead(self, now: datetime) -> YearAhead:
        days = self._normals.typical_days()
        clock_ahead_h = now.astimezone(self._zone).hour - now.astimezone(UTC).hour
        needs_kw = self._model.mean_needs_kw(days, self._normals.typical_hours_utc + clock_ahead_h % 24)
        month = int(now.timestamp() // MONTH_S)
        months = np.arange(month, month + 13) % 12
        heating, cooling, hot_water = (needs_kw[:, months] * self._settings.scale).tolist()
        return YearAhead(
            issued=now,
            start=datetime.fromtimestamp(month * MONTH_S, UTC),
            step_s=MONTH_S,
            outdoor_c=days[0].mean(axis=(1, 2))[months].tolist(),
            heating_kw=heating,
            cooling_kw=cooling,
            hot_water_kw=hot_water,
        )

    def save(self) -> State:
        if self._forecast is None or self._year_ahead is None:
            return {}
        return {
            "model": self._model.save(),
            "normals": self._normals.sums.tolist(),
            "hours": self._hours.save(),
            "score": self._score.save(),
            "next_issue_s": self._next_issue_s,
            "weather_issued": self._weather_issued and self._weather_issued.isoformat(),
            "issued": self._forecast.issued.isoformat(),
            "forecast": pack(self._rows),
            "year_ahead": self._year_ahead.model_dump(mode="json"),
            "household": self._household.save(),
        }

    def load(self, state: State) -> None:
        if not state:
            return
        self._model.load(state["model"])
        self._normals.sums = np.array(state["normals"])
        self._hours.load(state["hours"])
        self._score.load(state["score"])
        self._errors_kw = self._score.errors_kw()
        self._next_issue_s = state["next_issue_s"]
        self._weather_issued = state["weather_issued"] and datetime.fromisoformat(state["weather_issued"])
        self._publish(datetime.fromisoformat(state["issued"]), unpack(state["forecast"], (6, -1)))
        self._year_ahead = YearAhead.model_validate(state["year_ahead"])
        self._household.load(state.get("household", {}))


def _hours_of(forecast: WeatherForecast, hour: int, count: int) -> Array:
    """Rows of outdoor temperature and irradiance for as many of these hours as the forecast covers."""
    start_s, step_s = forecast.start.timestamp(), forecast.step_s
    rows = np.array((forecast.outdoor_c, forecast.irradiance_w_per_m2))
    if start_s == hour * HOUR_S and step_s == HOUR_S:
        return rows[:, :count]
    covered = min(int((start_s + rows.shape[1] * step_s) // HOUR_S) - hour, count)
    if covered <= 0:
        return rows[:, :0]
    edges_s = np.arange(hour, hour + covered + 1.0) * HOUR_S
    return np.array([average_steps(start_s, step_s, row, edges_s) for row in rows])
