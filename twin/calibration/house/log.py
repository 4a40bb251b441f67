"""A screened log as the house's fits read it: by the tick, by the hour and by the day, with its weather."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
import pandas as pd

from bus.errors import InputError
from components.base.period import Period
from components.feeds.weather.series import TrueWeather, load_weather, weather_from_log
from components.quantities import DAY_S, HOUR_S, Array
from twin.calibration.history import ScreenedLog
from twin.site.model import Site

_AT_THE_END = ("room_c", "floor_c", "cylinder_c")
_SAME_WEATHER_K = 2.5  # the scatter between a station and a sensor on the house's wall
_WHOLE = 0.8  # the share of an hour or a day that must be logged
_SPELLS, _LONGEST_SPELL_DAYS = 25, 5
_LEAST_HEATING = 0.08  # of the coldest days' heat: on milder days people open windows


@dataclass(frozen=True)
class HouseLog:
    """What lies after `until` only tests the fit. A signal that the log lacks is a column of NaN."""

    site: Site
    history: ScreenedLog
    until: datetime | None

    def has(self, *fields: str) -> bool:
        return all(np.isfinite(self.seen[field]).any() for field in fields)

    @property
    def has_sun(self) -> bool:
        """Whether a sensor or a weather file gives the sun. Otherwise it is only estimated."""
        is_in_files = any(file.suffix.lower() == ".epw" for file in self.site.weather.files)
        return self.has("irradiance_w_per_m2") or (is_in_files and self.weather.origin == "file")

    @cached_property
    def seen(self) -> ScreenedLog:
        return self.history.until(self.until) if self.until else self.history

    @cached_property
    def period(self) -> Period:
        """Of `hours`, whose steps are the whole ticks nearest to an hour."""
        ticks, step_s = self.history.readings.index, self.history.step_s
        start = (ticks[0] - pd.Timedelta(seconds=step_s)).to_pydatetime()
        return Period(start=start, step_s=self._ticks_an_hour * step_s, ticks=max(len(ticks) // self._ticks_an_hour, 1))

    @cached_property
    def weather(self) -> TrueWeather:
        """The site's files if they hold the log's own days, and not a typical year or another; else the log's."""
        site = self.site
        with suppress(InputError):  # they do not cover the log
            if site.weather.files:
                given = load_weather(site.weather, site.location, site.timezone, self.period)
                logged_c = self.history["outdoor_c"]
                given_c = given.outdoor_c.means(self.period.start.timestamp(), self.history.step_s, len(logged_c))
                if np.nanstd(given_c - logged_c) < _SAME_WEATHER_K:
                    return given
        ticks = Period(start=self.period.start, step_s=self.history.step_s, ticks=len(self.history.readings))
        return weather_from_log(site.location, ticks, self.history["outdoor_c"], self.history["irradiance_w_per_m2"])

    @cached_property
    def hours(self) -> pd.DataFrame:
        """The whole log. Beside its fields it has `seen`, and `heated` for the hours of the heating season."""
        period, size = self.period, self._ticks_an_hour
        count = period.ticks or 0
        ticks = self.history.readings.iloc[: count * size]
        groups = ticks.groupby(np.arange(len(ticks)) // size)
        hours = groups.mean().where(groups.count() >= _WHOLE * size)
        for field in ticks.columns.intersection(list(_AT_THE_END)):
            hours[field] = groups[field].nth(-1).to_numpy()
        if "heat_pump_starts" in hours:
            hours["heat_pump_starts"] *= size
        hours.index = ends = pd.DatetimeIndex([period.time_of(number) for number in range(count)])
        sun = self.weather.irradiance_w_per_m2.means(period.start.timestamp(), period.step_s, count)
        hours["irradiance_w_per_m2"] = hours.get("irradiance_w_per_m2", pd.Series(np.nan, hours.index)).fillna(
            pd.Series(sun, hours.index)
        )
        hours["seen"] = ends <= pd.Timestamp(self.until or ends[-1])
        daily_kw = hours.get("heating_kw", pd.Series(0.0, hours.index)).rolling("24h").mean()
        hours["heated"] = daily_kw > _LEAST_HEATING * daily_kw[hours["seen"]].quantile(0.95)
        return hours

    def hourly(self, field: str) -> Array:
        return np.asarray(self.hours.get(field, np.full(len(self.hours), np.nan)), float)

    def loop_hourly(self, field: str) -> Array:
        """A temperature of the heating water. Ticks that charge the cylinder are bridged: many a sensor sees both."""
        size, diverted = self._ticks_an_hour, self.history["diverter_fraction"] > 0
        water_c = pd.Series(self.history[field])
        water_c = water_c.mask(diverted).interpolate(limit_direction="both").where(water_c.notna())
        return np.asarray(water_c.groupby(water_c.index // size).mean(), float)[: len(self.hours)]

    def heating_hours(self, **series: Array) -> pd.DataFrame:
        """Hourly series by the row's number, in the fitted hours of the heating season in which all are known."""
        return pd.DataFrame(series)[np.asarray(self.hours["seen"] & self.hours["heated"])].dropna()

    def heating_days(self, **series: Array) -> pd.DataFrame:
        """The same as the means of whole days."""
        hours = self.heating_hours(**series)
        by_day = hours.groupby(hours.index.to_numpy() * self.period.step_s // DAY_S)
        return by_day.mean()[by_day.size() * self.period.step_s >= _WHOLE * DAY_S]

    def heating_spells(self, **series: Array) -> pd.DataFrame:
        """The same over several days, if the log is long: heat that is stored overnight then counts for less."""
        days = self.heating_days(**series)
        return days.groupby(days.index // int(np.clip(len(days) // _SPELLS, 1, _LONGEST_SPELL_DAYS))).mean()

    @property
    def _ticks_an_hour(self) -> int:
        return max(round(HOUR_S / self.history.step_s), 1)
