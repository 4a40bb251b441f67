"""Needs from weather: the signature, times the pattern of the week, times the level of the last few days."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bus.component import State
from components.base.packing import pack, unpack
from components.base.week import WEEK_HOURS, Slots
from components.estimators.forecaster.settings import ForecasterSettings
from components.estimators.forecaster.signature import DAY_HOURS, NEEDS, FirstGuess, LearnedSignature, lagged
from components.estimators.forecaster.week import TINY_KW, WeekPattern
from components.quantities import Array

PATTERN_MEMORY_HOURS = 45 * 24
LEVEL_MEMORY_HOURS = 3 * 24  # days, so that heat which a controller only shifts in time does not count
LEVEL_SPREAD = 0.1  # how far the level is expected to stray from 1
FIRST_HOURS = 24  # the weight of the first guess at a need's size and scatter
SCATTER_MEMORY_HOURS = 30 * 24
FIRST_SCATTER = 0.5  # standard deviation over mean, until there are readings
QUIET_SHARE = 0.1  # an hour with no expected need scatters like one with this share of the typical need

_NIGHT = np.array([float(slot % 24 not in DAY_HOURS) for slot in range(WEEK_HOURS)])


class ExpectedNeeds(NamedTuple):
    needs_kw: Array
    sigma_kw: Array


class LoadModel:
    def __init__(self, guess: FirstGuess, hot_water_profile: Sequence[float], settings: ForecasterSettings) -> None:
        self._signature = LearnedSignature(guess)
        self._week = WeekPattern(hot_water_profile)
        self._first_kw = guess.typical_kw()
        self._memory_hours = 24.0 * settings.memory_days
        self._memories = np.array([LEVEL_MEMORY_HOURS] * 2 + [SCATTER_MEMORY_HOURS] * 2 + [self._memory_hours] * 2)
        # Fading sums for each need: measured and expected energy; squared error and its scale; energy and hours.
        self._sums = np.zeros((6, NEEDS, 1))
        self.slow_weather: Array | None = None  # a column: the lagged outdoor temperature and irradiance
        self._solve()

    def update(self, weather: Array, slots: Slots, measured_kw: Array, trust: Array, sigma_k: Array) -> ExpectedNeeds:
        """Learn from the first hours, for which there are measurements, and forecast the others.

        `trust` is each measurement's weight, and `sigma_k` the error of the outdoor temperature in each later hour.
        """
        past = measured_kw.shape[1]
        slow = lagged(weather, weather[:, :1] if self.slow_weather is None else self.slow_weather)
        features = self._signature.features(weather, slow, _NIGHT[slots])
        if past:
            self.slow_weather = slow[:, past - 1 : past].copy()
            self._learn(features[:, :past], slots[:past], measured_kw, trust)
        features = features[:, past:]
        factors = self._week.factors.take(slots[past:], axis=1) * self._level
        needs_kw = self._signature.needs_kw(features) * factors
        from_weather_kw = self._signature.slope_kw_per_k(features) * factors * sigma_k
        return ExpectedNeeds(needs_kw, np.sqrt(self._scatter_kw * (needs_kw + self._quiet_kw) + from_weather_kw**2))

    def mean_needs_kw(self, days: Array, local_hours: Array) -> Array:
        """Each month's mean over its typical days, which are laid out as in `Normals.typical_days`."""
        slow = np.broadcast_to(days.mean(axis=-1, keepdims=True), days.shape)
        night = _NIGHT[local_hours.astype(np.intp).ravel() % 24]
        features = self._signature.features(days.reshape(2, -1), slow.reshape(2, -1), night)
        return np.asarray(self._signature.needs_kw(features).reshape(NEEDS, 12, -1).mean(axis=2))

    def _learn(self, features: Array, slots: Slots, measured_kw: Array, trust: Array) -> None:
        hours = len(slots)
        factors = self._week.factors.take(slots, axis=1)
        squares = (measured_kw - self._signature.needs_kw(features) * factors * self._level) ** 2
        self._signature.learn(features, measured_kw, trust, math.exp(-hours / self._memory_hours))
        # The ratios get only what the signature leaves, or a surprise would be learned twice.
        plain_kw = self._signature.needs_kw(features)
        expected_kw = plain_kw * factors
        terms: Array = np.array(
            (measured_kw, expected_kw, squares, expected_kw + self._quiet_kw, measured_kw, trust > 0)
        )
        terms *= trust
        self._sums *= np.exp(-hours / self._memories)[:, None, None]
        self._sums += terms.sum(axis=2, keepdims=True)
        self._week.learn(slots, terms[0], plain_kw * trust, math.exp(-hours / PATTERN_MEMORY_HOURS))
        self._solve()

    def _solve(self) -> None:
        measured, expected, squares, scale, energy, hours = self._sums
        typical_kw = (energy + FIRST_HOURS * self._first_kw) / (hours + FIRST_HOURS) + TINY_KW
        # On and off, a source scatters like a counting process: its variance grows in step with its mean.
        self._scatter_kw = (squares + FIRST_HOURS * (FIRST_SCATTER * typical_kw) ** 2) / (
            scale + FIRST_HOURS * typical_kw
        )
        self._quiet_kw = QUIET_SHARE * typical_kw
        prior_kwh = self._scatter_kw / LEVEL_SPREAD**2
        self._level = (measured + prior_kwh) / (expected + prior_kwh)
        self._week.solve(self._scatter_kw)

    def save(self) -> State:
        return {
            "signature": pack(self._signature.sums),
            "week": pack(self._week.sums),
            "sums": pack(self._sums),
            "slow_weather": None if self.slow_weather is None else self.slow_weather.tolist(),
        }

    def load(self, state: State) -> None:
        self._signature.sums = unpack(state["signature"], self._signature.sums.shape)
        self._week.sums = unpack(state["week"], self._week.sums.shape)
        self._sums = unpack(state["sums"], self._sums.shape)
        self.slow_weather = None if state["slow_weather"] is None else np.array(state["slow_weather"])
        self._signature.solve()
        self._solve()
