"""The Kalman filter on the model's error: measured less modelled brine temperature.

The error is a fast bias, plus a slow bias, plus gains on parts of the modelled temperature. The gains take up a wrong
resistance, conductivity or heat capacity, whose effect follows the load too quickly for a bias to track.

It runs in every tick of every run, with one reading and one fading state, so its few equations are written out. The
tests hold it to filterpy's general filter, which is slower in a tick and takes over a second to import.
"""

import math
from typing import NamedTuple

import numpy as np

from bus.component import State
from components.borefield.settings import FilterSettings
from components.quantities import DAY_S, HOUR_S, Z_90, Array

FAST, SLOW = 0, 1
CHANGE_TIMES_S = (360.0, 2520.0, 18000.0)  # the brine's, the filling's and the near ground's

# Fast and slow bias in K; gains on the drop across the borehole, the wall's rise, and the three recent changes.
_START_SIGMAS = np.array([1.0, 2.0, 0.2, 0.2, 0.2, 0.2, 0.2])
_DAILY_WANDER = np.array([0.0, 0.7, 0.1, 0.1, 0.3, 0.3, 0.3])  # for each K of the fast bias's spread
_TRANSIENT_ERROR = 0.15  # the share of a recent change that the model may get wrong
_UNSTEADY_K = 0.5  # a change within one tick that doubles a reading's variance
_CYCLING_K = 0.25  # the same for a part run's excess drop, since when in the tick the pump ran is only guessed
_PART_RUN_VARIANCE = 4.0  # times that of a reading from a whole tick of flow
_LEAST_OUTLIER_K = 1.5
_HELD_READINGS = 2  # one more beyond the gate is a real change


class Prediction(NamedTuple):
    error_k: float
    sigma_k: float


class Noise:
    """Learns the readings' variance and the fast bias's from the innovations, by stochastic approximation.

    Their level moves until the 90 % band holds 90 %, which no outlier can upset. Their ratio moves until successive
    innovations are uncorrelated, the mark of an optimal gain (Mehra 1970).
    """

    def __init__(self, memory_readings: int) -> None:
        self._least_rate = 1 / memory_readings
        self.take_up([math.log(0.01), math.log(0.07), 0.0, 0.0])

    def take_up(self, learned: list[float]) -> None:
        """Both log variances, the last score and the count."""
        self.learned, self.reading_k2, self.bias_k2 = learned, math.exp(learned[0]), math.exp(learned[1])

    def learn(self, score: float) -> None:
        """From an innovation over its predicted standard deviation."""
        reading, bias, last_score, count = self.learned
        rate = max(self._least_rate, (count + 4) ** -0.6)
        level = _within((reading + bias) / 2 + 4 * rate * ((abs(score) > Z_90) - 0.1), -16.0, 5.0)
        score = _within(score, -2.0, 2.0)
        ratio = _within(bias - reading + rate * score * last_score, -3.0, 8.0)
        self.take_up([level - ratio / 2, level + ratio / 2, score, count + 1])


def _within(value: float, least: float, most: float) -> float:
    return least if value < least else most if value > most else value


class KalmanState:
    """The mean and covariance of states that each keep the share `kept` of themselves in a tick."""

    def __init__(self, sigmas: Array, kept: Array) -> None:
        self.mean: Array = np.zeros(len(sigmas))
        self.covariance: Array = np.diag(sigmas**2)
        self._kept, self._kept_squared = kept, np.outer(kept, kept)

    def predict(self, process_noise: Array) -> None:
        """`x = F x` and `P = F P F' + Q`, where `F = diag(kept)`."""
        self.mean *= self._kept
        self.covariance *= self._kept_squared
        self.covariance += process_noise

    def expect(self, row: Array, reading_variance: float) -> Prediction:
        """A reading of `h' x`, where `h = row`. Its variance is `s = h' P h + r`."""
        self._cross = self.covariance.dot(row)
        return Prediction(float(row.dot(self.mean)), math.sqrt(abs(row.dot(self._cross)) + reading_variance))

    def update(self, reading: float, expected: Prediction) -> None:
        """Take in the reading that was last expected: `x += P h (z - h' x) / s` and `P -= P h h' P / s`."""
        scaled = self._cross / expected.sigma_k
        self.mean += scaled * ((reading - expected.error_k) / expected.sigma_k)
        self.covariance -= scaled[:, None] * scaled  # symmetric to the last bit


