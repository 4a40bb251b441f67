"""A seeded climate for sites without weather files: seasons, days, spells of warmth and cold, and cloud."""

import numpy as np

from components.base.location import Location
from components.base.timeline import Timeline, midpoints_s, noise
from components.feeds.weather.settings import Climate
from components.feeds.weather.sun import solar_offset_s, sun_position
from components.quantities import DAY_S, HOUR_S, YEAR_S, Array

COLDEST_DAY = 24  # of the year, in the north
WARMEST_HOUR = 14.5  # solar time
SPELL_MEMORY_S = 3 * DAY_S
CLOUD_MEMORY_S = 18 * HOUR_S
CLOUD_SWING = 0.27  # the most by which cloud moves the clearness


def _winter(location: Location, times_s: Array) -> Array:
    """1 at the coldest time of the year, and −1 at the warmest."""
    north = np.cos(2 * np.pi * (times_s - COLDEST_DAY * DAY_S) / YEAR_S)
    return north if location.latitude_deg >= 0 else -north


def _afternoon(location: Location, times_s: Array) -> Array:
    return np.cos(2 * np.pi * (times_s + solar_offset_s(location) - WARMEST_HOUR * HOUR_S) / DAY_S)


def normal_outdoor_c(climate: Climate, location: Location, times_s: Array) -> Array:
    """The temperature to be expected at these dates and hours."""
    winter = _winter(location, times_s)
    daily_k = climate.daily_amplitude_k * (1 - 0.4 * winter) * _afternoon(location, times_s)
    return climate.mean_c - climate.seasonal_amplitude_k * winter + daily_k


def normal_irradiance_w_per_m2(climate: Climate, location: Location, times_s: Array) -> Array:
    return climate.clearness * sun_position(location, times_s).horizontal_w_per_m2


def synthetic_weather(climate: Climate, location: Location, seed: int) -> tuple[Timeline, Timeline]:
    """Hourly outdoor temperature in °C, and global horizontal irradiance in W/m²."""
    spells = noise(seed, 1, HOUR_S, SPELL_MEMORY_S)
    clouds = noise(seed, 2, HOUR_S, CLOUD_MEMORY_S)
    smoothing = np.hanning(9) / np.hanning(9).sum()  # air does not jump from hour to hour

    def outdoor_c(first: int, count: int) -> Array:
        times_s = midpoints_s(first, count, HOUR_S)
        spell = np.convolve(spells.cells(first - 4, count + 8), smoothing, "valid")
        spell_k = climate.spell_sigma_k * (1 + 0.3 * _winter(location, times_s)) * spell
        clear_sky_k = 0.5 * climate.daily_amplitude_k * np.tanh(clouds.cells(first, count))
        return normal_outdoor_c(climate, location, times_s) + spell_k + clear_sky_k * _afternoon(location, times_s)

    def irradiance_w_per_m2(first: int, count: int) -> Array:
        swing = min(CLOUD_SWING, 0.82 - climate.clearness, climate.clearness - 0.05)
        clearness = climate.clearness + swing * np.tanh(clouds.cells(first, count))
        return clearness * sun_position(location, midpoints_s(first, count, HOUR_S)).horizontal_w_per_m2

    return Timeline(HOUR_S, outdoor_c), Timeline(HOUR_S, irradiance_w_per_m2)
