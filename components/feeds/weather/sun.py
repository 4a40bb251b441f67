"""The sun's position, and its light on a tilted plane. Times are Unix seconds.

pvlib has all of this and is what the tests compare with, but importing it would cost each process seconds.
"""

from typing import NamedTuple

import numpy as np

from components.base.location import Location
from components.quantities import DAY_S, HOUR_S, Array

SOLAR_CONSTANT_W_PER_M2 = 1361.0
J2000_S = 946_728_000
LOWEST_SUN = 0.065  # the sine of 3.7°; below it, light on the horizontal says little about the beam


class Sun(NamedTuple):
    """The unit vector towards the sun, and the extraterrestrial irradiance."""

    east: Array
    north: Array
    up: Array
    normal_w_per_m2: Array

    @property
    def horizontal_w_per_m2(self) -> Array:
        return self.normal_w_per_m2 * np.maximum(self.up, 0)


def _orbit(location: Location, times_s: Array) -> tuple[Array, Array, Array]:
    """Declination and hour angle in radians, and distance in astronomical units (Michalsky 1988)."""
    days = (times_s - J2000_S) / DAY_S
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    ascension = np.arctan2(np.cos(obliquity) * np.sin(longitude), np.cos(longitude))
    sidereal = np.radians(280.46061 + 360.98564737 * days + location.longitude_deg)
    return np.arcsin(np.sin(obliquity) * np.sin(longitude)), sidereal - ascension, 1.00014 - 0.01671 * np.cos(anomaly)


def sun_position(location: Location, times_s: Array) -> Sun:
    declination, hour_angle, distance = _orbit(location, times_s)
    latitude = np.radians(location.latitude_deg)
    polar, meridional = np.sin(declination), np.cos(declination) * np.cos(hour_angle)
    return Sun(
        east=-np.cos(declination) * np.sin(hour_angle),
        north=np.cos(latitude) * polar - np.sin(latitude) * meridional,
        up=np.sin(latitude) * polar + np.cos(latitude) * meridional,
        normal_w_per_m2=SOLAR_CONSTANT_W_PER_M2 / distance**2,
    )


def solar_offset_s(location: Location) -> float:
    """Mean solar time less UTC."""
    return location.longitude_deg / 15 * HOUR_S


def sunrise_hour(location: Location, times_s: Array) -> Array:
    """In solar time: 0 under the midnight sun, and 12 in the polar night."""
    declination, _, _ = _orbit(location, times_s)
    cosine = np.clip(-np.tan(np.radians(location.latitude_deg)) * np.tan(declination), -1, 1)
    return np.asarray(12 - np.degrees(np.arccos(cosine)) / 15)


def diffuse_fraction(clearness: Array) -> Array:
    """The diffuse share of an hour's global light (Erbs, Klein and Duffie 1982, equation 1)."""
    middle = np.polyval([12.336, -16.638, 4.388, -0.1604, 0.9511], clearness)
    return np.where(clearness <= 0.22, 1 - 0.09 * clearness, np.where(clearness <= 0.8, middle, 0.165))


def plane_irradiance_w_per_m2(
    sun: Sun, global_w_per_m2: Array, tilt_deg: float, azimuth_deg: float, albedo: float = 0.2
) -> Array:
    """Beam, sky and ground light on a plane (Hay and Davies 1980). The azimuth runs from north; south is 180°."""
    tilt, azimuth = np.radians(tilt_deg), np.radians(azimuth_deg)
    height = np.maximum(sun.up, LOWEST_SUN)
    clearness = np.clip(global_w_per_m2 / (sun.normal_w_per_m2 * height), 0, 1)
    beam = np.where(sun.up > LOWEST_SUN, (1 - diffuse_fraction(clearness)) * clearness, 0)  # of extraterrestrial light
    diffuse_w_per_m2 = global_w_per_m2 - beam * sun.horizontal_w_per_m2
    facing = np.sin(tilt) * (np.sin(azimuth) * sun.east + np.cos(azimuth) * sun.north) + np.cos(tilt) * sun.up
    from_sun = beam * (sun.normal_w_per_m2 + diffuse_w_per_m2 / height) * np.maximum(facing, 0)
    from_sky = (1 - beam) * diffuse_w_per_m2 * (1 + np.cos(tilt)) / 2
    return np.asarray(from_sun + from_sky + albedo * global_w_per_m2 * (1 - np.cos(tilt)) / 2)


def clearness_from_range(daily_range_k: Array) -> Array:
    """Clear days have cold nights (Hargreaves and Samani 1982; the inland coefficient of FAO 56, equation 50)."""
    return np.clip(0.16 * np.sqrt(daily_range_k), 0.1, 0.75)


def clearness_from_cloud(cloud_fraction: Array) -> Array:
    """Kasten and Czeplak (1980), with a clear sky that lets 75 % through."""
    return 0.75 * (1 - 0.75 * np.clip(cloud_fraction, 0, 1) ** 3.4)
