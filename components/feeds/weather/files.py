"""The true weather from one EPW year, or from dated tables and saved replies."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bus.errors import InputError
from components.base.dated_series import DatedSeries, Intervals, cover, whole_offset_s
from components.base.location import Location
from components.base.period import Period
from components.base.timeline import Timeline
from components.feeds.replies import looks_like_reply, read_reply
from components.feeds.weather.daylight import in_step_with_sun
from components.feeds.weather.replies import hours_in
from components.feeds.weather.settings import WeatherSettings
from components.quantities import DAY_S, HOUR_S, Array
from components.tables.epw import Station
from components.tables.reader import naming, tell_assumptions
from components.tables.table import SECOND, Series
from components.tables.unpack import lone_content
from components.tables.weather_files import read_weather

_NOTHING = Intervals(np.empty(0), np.empty(0), np.empty(0))


class _File(NamedTuple):
    outdoor_c: Intervals
    irradiance_w_per_m2: Intervals
    station: Station | None = None


def read_files(
    settings: WeatherSettings, location: Location, timezone: str, period: Period
) -> tuple[Location, Timeline, Timeline]:
    """The place, a temperature for all of time, and the irradiance, which is NaN where the files have none."""
    files = [_read(path, settings, location, timezone) for path in settings.files]
    outdoor = DatedSeries.join([file.outdoor_c for file in files], HOUR_S).bridged(settings.max_gap_hours * HOUR_S)
    light = DatedSeries.join([file.irradiance_w_per_m2 for file in files], HOUR_S)
    if station := next((file.station for file in files if file.station), None):
        if len(files) > 1:
            raise InputError("weather.files: an EPW year repeats onto all dates, so it must be the only weather file.")
        year_s, offset_s = files[0].outdoor_c.start_s, station.utc_offset_hours * HOUR_S
        new_year = date(2000 if year_s[0] + offset_s < _start_s(2001) else 2001, 1, 1)
        begin_s = _start_s(new_year.year) - offset_s
        outdoor.require(begin_s, begin_s + 365 * DAY_S, str(settings.files[0]), "An EPW file must hold a whole year.")
        place = Location(latitude_deg=station.latitude_deg, longitude_deg=station.longitude_deg)
        return place, outdoor.typical(new_year, offset_s), light.typical(new_year, offset_s)
    checked = cover(outdoor, period, settings.repeat, timezone, "weather")
    if settings.repeat is None:
        return location, outdoor.endless(), Timeline(HOUR_S, light.cells)
    # Light repeats only where the temperature does, so that the two stay of the same day.
    repeated = light.typical(settings.repeat, whole_offset_s(settings.repeat, timezone))

    def irradiance(first: int, count: int) -> Array:
        return np.where(np.isnan(outdoor.cells(first, count)), repeated.cells(first, count), light.cells(first, count))

    return location, checked, Timeline(HOUR_S, irradiance)


def _start_s(year: int) -> float:
    return (date(year, 1, 1) - date(1970, 1, 1)).total_seconds()


def _read(path: Path, settings: WeatherSettings, location: Location, timezone: str) -> _File:
    with naming(path):
        if looks_like_reply(body := lone_content(path)):
            outdoor, light = hours_in(read_reply(body), location)
            return _File(outdoor.intervals(), light.intervals())
    weather = in_step_with_sun(read_weather(path, settings, timezone), location)
    tell_assumptions(weather.table)
    return _File(_intervals(weather.outdoor_c), _intervals(weather.irradiance_w_per_m2), weather.station)


def _intervals(series: Series | None) -> Intervals:
    return _NOTHING if series is None else Intervals(series.times / SECOND, series.stops / SECOND, series.values)
