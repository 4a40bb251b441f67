"""Forecasts the rest of the building's electricity, from its history and the sun.

The net load, household less PV, is the site file's guess plus a correction that is linear in

- a level, each hour of the day, and each hour of a workday or a weekend;
- the sunlight on roofs that face east, south and west.

The correction is a ridge regression that forgets. So a net meter alone will do, and panels need not be described.
"""

import math
from datetime import UTC, datetime

import numpy as np

from bus.component import State
from bus.messages.feeds import HouseholdForecast
from bus.messages.measurements import Readings
from components.base.packing import pack, unpack
from components.base.timeline import midpoints_s
from components.base.week import Slots
from components.estimators.forecaster.hours import HourlyMeans
from components.feeds.weather.sun import plane_irradiance_w_per_m2, sun_position
from components.plant import Plant
from components.plant.household import household_kw, pv_kw
from components.plant.tariff.meter import rest_kw
from components.quantities import HOUR_S, Array

MEMORY_HOURS = 30 * 24
ROOFS = ((35, 90), (35, 180), (35, 270))  # tilt and azimuth
# How many hours of readings each term's first value, 0, is worth.
RIDGE = np.diag([0.5, *[1.0] * 24, *[8.0] * 48, *[0.1] * len(ROOFS)])
TERMS, SUN = len(RIDGE), slice(-len(ROOFS), None)
GUESSED_SCATTER_DAYS = 2  # the same for the scatter in each hour of the day


class HouseholdForecaster:
    """It is silent until a signal shows the rest of the building."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._hours: HourlyMeans | None = None
        self._normal, self._moment = np.zeros((TERMS, TERMS)), np.zeros(TERMS)
        self._squares = np.zeros((2, 24))  # of the errors in each hour of the day, and their count
        self.forecast: HouseholdForecast | None = None

    def add(self, begin_s: float, end_s: float, readings: Readings) -> None:
        net_kw = rest_kw(self._plant, readings)
        if self._hours is None:
            if net_kw is None:
                return
            self._hours = HourlyMeans(2)
        self._hours.add(begin_s, end_s, (net_kw, None if net_kw is None else net_kw**2))

    def issue(self, now: datetime, weather: Array, slots: Slots, past: int) -> None:
        """`weather` has outdoor temperature and irradiance for the hours of `slots`, of which `past` are over."""
        if self._hours is None:
            return
        hour = int(now.timestamp() // HOUR_S)
        terms, load_kw, made_kw = self._terms(hour - past, weather, slots)
        measured = self._hours.take()
        if count := min(measured.shape[1], past):
            gone = slice(past - count, past)
            self._learn(terms[gone], (load_kw - made_kw)[gone], slots[gone] % 24, *measured[:, -count:])
        weights, ahead = self._weights(), slice(past, None)
        from_sun_kw = terms[ahead, SUN] @ weights[SUN]
        net_kw = (load_kw - made_kw)[ahead] + terms[ahead] @ weights
        generated_kw = np.maximum(made_kw[ahead] - from_sun_kw, 0.0)
        self.forecast = HouseholdForecast(
            issued=now,
            start=datetime.fromtimestamp(hour * HOUR_S, UTC),
            step_s=HOUR_S,
            load_kw=(net_kw + generated_kw).tolist(),
            load_sigma_kw=self._sigma_kw(slots[ahead] % 24, load_kw[ahead]).tolist(),
            pv_kw=generated_kw.tolist(),
        )

    def _terms(self, first_hour: int, weather: Array, slots: Slots) -> tuple[Array, Array, Array]:
        """The regression's terms in each hour, and the site file's guesses of load and generation."""
        plant, count = self._plant, len(slots)
        times_s, hours, rows = midpoints_s(first_hour, count, HOUR_S), slots % 24, np.arange(count)
        sun, (outdoor_c, light) = sun_position(plant.location, times_s), weather
        terms = np.zeros((count, TERMS))
        terms[:, 0] = terms[rows, 1 + hours] = terms[rows, 25 + hours + 24 * (slots >= 5 * 24)] = 1.0
        terms[:, SUN] = np.transpose([plane_irradiance_w_per_m2(sun, light, *roof) / 1000 for roof in ROOFS])
        load_kw = made_kw = np.zeros(count)
        if plant.household and not plant.household.file:
            load_kw = household_kw(plant.household, times_s, hours)
        if pv := plant.pv:
            made_kw = pv_kw(pv, plane_irradiance_w_per_m2(sun, light, pv.tilt_deg, pv.azimuth_deg), outdoor_c)
        return terms, load_kw, made_kw

    def _weights(self) -> Array:
        return np.asarray(np.linalg.solve(self._normal + RIDGE, self._moment), dtype=float)

    def _learn(self, terms: Array, guess_kw: Array, hours: Slots, mean_kw: Array, mean_square: Array) -> None:
        known = np.isfinite(mean_kw)
        terms, departure_kw = terms[known], (mean_kw - guess_kw)[known]
        keep = math.exp(-known.sum() / MEMORY_HOURS)
        squares = (departure_kw - terms @ self._weights()) ** 2
        if self._plant.tariff.interval_s < HOUR_S:  # a shorter interval also feels the scatter within the hour
            squares += np.maximum(mean_square - mean_kw**2, 0.0)[known]
        self._normal = keep * self._normal + terms.T @ terms
        self._moment = keep * self._moment + terms.T @ departure_kw
        added = [np.bincount(hours[known], weights, 24) for weights in (squares, None)]
        self._squares = keep * self._squares + added

    def _sigma_kw(self, hours: Slots, guess_kw: Array) -> Array:
        """Each hour of the day leans on the site file's scatter, or else on that of all hours."""
        squares, counts = self._squares
        household = self._plant.household
        prior = squares.sum() / max(counts.sum(), 1.0)
        if household and not household.file:
            prior = (household.variation * guess_kw) ** 2
        return np.asarray(
            np.sqrt((squares[hours] + GUESSED_SCATTER_DAYS * prior) / (counts[hours] + GUESSED_SCATTER_DAYS))
        )

    def save(self) -> State:
        if self._hours is None:
            return {}
        sums = {"normal": pack(self._normal), "moment": pack(self._moment), "squares": pack(self._squares)}
        return sums | {"hours": self._hours.save(), "forecast": self.forecast and self.forecast.model_dump(mode="json")}

    def load(self, state: State) -> None:
        if state:
            self._hours = HourlyMeans(2)
            self._hours.load(state["hours"])
            self._normal, self._moment = unpack(state["normal"], (TERMS, TERMS)), unpack(state["moment"], (TERMS,))
            self._squares = unpack(state["squares"], (2, 24))
            self.forecast = state["forecast"] and HouseholdForecast.model_validate(state["forecast"])