class ErrorFilter:
    """Call `predict` once a tick, and then `update` if there is a reading. The error is `regressors @ coefficients`."""

    def __init__(self, settings: FilterSettings, step_s: float) -> None:
        size = len(_START_SIGMAS)
        self._gate_sigmas = settings.gate_sigmas
        self.fading = math.exp(-step_s / (settings.fast_bias_hours * HOUR_S))  # of the fast bias, in a tick
        self._change_fading = [math.exp(-step_s / time_s) for time_s in CHANGE_TIMES_S]
        self._wander = np.diag(_DAILY_WANDER**2 * step_s / DAY_S)
        self._noise = Noise(settings.memory_readings)
        self._state = KalmanState(_START_SIGMAS, np.where(np.arange(size) == FAST, self.fading, 1.0))
        self._changes_k = [0.0] * len(CHANGE_TIMES_S)
        self._last_rise_k: float | None = None
        self._held = 0
        self._reading_k2 = 0.0
        self.regressors: Array = np.zeros(size)

    @property
    def coefficients(self) -> Array:
        return self._state.mean

    @property
    def bias_sigma_k(self) -> float:
        """How far the error strays from its slow part."""
        return math.sqrt(self._noise.bias_k2)

    def predict(self, fluid_rise_k: float, wall_rise_k: float, pump_share: float = 1.0) -> Prediction:
        """From this tick's modelled temperatures above the undisturbed ground."""
        change_k = 0.0 if self._last_rise_k is None else fluid_rise_k - self._last_rise_k
        self._last_rise_k = fluid_rise_k
        (brine_k, filling_k, ground_k), (brine, filling, ground) = self._changes_k, self._change_fading
        self._changes_k = [brine_k * brine + change_k, filling_k * filling + change_k, ground_k * ground + change_k]
        self.regressors = row = np.array((1.0, 1.0, fluid_rise_k - wall_rise_k, wall_rise_k, *self._changes_k))

        reading_k2, bias_k2 = self._noise.reading_k2, self._noise.bias_k2
        wander = self._wander * bias_k2
        wander[FAST, FAST] = (bias_k2 + (_TRANSIENT_ERROR * self._changes_k[1]) ** 2) * (1 - self.fading**2)
        self._state.predict(wander)
        self._reading_k2 = reading_k2 * (1 + (change_k / _UNSTEADY_K) ** 2)
        if pump_share < 1:
            excess_k = (fluid_rise_k - wall_rise_k) * (1 - pump_share)
            self._reading_k2 = _PART_RUN_VARIANCE * (self._reading_k2 + reading_k2 * (excess_k / _CYCLING_K) ** 2)
        return self._state.expect(row, self._reading_k2)

    def update(self, error_k: float, prediction: Prediction) -> bool:
        """Take in a measured error, unless it looks like an outlier. Says whether it was taken."""
        innovation_k = error_k - prediction.error_k
        if abs(innovation_k) > max(self._gate_sigmas * prediction.sigma_k, _LEAST_OUTLIER_K):
            self._held += 1
            if self._held <= _HELD_READINGS:
                return False
            self.inflate_covariance(innovation_k)
            self._state.update(error_k, self._state.expect(self.regressors, self._reading_k2))
        else:
            self._state.update(error_k, prediction)
        self._held = 0
        self._noise.learn(innovation_k / prediction.sigma_k)
        return True

    def inflate_covariance(self, sigma_k: float) -> None:
        """Let the biases, and not the gains, take up a jump of about this size."""
        self._state.covariance[FAST, FAST] += sigma_k**2
        self._state.covariance[SLOW, SLOW] += 0.1 * sigma_k**2

    def save(self) -> State:
        return {
            "coefficients": self.coefficients.tolist(),
            "covariance": self._state.covariance.tolist(),
            "noise": self._noise.learned,
            "changes_k": self._changes_k,
            "last_rise_k": self._last_rise_k,
            "held": self._held,
        }

    def load(self, state: State) -> None:
        self._state.mean, self._state.covariance = np.array(state["coefficients"]), np.array(state["covariance"])
        self._noise.take_up(state["noise"])
        self._changes_k, self._last_rise_k, self._held = state["changes_k"], state["last_rise_k"], state["held"]
