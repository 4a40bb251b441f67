"""Checks a weather table's sunlight against the sun, since files seldom say which hour a stamp stands for.

Clouds only dim the light, so two things show a wrong time in any weather: more light than reaches the top of the
atmosphere, and darkness while the sun is well up.
"""

from dataclasses import replace

import numpy as np

from components.base.location import Location
from components.feeds.weather.sun import sun_position
from components.quantities import Array
from components.tables.table import HOUR, MINUTE, SECOND, Ints, Series, usual_step
from components.tables.weather_files import WeatherTable

_MOST_CLEAR, _LEAST_CLEAR = 0.85, 0.02  # assumed bounds on global over extraterrestrial horizontal irradiance
_TWILIGHT_W_PER_M2 = 5.0
_TOLERATED = 0.002  # the share of all light that may lie outside those bounds
_MAX_ROWS = 1500
_HALF_HOURS = np.arange(-24, 25) * 30 * MINUTE


def in_step_with_sun(weather: WeatherTable, site: Location | None) -> WeatherTable:
    """With the light moved by up to one row, if the sun demands it. A larger shift is only reported.

    The place is the one that the file states, or else the site's, unless that was left at its default.
    """
    light = weather.irradiance_w_per_m2
    place = weather.location or (site if site != Location() else None)
    if light is None or place is None or weather.station or not 0 < (step := usual_step(light.times)) <= 3 * HOUR:
        return weather
    rows = np.flatnonzero(np.isfinite(light.values))
    rows = rows if len(rows) <= _MAX_ROWS else _spread(rows)
    values = light.values[rows]
    if values.sum() < 100 or (fault := _misfit(values, _extraterrestrial(light, rows, place, 0))) <= _TOLERATED:
        return weather
    within_row = [] if weather.has_intervals else [step // 2, step, -step]
    for shifts in (within_row, _HALF_HOURS.tolist()):
        tops = {shift: _extraterrestrial(light, rows, place, shift) for shift in shifts}
        misfits = {shift: _misfit(values, top) for shift, top in tops.items()}
        fitting = [shift for shift, misfit in misfits.items() if misfit <= min(fault / 3, 2.5 * _TOLERATED)]
        if fitting:
            break
    else:
        return _noted(weather, "The sunlight does not fit the sun at this place; check location and timezone.")
    shift = max(fitting, key=lambda shift: values @ tops[shift] / (np.linalg.norm(tops[shift]) or np.inf))
    way = f"{abs(shift) / MINUTE:g} minutes {'later' if shift > 0 else 'earlier'}"
    if shift not in within_row:
        return _noted(weather, f"The sunlight would fit the sun if it came {way}; check timezone and location.")
    moved = replace(light, times=light.times + shift, ends=light.stops + shift)
    note = f"The sunlight was moved {way}, where it fits the sun. If all the stamps are off, set timezone instead."
    return _noted(replace(weather, irradiance_w_per_m2=moved), note)


def _spread(rows: Ints) -> Ints:
    """A sample that favours no time of day: steps of the golden ratio never fall in with a cycle."""
    return np.asarray(rows[(np.arange(_MAX_ROWS) * (5**0.5 - 1) / 2 % 1 * len(rows)).astype(int)])


def _extraterrestrial(light: Series, rows: Ints, place: Location, shift: int) -> Array:
    """The mean over each of these rows' intervals, on the horizontal, in W/m²."""
    starts, lengths = light.times[rows, None] + shift, (light.stops - light.times)[rows, None]
    moments_s = (starts + lengths * (np.arange(6) + 0.5) / 6) / SECOND
    return np.asarray(sun_position(place, moments_s).horizontal_w_per_m2.mean(axis=1))


def _misfit(values: Array, top: Array) -> float:
    excess = np.maximum(values - _MOST_CLEAR * top, _LEAST_CLEAR * top - values) - _TWILIGHT_W_PER_M2
    return float(excess.clip(0).sum() / values.sum())


def _noted(weather: WeatherTable, note: str) -> WeatherTable:
    return replace(weather, table=replace(weather.table, notes=(*weather.table.notes, note)))
