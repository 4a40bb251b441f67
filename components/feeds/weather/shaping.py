"""Hours from daily highs and lows, and their joining to an hourly forecast (Laferrière and Cimmino 2019)."""

import numpy as np

from components.base.location import Location
from components.feeds.weather.sun import solar_offset_s, sunrise_hour
from components.quantities import DAY_S, HOUR_S, Array

HIGH_HOUR = 14
JOIN_HOURS = 6


def solar_day(location: Location, times_s: Array) -> Array:
    """The date by the sun, in days since 1970."""
    return (times_s + solar_offset_s(location)) // DAY_S


def de_wit_c(location: Location, days: Array, lows_c: Array, highs_c: Array, times_s: Array) -> Array:
    """Half cosines from each low at sunrise to the high at 14:00 solar time, and on to the next low.

    De Wit (1978), as equations 8 to 10 of Laferrière and Cimmino. `days` count from 1970 and rise. A day that is
    absent, or a low or high that is NaN, is interpolated between its neighbours.
    """
    every_day = np.arange(days[0] - 1, days[-1] + 2)
    midnight_s = every_day * DAY_S - solar_offset_s(location)
    sunrise_s = midnight_s + sunrise_hour(location, midnight_s + DAY_S / 2) * HOUR_S
    turns_s = np.column_stack((sunrise_s, midnight_s + HIGH_HOUR * HOUR_S)).ravel()
    filled = [np.interp(every_day, days[np.isfinite(c)], c[np.isfinite(c)]) for c in (lows_c, highs_c)]
    turn = np.arange(len(turns_s))
    whole, part = np.divmod(np.interp(times_s, turns_s, turn), 1)
    return np.asarray(np.interp(whole + (1 - np.cos(np.pi * part)) / 2, turn, np.column_stack(filled).ravel()))


def join(hourly_c: Array, shaped_c: Array) -> Array:
    """The hourly forecast while it lasts, then the longer, shaped one. The step between them fades out."""
    known = len(hourly_c)
    step_k = hourly_c[-1] - shaped_c[known - 1]
    fading = np.maximum(1 - np.arange(1, len(shaped_c) - known + 1) / JOIN_HOURS, 0)
    return np.concatenate((hourly_c, shaped_c[known:] + step_k * fading))


def reduce_to_highs_and_lows(location: Location, times_s: Array, outdoor_c: Array, hourly_hours: int) -> Array:
    """What is left of an hourly forecast if only each whole day's extremes are given beyond a lead time."""
    day = solar_day(location, times_s)
    start = int(np.argmax(day > day[0]))
    by_day = outdoor_c[start : start + (len(day) - start) // 24 * 24].reshape(-1, 24)
    days = day[start] + np.arange(len(by_day))
    return join(outdoor_c[:hourly_hours], de_wit_c(location, days, by_day.min(axis=1), by_day.max(axis=1), times_s))
