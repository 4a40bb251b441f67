"""The weather to expect where there is no forecast: the site's climate, corrected by what has been measured."""

import numpy as np

from components.base.location import Location
from components.base.timeline import Timeline, midpoints_s
from components.feeds.weather.settings import Climate
from components.feeds.weather.synthetic import SPELL_MEMORY_S, normal_irradiance_w_per_m2, normal_outdoor_c
from components.quantities import DAY_S, HOUR_S, MONTH_S, Array

DOUBT_HOURS = 720.0  # a departure from the climate is half believed after a month
SPELLS = np.array([-1.4, -0.53, 0, 0.53, 1.4])  # the means of a normal distribution's five fifths
SKIES = np.array([1.0, 0.5, 1.5, 0.6, 1.4])  # cloud, shuffled so as to be unrelated to the spells


class Normals:
    def __init__(self, climate: Climate, location: Location) -> None:
        def hourly(first: int, count: int) -> Array:
            return midpoints_s(first, count, HOUR_S)

        self._outdoor = Timeline(HOUR_S, lambda *span: normal_outdoor_c(climate, location, hourly(*span)))
        self._light = Timeline(HOUR_S, lambda *span: normal_irradiance_w_per_m2(climate, location, hourly(*span)))
        self.spell_sigma_k = climate.spell_sigma_k
        self.sums = np.zeros((2, 12))  # each month's hours, and its kelvin-hours above the climate
        days_s = (np.arange(12)[:, None, None] + 0.5) * MONTH_S // DAY_S * DAY_S + midpoints_s(0, 8, DAY_S / 8)
        outdoor_c = normal_outdoor_c(climate, location, days_s) + climate.spell_sigma_k * SPELLS[:, None]
        self._typical = np.stack((outdoor_c, normal_irradiance_w_per_m2(climate, location, days_s) * SKIES[:, None]))
        self.typical_hours_utc = np.broadcast_to(days_s % DAY_S / HOUR_S, outdoor_c.shape)

    def learn(self, first_hour: int, outdoor_c: Array) -> None:
        departures = (outdoor_c - self._outdoor.cells(first_hour, len(outdoor_c))).tolist()
        known = [kelvin for kelvin in departures if kelvin == kelvin]  # NaN differs from itself
        month = _month(first_hour)
        self.sums[0, month] += len(known)
        self.sums[1, month] += sum(known)

    def weather(self, first_hour: int, count: int) -> Array:
        """Rows of outdoor temperature and irradiance."""
        outdoor_c = self._outdoor.cells(first_hour, count) + self._corrections_k()[_month(first_hour)]
        return np.array((outdoor_c, self._light.cells(first_hour, count)))

    def outlook(self, first_hour: int, count: int, recent_c: float) -> Array:
        """The same, with the present spell of warmth or cold fading out."""
        weather = self.weather(first_hour - 24, count + 24)
        spell_k = recent_c - weather[0, :24].mean()
        weather[0, 24:] += spell_k * np.exp(-np.arange(count) * HOUR_S / SPELL_MEMORY_S)
        return weather[:, 24:]

    def typical_days(self) -> Array:
        """Outdoor temperature and irradiance by month, by five equally likely days, and by eight times of day."""
        days = self._typical.copy()
        days[0] += self._corrections_k()[:, None, None]
        return days

    def _corrections_k(self) -> Array:
        hours, kelvin_hours = self.sums
        all_year_k = kelvin_hours.sum() / (hours.sum() + DOUBT_HOURS)
        return np.asarray((kelvin_hours + DOUBT_HOURS * all_year_k) / (hours + DOUBT_HOURS))


def _month(hour: int) -> int:
    return int(hour * HOUR_S // MONTH_S) % 12
