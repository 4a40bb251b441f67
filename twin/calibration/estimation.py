"""The likeliest values, given their priors and a log, and which of them the log determines."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

from components.quantities import Z_90, Array
from twin.calibration.uncertainty import ErrorModel, inliers

LEAST_POINTS = 12

_DETERMINED = 0.5  # the data must halve a value's prior uncertainty
_STEP = 1e-2  # of a prior's standard deviation, for derivatives
_SETTLED, _ROUGHLY = 0.1, 0.5  # a step of this many posterior standard deviations ends the search
_OBSERVATIONS = 40  # what ordinary least squares takes a log to be worth against the priors
_MOST_STEPS = 20
_LONGEST_STEP = 3.0
_FIRST_PULL = 0.1  # towards the priors, in resolutions: it only keeps the first pass from wandering off

_Weighing = Callable[[Array], Array]  # turns rows of residuals, or of their derivatives, into ones of unit variance


@dataclass(frozen=True)
class Parameter:
    """A value as it is believed before the fit. One that is not `free` is never changed, but its doubt counts.

    A `latent` one has a prior that nobody gave, so it takes its likeliest value even if that is not determined.
    `unseen` is what one standard deviation of an error that no log shows, such as a meter's, does to it, in the unit of
    `sigma`. That widens its interval, but does not leave it undetermined.
    """

    key: str
    prior: float
    sigma: float  # of its logarithm, if it is `relative`
    relative: bool = False
    bounds: tuple[float, float] = (-np.inf, np.inf)
    free: bool = True
    latent: bool = False
    unseen: float = 0.0

    def at(self, sigmas: float) -> float:
        value = self.prior * np.exp(sigmas * self.sigma) if self.relative else self.prior + sigmas * self.sigma
        return float(np.clip(value, *self.bounds))

    def sigmas_to(self, value: float) -> float:
        return float(np.log(value / self.prior) if self.relative else value - self.prior) / self.sigma


class Problem(NamedTuple):
    parameters: Sequence[Parameter]
    residuals: Callable[[Mapping[str, float]], Array]
    times: Array  # of the residuals, rising, in any unit
    resolution: float  # a residual of this size is nothing unusual
    least_error: float = 0.02  # in resolutions: no log is taken as more exact, not even a noiseless one
    follows_log: bool = True  # if not, the values are wanted for themselves, and generalised least squares gives them


class Estimate(NamedTuple):
    """A value with its 90 % interval. One that is not determined stands at its prior, if the log allows that."""

    value: float
    low: float
    high: float
    prior: float
    determined: bool

    @property
    def is_new(self) -> bool:
        """Whether the site is to take it."""
        return self.determined or self.value != self.prior


class Fit(NamedTuple):
    estimates: dict[str, Estimate]  # of all parameters, free or not
    correlations: Array


def fit(problem: Problem) -> Fit:
    """Generalised least squares with the priors, over all parameters, free or not.

    It weighs each time scale and each spell by its own errors, so a bad spell does not undo what the rest shows.
    That decides what is determined. Values that stay at their priors are then put back, and the others fitted again by
    ordinary least squares, with which a model follows a log best. The intervals span both results.
    """
    parameters = problem.parameters
    free, latent = np.array([(p.free, p.latent) for p in parameters]).T
    covariance: Array
    position = likeliest = np.zeros(len(free))
    covariance, determined = np.eye(len(free)), np.zeros_like(free)
    if free.any() and len(problem.times) >= LEAST_POINTS:
        search, everything = _Search(problem), np.ones_like(free)
        likeliest, _ = search.minimise(position, everything, search.unweighted, _ROUGHLY)
        for settled in (_ROUGHLY, _SETTLED):
            generalised = search.generalised(likeliest)
            likeliest, information = search.minimise(likeliest, everything, generalised, settled)
        covariance = np.asarray(np.linalg.inv(information), dtype=float)
        variances = np.diag(covariance)
        narrow, refutes_prior = variances < _DETERMINED**2, likeliest**2 > Z_90**2 * variances
        moved = free & (latent | search.is_inside(likeliest) & (narrow | refutes_prior))
        if moved.any():
            weigh = search.ordinary(likeliest) if problem.follows_log else generalised
            position, _ = search.minimise(np.where(moved, likeliest, 0.0), moved, weigh)
        spans = np.abs(position - likeliest) + 2 * Z_90 * np.sqrt(variances)
        determined = moved & narrow & search.is_inside(position) & (spans < 2 * Z_90)
        unseen = np.array([p.unseen / p.sigma for p in parameters]) * moved
        covariance = covariance + np.outer(unseen, unseen)
    margins = Z_90 * np.sqrt(np.diag(covariance))
    lows, highs = np.minimum(position, likeliest) - margins, np.maximum(position, likeliest) + margins
    estimates = {
        p.key: Estimate(p.at(at), p.at(low), p.at(high), p.prior, bool(is_determined))
        for p, at, low, high, is_determined in zip(parameters, position, lows, highs, determined, strict=True)
    }
    covariance = covariance + np.outer(position - likeliest, position - likeliest) / 4
    sigmas = np.sqrt(np.diag(covariance))
    return Fit(estimates, np.clip(covariance / np.outer(sigmas, sigmas), -1, 1))


class _Search:
    """Gauss and Newton's method. Positions are counted from the priors, in their standard deviations."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._low, self._high = np.transpose([[p.sigmas_to(bound) for bound in p.bounds] for p in problem.parameters])
        self._residuals = lru_cache(maxsize=2 * len(self._low) + 2)(self._evaluate)

    def _evaluate(self, *position: float) -> Array:
        values = {p.key: p.at(sigmas) for p, sigmas in zip(self._problem.parameters, position, strict=True)}
        return self._problem.residuals(values) / self._problem.resolution

    def is_inside(self, position: Array) -> NDArray[np.bool_]:
        return np.asarray((self._low + _STEP < position) & (position < self._high - _STEP))

    def unweighted(self, rows: Array) -> Array:
        return np.asarray(rows / (_FIRST_PULL * np.sqrt(len(rows))))

    def ordinary(self, position: Array) -> _Weighing:
        """By the size of the residuals at this position, without the outliers."""
        residuals = self._residuals(*position)
        kept = inliers(residuals)
        variance = np.mean(residuals[kept] ** 2) + self._problem.least_error**2
        return lambda rows: rows[kept] / np.sqrt(variance * kept.sum() / _OBSERVATIONS)

    def generalised(self, position: Array) -> _Weighing:
        """By the errors that show at this position."""
        residuals, jacobian = self._linearised(position, np.ones(len(position), bool))
        return ErrorModel(self._problem.times, residuals, jacobian, position, self._problem.least_error).whiten

    def minimise(
        self, position: Array, columns: NDArray[np.bool_], weigh: _Weighing, settled: float = _SETTLED
    ) -> tuple[Array, Array]:
        """The likeliest position with only `columns` moved, and the inverse of their covariance there."""

        def cost(at: Array) -> float:
            return float(np.sum(weigh(self._residuals(*at)) ** 2) + at @ at)

        for _ in range(_MOST_STEPS):
            residuals, jacobian = self._linearised(position, columns)
            priors = np.column_stack([np.eye(columns.sum()), position[columns]])
            triangle = np.asarray(np.linalg.qr(np.vstack([weigh(np.column_stack([jacobian, residuals])), priors]), "r"))
            root, misfit = triangle[:-1, :-1], triangle[:-1, -1]
            step, room = np.zeros_like(position), np.array([self._low - position, self._high - position])
            step[columns] = lsq_linear(root, -misfit, tuple(room[:, columns]), method="bvls").x
            step /= max(np.abs(step).max() / _LONGEST_STEP, 1.0)
            while (size := np.linalg.norm(root @ step[columns])) > settled and cost(position + step) > cost(position):
                step /= 2
            position = position + step
            if size <= settled:
                break
        return position, root.T @ root

    def _linearised(self, position: Array, columns: NDArray[np.bool_]) -> tuple[Array, Array]:
        """The residuals and their Jacobian."""
        residuals, steps = self._residuals(*position), np.where(position + _STEP > self._high, -_STEP, _STEP)
        moved = (position + np.diag(steps))[columns]
        return residuals, np.column_stack([self._residuals(*each) - residuals for each in moved]) / steps[columns]
