"""An energy signature for heating, cooling and hot water, which is learned by ridge regression around a first guess.

Arrays have a row for each of the three needs, and a column for each hour.
"""

from dataclasses import dataclass

import numpy as np

from components.quantities import Array

NEEDS = 3
LAG_HOURS = 14  # how slowly the building's mass follows the weather
DAY_HOURS = range(7, 19)  # Laferrière and Cimmino (2019) fit one signature to these hours and one to the night
PRIOR_WEIGHT = 3000.0  # in h K²: the first guess counts as much as 30 hours at 10 K beyond the balance point
PRIOR_HOURS = 12.0  # the same for the constant
NEVER = 1e12

_RISE = np.exp(np.arange(1, 1025) / LAG_HOURS)
_GAIN = 1 - np.exp(-1 / LAG_HOURS)


@dataclass(frozen=True)
class FirstGuess:
    heating_kw_per_k: float = 0
    heating_below_c: float = 15
    cooling_kw_per_k: float = 0
    cooling_above_c: float = 18
    heating_kw: float = 0  # in any weather
    cooling_kw: float = 0
    hot_water_kw: float = 0

    def typical_kw(self) -> Array:
        """A column with the rough size of each need."""
        heating_kw, cooling_kw = 10 * self.heating_kw_per_k, 3 * self.cooling_kw_per_k
        return np.array([[heating_kw + self.heating_kw], [cooling_kw + self.cooling_kw], [self.hot_water_kw]], float)


def lagged(values: Array, before: Array) -> Array:
    """Each row through a first-order lag, in closed form. `before` is a column with the lag's earlier values."""
    rise = _RISE[: values.shape[1]]
    return np.asarray((before + _GAIN * (values * rise).cumsum(axis=1)) / rise)


def _hinges(side: float, balance_c: float) -> list[list[float]]:
    """Each row gives degrees beyond a balance point: `side` is −1 for heating, and 1 for cooling."""
    shapes = [
        # outdoor, irradiance, lagged outdoor, lagged irradiance, night, kelvin further out
        (0.5, 0, 0.5, 0, 0, 0),  # the plain signature, which carries the first guess
        (0.5, 0, 0.5, 0, 0, 8),
        (0.5, 0, 0.5, 0, 0, -4),
        (0, 0, 1, 0, 0, 2),
        (0.5, 0.02, 0.5, 0, 0, 0),  # sun on the windows counts as warmth
        (0.3, 0, 0.7, 0.04, 0, 0),
        (0.5, 0, 0.5, 0, 1, 0),  # by day only
    ]
    return [
        [side * air, side * sun, side * slow_air, side * slow_sun, -100 * day_only, -side * balance_c - further_k]
        for air, sun, slow_air, slow_sun, day_only, further_k in shapes
    ]


class LearnedSignature:
    """Each need is a weighted sum of hinges in the weather, so that it can bend, and is linear in what is learned."""

    def __init__(self, guess: FirstGuess) -> None:
        heating, cooling = _hinges(-1, guess.heating_below_c), _hinges(1, guess.cooling_above_c)
        self._hinges = np.array([*heating, *cooling, [0, 0, 0, 0, 0, 1]])
        size, half = len(self._hinges), len(heating)
        self._prior = np.zeros((NEEDS, size))
        self._prior[0, 0], self._prior[1, half] = guess.heating_kw_per_k, guess.cooling_kw_per_k
        self._prior[:, -1] = guess.heating_kw, guess.cooling_kw, guess.hot_water_kw
        penalty = np.full((NEEDS, size), NEVER)
        penalty[0, :half] = penalty[1, half:-1] = PRIOR_WEIGHT
        penalty[2, 2] = 1000 * PRIOR_WEIGHT  # colder mains water in winter
        penalty[:, -1] = PRIOR_HOURS
        self._penalty = penalty[:, :, None] * np.eye(size)
        self._pull = (penalty * self._prior)[:, :, None]
        self.sums = np.zeros((NEEDS, size, size + 1))  # the normal equations, with their right-hand sides last
        self.solve()

    def features(self, weather: Array, slow_weather: Array, night: Array) -> Array:
        """`weather` has rows of outdoor temperature and irradiance, and `slow_weather` the same through the lag."""
        inputs = np.ones((6, len(night)))
        inputs[:2], inputs[2:4], inputs[4] = weather, slow_weather, night
        return np.asarray(np.maximum(self._hinges @ inputs, 0))

    def needs_kw(self, features: Array) -> Array:
        return np.maximum(self._weights @ features, 0)

    def slope_kw_per_k(self, features: Array) -> Array:
        """How each need moves with a lasting error of the outdoor temperature."""
        return self._slopes @ np.sign(features)

    def learn(self, features: Array, needs_kw: Array, trust: Array, keep: float) -> None:
        """`trust` is each reading's weight, and `keep` is the weight left to all earlier hours."""
        counted = features * trust[:, None, :]
        self.sums *= keep
        self.sums[:, :, :-1] += counted @ features.T
        self.sums[:, :, -1:] += counted @ needs_kw[:, :, None]
        self.solve()

    def solve(self) -> None:
        self._weights = np.linalg.solve(self.sums[:, :, :-1] + self._penalty, self.sums[:, :, -1:] + self._pull)[
            :, :, 0
        ]
        self._slopes: Array = self._weights * (self._hinges[:, 0] + self._hinges[:, 2])
