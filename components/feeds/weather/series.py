"""The weather as it really goes: for the simulator, and for the feed to make forecasts of.

weather = load_weather(site.weather, site.location, site.timezone, period)
weather.outdoor_c.mean(begin_s, end_s)  # one tick, in Unix seconds
weather.on_plane(45, 180).means(start_s, step_s, count)  # many ticks
"""

from dataclasses import dataclass

import numpy as np

from bus.errors import InputError
from components.base.dated_series import DatedSeries, Intervals, either
from components.base.location import Location
from components.base.period import Period
from components.base.timeline import Timeline, midpoints_s
from components.feeds.weather.settings import WeatherSettings
from components.feeds.weather.sun import clearness_from_range, plane_irradiance_w_per_m2, sun_position
from components.feeds.weather.synthetic import synthetic_weather
from components.quantities import HOUR_S, Array


@dataclass(frozen=True)
class TrueWeather:
    """Hourly means for all of time."""

    origin: str  # "synthetic", "file" or "log"
    location: Location  # an EPW's own, since its light belongs to its sun
    outdoor_c: Timeline
    irradiance_w_per_m2: Timeline  # global horizontal

    def on_plane(self, tilt_deg: float, azimuth_deg: float) -> Timeline:
        """Irradiance in W/m² on a collector or window. A wall's tilt is 90°, and south is 180°."""

        def make(first: int, count: int) -> Array:
            sun = sun_position(self.location, midpoints_s(first, count, HOUR_S))
            return plane_irradiance_w_per_m2(sun, self.irradiance_w_per_m2.cells(first, count), tilt_deg, azimuth_deg)

        return Timeline(HOUR_S, make)


def load_weather(settings: WeatherSettings, location: Location, timezone: str, period: Period) -> TrueWeather:
    """From the files, which must cover the period, or else from the synthetic climate."""
    if not settings.files:
        return TrueWeather("synthetic", location, *synthetic_weather(settings.synthetic, location, settings.seed))
    from components.feeds.weather.files import read_files  # the table reader is slow to import

    location, outdoor_c, irradiance = read_files(settings, location, timezone, period)
    return _completed("file", location, outdoor_c, irradiance)


def weather_from_log(
    location: Location, period: Period, outdoor_c: Array, irradiance_w_per_m2: Array | None = None
) -> TrueWeather:
    """From one value for each tick of the period, NaN where there is none. Gaps of any length are bridged."""
    edges_s = period.start.timestamp() + period.step_s * np.arange(len(outdoor_c) + 1.0)
    if not np.isfinite(outdoor_c).any():
        raise InputError("The log has no outdoor temperature. Map `outdoor` in [signals], or give --weather.")
    light = np.full(len(outdoor_c), np.nan) if irradiance_w_per_m2 is None else irradiance_w_per_m2
    outdoor, irradiance = (
        DatedSeries.join([Intervals(edges_s[:-1], edges_s[1:], v)], HOUR_S) for v in (outdoor_c, light)
    )
    return _completed("log", location, outdoor.endless(), Timeline(HOUR_S, irradiance.cells))


def _estimated_irradiance(location: Location, first_hour: int, outdoor_c: Array) -> Array:
    """From the range of temperature in the 24 hours around each hour."""
    days = np.lib.stride_tricks.sliding_window_view(np.pad(outdoor_c, (12, 11), mode="edge"), 24)
    sun = sun_position(location, midpoints_s(first_hour, len(outdoor_c), HOUR_S))
    return clearness_from_range(np.ptp(days, axis=1)) * sun.horizontal_w_per_m2


def without_holes(location: Location, first_hour: int, outdoor_c: Array, irradiance: Array) -> tuple[Array, Array]:
    """A forecast up to its last known temperature, with the rest interpolated or estimated. One must be known."""
    known = np.flatnonzero(np.isfinite(outdoor_c))
    outdoor_c = np.interp(np.arange(known[-1] + 1), known, outdoor_c[known])
    return outdoor_c, either(irradiance[: len(outdoor_c)], _estimated_irradiance(location, first_hour, outdoor_c))


def _completed(origin: str, location: Location, outdoor_c: Timeline, measured: Timeline) -> TrueWeather:
    def irradiance(first: int, count: int) -> Array:
        own = measured.cells(first, count)
        if np.isnan(own).any():
            estimate = _estimated_irradiance(location, first - 12, outdoor_c.cells(first - 12, count + 24))
            own = either(own, estimate[12:-12])
        return np.maximum(own, 0)

    return TrueWeather(origin, location, outdoor_c, Timeline(HOUR_S, irradiance))
