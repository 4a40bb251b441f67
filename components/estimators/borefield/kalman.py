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
_IDENTITY = np.eye(len(_START_SIGMAS))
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
        self.learned = [math.log(0.01), math.log(0.07), 0.0, 0.0]  # both log variances, the last score, the count

    def variances_k2(self) -> tuple[float, float]:
        return math.exp(self.learned[0]), math.exp(self.learned[1])

    def learn(self, score: float) -> None:
        """From an innovation over its predicted standard deviation."""
        reading, bias, last_score, count = self.learned
        rate = max(self._least_rate, (count + 4) ** -0.6)
        level = (reading + bias) / 2 + 4 * rate * ((abs(score) > Z_90) - 0.1)
        score = min(max(score, -2.0), 2.0)
        ratio = min(max(bias - reading + rate * score * last_score, -3.0), 8.0)
        level = min(max(level, -16.0), 5.0)
        self.learned = [level - ratio / 2, level + ratio / 2, score, count + 1]


def time_update(mean: Array, covariance: Array, fading: float, process_noise: Array) -> None:
    """`x = F x` and `P = F P F' + Q`, in place. `F` is the identity, but for `fading` on the fast bias."""
    mean[FAST] *= fading
    row, column = covariance[FAST], covariance[:, FAST]
    row *= fading
    column *= fading
    covariance += process_noise


def measurement_update(
    mean: Array, covariance: Array, row: Array, innovation: float, reading_variance: float
) -> tuple[Array, Array]:
    """The mean and covariance after one reading of `row @ x`, which was `innovation` above its prediction.

    `K = P h / (h' P h + r)`, and in Joseph's form, which rounding cannot make indefinite,
    `P = (I - K h') P (I - K h')' + K r K'`.
    """
    cross = covariance.dot(row)
    gain = cross * (1 / (row.dot(cross) + reading_variance))
    column = gain[:, None]
    kept = _IDENTITY - column.dot(row[None])
    covariance = kept.dot(covariance).dot(kept.T)
    covariance += (column * reading_variance).dot(column.T)
    return mean + gain * innovation, (covariance + covariance.T.copy()) * 0.5


class ErrorFilter:
    """Call `predict` once a tick, and then `update` if there is a reading. The error is `regressors @ coefficients`."""

    def __init__(self, settings: FilterSettings, step_s: float) -> None:
        size = len(_START_SIGMAS)
        self._gate_sigmas = settings.gate_sigmas
        self.fading = math.exp(-step_s / (settings.fast_bias_hours * HOUR_S))  # of the fast bias, in a tick
        self._change_fading = [math.exp(-step_s / time_s) for time_s in CHANGE_TIMES_S]
        self._wander = np.diag(_DAILY_WANDER**2 * step_s / DAY_S)
        self._noise = Noise(settings.memory_readings)
        self.coefficients: Array = np.zeros(size)
        self.covariance: Array = np.diag(_START_SIGMAS**2)
        self._changes_k = [0.0] * len(CHANGE_TIMES_S)
        self._last_rise_k: float | None = None
        self._held = 0
        self._reading_k2 = 0.0
        self.regressors: Array = np.zeros(size)

    @property
    def bias_sigma_k(self) -> float:
        """How far the error strays from its slow part."""
        return math.sqrt(self._noise.variances_k2()[1])

    def predict(self, fluid_rise_k: float, wall_rise_k: float, pump_share: float = 1.0) -> Prediction:
        """From this tick's modelled temperatures above the undisturbed ground."""
        change_k = 0.0 if self._last_rise_k is None else fluid_rise_k - self._last_rise_k
        self._last_rise_k = fluid_rise_k
        self._changes_k = [k * fade + change_k for k, fade in zip(self._changes_k, self._change_fading, strict=True)]
        self.regressors = row = np.array([1.0, 1.0, fluid_rise_k - wall_rise_k, wall_rise_k, *self._changes_k])

        reading_k2, bias_k2 = self._noise.variances_k2()
        wander = self._wander * bias_k2
        wander[FAST, FAST] = (bias_k2 + (_TRANSIENT_ERROR * self._changes_k[1]) ** 2) * (1 - self.fading**2)
        time_update(self.coefficients, self.covariance, self.fading, wander)
        self._reading_k2 = reading_k2 * (1 + (change_k / _UNSTEADY_K) ** 2)
        if pump_share < 1:
            excess_k = (fluid_rise_k - wall_rise_k) * (1 - pump_share)
            self._reading_k2 = _PART_RUN_VARIANCE * (self._reading_k2 + reading_k2 * (excess_k / _CYCLING_K) ** 2)
        variance_k2 = row.dot(self.covariance).dot(row) + self._reading_k2
        return Prediction(float(row.dot(self.coefficients)), math.sqrt(variance_k2))

    def update(self, error_k: float, prediction: Prediction) -> bool:
        """Take in a measured error, unless it looks like an outlier. Says whether it was taken."""
        innovation_k = error_k - prediction.error_k
        if abs(innovation_k) > max(self._gate_sigmas * prediction.sigma_k, _LEAST_OUTLIER_K):
            self._held += 1
            if self._held <= _HELD_READINGS:
                return False
            self.inflate_covariance(innovation_k)
        self._held = 0
        self._noise.learn(innovation_k / prediction.sigma_k)
        self.coefficients, self.covariance = measurement_update(
            self.coefficients, self.covariance, self.regressors, innovation_k, self._reading_k2
        )
        return True

    def inflate_covariance(self, sigma_k: float) -> None:
        """Let the biases, and not the gains, take up a jump of about this size."""
        self.covariance[FAST, FAST] += sigma_k**2
        self.covariance[SLOW, SLOW] += 0.1 * sigma_k**2

    def save(self) -> State:
        return {
            "coefficients": self.coefficients.tolist(),
            "covariance": self.covariance.tolist(),
            "noise": self._noise.learned,
            "changes_k": self._changes_k,
            "last_rise_k": self._last_rise_k,
            "held": self._held,
        }

    def load(self, state: State) -> None:
        self.coefficients, self.covariance = np.array(state["coefficients"]), np.array(state["covariance"])
        self._noise.learned = state["noise"]
        self._changes_k, self._last_rise_k, self._held = state["changes_k"], state["last_rise_k"], state["held"]
