"""Least squares that fits only what the data determine, and counts the rest into the intervals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from components.quantities import Z_90, Array
from twin.calibration.uncertainty import score_covariance

LEAST_POINTS = 12

_DETERMINED = 0.5  # the data must halve a value's prior uncertainty
_STEP = 1e-2  # of a prior's standard deviation, for derivatives
_FIRST_PULL = 0.03  # towards the priors, in resolutions: it only keeps the first pass from wandering off
_LEAST_ERROR = 0.02  # in resolutions: no length of log averages this away, not even a noiseless one
_OUTLIER_SIGMAS = 8.0


@dataclass(frozen=True)
class Parameter:
    """A value as it is believed before the fit. One that is not `free` is never changed, but its doubt counts."""

    key: str
    prior: float
    sigma: float  # of its logarithm, if it is `relative`
    relative: bool = False
    bounds: tuple[float, float] = (-np.inf, np.inf)
    free: bool = True

    def at(self, sigmas: float) -> float:
        value = self.prior * np.exp(sigmas * self.sigma) if self.relative else self.prior + sigmas * self.sigma
        return float(np.clip(value, *self.bounds))

    def sigmas_to(self, value: float) -> float:
        return float(np.log(value / self.prior) if self.relative else value - self.prior) / self.sigma


class Problem(NamedTuple):
    parameters: Sequence[Parameter]  # of two that the data cannot tell apart, the earlier is fitted
    residuals: Callable[[Mapping[str, float]], Array]
    times: Array  # of the residuals, rising, in any unit
    resolution: float  # a residual of this size is nothing unusual


class Estimate(NamedTuple):
    """A value with its 90 % interval. One that is not determined stands at its prior, with the prior's interval."""

    value: float
    low: float
    high: float
    prior: float
    determined: bool


class Fit(NamedTuple):
    estimates: dict[str, Estimate]  # of all parameters, free or not
    correlations: Array


def fit(problem: Problem) -> Fit:
    """Ordinary least squares, since weighting for the correlation would favour the minutes over the seasons."""
    parameters = problem.parameters
    position, covariance = np.zeros(len(parameters)), np.eye(len(parameters))
    chosen: list[int] = []
    free = [i for i, parameter in enumerate(parameters) if parameter.free]
    if free and len(problem.times) >= LEAST_POINTS:
        search = _Search(problem)
        position = search.minimise(position, free, _FIRST_PULL)
        search.drop_outliers(position)
        chosen = _determined(*search.information(position), free)
        position[[i for i in free if i not in chosen]] = 0.0
        if chosen:
            position = search.minimise(position, chosen, 0.0)
            covariance = _covariance(*search.information(position), chosen)
    sigmas = np.sqrt(np.diag(covariance))
    estimates = {
        p.key: Estimate(p.at(at), p.at(at - Z_90 * sigma), p.at(at + Z_90 * sigma), p.prior, i in chosen)
        for i, (p, at, sigma) in enumerate(zip(parameters, position, sigmas, strict=True))
    }
    return Fit(estimates, np.clip(covariance / np.outer(sigmas, sigmas), -1, 1))


class _Search:
    """Positions are counted from the priors, in their standard deviations."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._kept = np.ones(len(problem.times), dtype=bool)
        self._evaluated = lru_cache(maxsize=32)(self._evaluate)

    def _evaluate(self, position: tuple[float, ...]) -> Array:
        values = {p.key: p.at(sigmas) for p, sigmas in zip(self._problem.parameters, position, strict=True)}
        return self._problem.residuals(values) / self._problem.resolution

    def _residuals(self, position: Array) -> Array:
        return self._evaluated(tuple(position))[self._kept]

    def _jacobian(self, position: Array, columns: Sequence[int]) -> Array:
        steps = np.where(position > 0, -_STEP, _STEP)  # towards the prior, and so never across a bound
        moved = position + np.diag(steps)
        return np.column_stack([(self._residuals(moved[i]) - self._residuals(position)) / steps[i] for i in columns])

    def minimise(self, start: Array, columns: list[int], pull: float) -> Array:
        scale = np.sqrt(self._kept.sum())

        def placed(part: Array) -> Array:
            position = start.copy()
            position[columns] = part
            return position

        parameters = [self._problem.parameters[i] for i in columns]
        solution = least_squares(
            lambda part: np.append(self._residuals(placed(part)) / scale, pull * part),
            start[columns],
            lambda part: np.vstack([self._jacobian(placed(part), columns) / scale, pull * np.eye(len(part))]),
            bounds=np.transpose([[p.sigmas_to(bound) for bound in p.bounds] for p in parameters]),
            method="dogbox",
            ftol=1e-4,
            xtol=1e-4,
            max_nfev=30,
        )
        return placed(solution.x)

    def drop_outliers(self, position: Array) -> None:
        sizes = np.abs(self._residuals(position))
        self._kept = sizes <= _OUTLIER_SIGMAS * max(1.4826 * float(np.median(sizes)), 1.0)

    def information(self, position: Array) -> tuple[Array, Array]:
        """The bread and the filling of the sandwich estimator, for all parameters."""
        jacobian, residuals = self._jacobian(position, range(len(position))), self._residuals(position)
        normal = jacobian.T @ jacobian
        scores = score_covariance(jacobian, residuals, self._problem.times[self._kept])
        return normal, scores + normal * len(residuals) * _LEAST_ERROR**2


def _determined(normal: Array, scores: Array, free: list[int]) -> list[int]:
    """Takes up each parameter in turn, if the data then still determine all that are taken."""
    chosen: list[int] = []
    fixed = [i for i in range(len(normal)) if i not in free]
    for candidate in free:
        trial = [*chosen, candidate]
        if normal[candidate, candidate] > 1e-6 and np.linalg.cond(normal[np.ix_(trial, trial)]) < 1e10:
            among = np.ix_(*[trial + fixed] * 2)  # the free ones yet to come are no argument against this one
            variances = np.diag(_covariance(normal[among], scores[among], list(range(len(trial)))))
            if variances[: len(trial)].max() < _DETERMINED**2:
                chosen = trial
    # With the doubt of all that stay at their priors counted, a fit must still be surer than its own prior.
    while chosen and (variances := np.diag(_covariance(normal, scores, chosen))[chosen]).max() >= 1:
        del chosen[int(variances.argmax())]
    return chosen


def _covariance(normal: Array, scores: Array, chosen: list[int]) -> Array:
    """The error from the noise, plus that from each value left at its prior (Schmidt's consider analysis, 1966)."""
    inverse = np.zeros_like(normal)
    inverse[np.ix_(chosen, chosen)] = np.linalg.inv(normal[np.ix_(chosen, chosen)])
    from_priors = np.eye(len(normal)) - inverse @ normal
    return np.asarray(inverse @ scores @ inverse + from_priors @ from_priors.T)
