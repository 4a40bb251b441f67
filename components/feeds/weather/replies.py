"""From a service's reply to hourly means."""

import math

import numpy as np

from bus.errors import InputError
from components.base.dated_series import DatedSeries, either
from components.base.location import Location
from components.base.timeline import midpoints_s
from components.feeds.services.reply import Reply
from components.feeds.weather.shaping import de_wit_c, join
from components.feeds.weather.sun import clearness_from_cloud, solar_offset_s, sun_position
from components.quantities import DAY_S, HOUR_S, YEAR_S, Array

LONGEST_GAP_S = 12 * HOUR_S  # a straight line over more would lose the day's swing


def hours_in(reply: Reply, location: Location) -> tuple[DatedSeries, DatedSeries]:
    """Outdoor temperature, and irradiance as far as it is given or follows from cloud."""
    if reply.kind != "weather":
        raise InputError(f"these are prices from {reply.service}, not weather")
    known_s = reply.start_s[np.isfinite(reply.series["outdoor_c"])]
    ends_s = [*known_s[:1], *known_s[-1:]]
    if reply.days is not None:
        day_edges_s = (reply.days.dates[[0, -1]] + (0, 1)) * DAY_S - solar_offset_s(location)
        ends_s = [ends_s[0] if ends_s else day_edges_s[0], max(day_edges_s[1], *ends_s[1:], 0)]
    if ends_s[1] - ends_s[0] > 100 * YEAR_S:
        raise InputError("the reply spans more than 100 years; look for a wrong date in it")
    first = math.floor(ends_s[0] / HOUR_S)
    times_s = midpoints_s(first, max(math.ceil(ends_s[1] / HOUR_S) - first, 1), HOUR_S)
    outdoor_c, irradiance = _outdoor_c(reply, location, times_s), _irradiance_w_per_m2(reply, location, times_s)
    return DatedSeries(HOUR_S, first, outdoor_c), DatedSeries(HOUR_S, first, irradiance)


def _outdoor_c(reply: Reply, location: Location, times_s: Array) -> Array:
    hourly_c = _between(reply.start_s, reply.series["outdoor_c"], times_s)
    if reply.days is None:
        return hourly_c
    shaped_c = de_wit_c(location, *reply.days, times_s)
    if np.isnan(hourly_c).all():
        return shaped_c
    known = int(np.flatnonzero(np.isfinite(hourly_c))[-1]) + 1
    return join(either(hourly_c, shaped_c)[:known], shaped_c)


def _irradiance_w_per_m2(reply: Reply, location: Location, times_s: Array) -> Array:
    absent = np.full(len(reply.start_s), np.nan)
    # A stamp ends the hour whose mean it gives.
    given = _between(reply.start_s - HOUR_S / 2, reply.series.get("irradiance_w_per_m2", absent), times_s, 0)
    cloud = _between(reply.start_s, reply.series.get("cloud_fraction", absent), times_s)
    from_cloud = clearness_from_cloud(cloud) * sun_position(location, times_s).horizontal_w_per_m2
    return either(np.maximum(given, 0), from_cloud)


def _between(at_s: Array, values: Array, times_s: Array, longest_gap_s: float = LONGEST_GAP_S) -> Array:
    """Straight lines between the known values; NaN in long gaps, and more than half an hour beyond the ends."""
    at_s, values = at_s[np.isfinite(values)], values[np.isfinite(values)]
    if not len(values):
        return np.full(len(times_s), np.nan)
    bounds_s = np.concatenate(([-np.inf], at_s, [np.inf]))
    after = np.searchsorted(bounds_s, times_s)
    to_last_s, to_next_s = times_s - bounds_s[after - 1], bounds_s[after] - times_s
    near = (np.minimum(to_last_s, to_next_s) <= HOUR_S / 2) | (to_last_s + to_next_s <= longest_gap_s)
    return np.where(near, np.interp(times_s, at_s, values), np.nan)
