"""Least squares with priors, for the house's fits.

Their residuals are a filter's innovations or the means of whole days, which are nearly independent. So they need none
of the care that the ground's fit takes over errors that last for months, and thousands of them are fitted in a second.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from components.quantities import Z_90, Array
from twin.calibration.estimation import LEAST_POINTS, Estimate, Problem

_DETERMINED = 0.5  # the data must halve a value's prior uncertainty
_LEAST_ERROR = 0.1  # in resolutions
_MOST_CORRELATION = 0.99
_INSIDE = 0.05  # of a prior's standard deviation: a search that begins on a bound creeps away from it


def regress(problem: Problem) -> dict[str, Estimate]:
    """The likeliest values, with their 90 % intervals. One that the data do not determine stays at its prior.

    The intervals take such values as known. Residuals with a correlation ρ from one to the next count as fewer,
    by the factor (1 − ρ) / (1 + ρ).
    """
    parameters = problem.parameters
    position, sigmas = np.zeros(len(parameters)), np.ones(len(parameters))
    moved = np.array([parameter.free and len(problem.times) >= LEAST_POINTS for parameter in parameters])
    if moved.any():
        for _ in range(2):  # the errors' size is known only after a fit
            position, sigmas[moved] = _likeliest(problem, position, moved)
        while (sigmas[moved] > _DETERMINED).any():  # of two that the data cannot tell apart, one is then determined
            vaguest = np.argmax(sigmas * moved)
            moved[vaguest], position[vaguest], sigmas[vaguest] = False, 0.0, 1.0
            if moved.any():
                position, sigmas[moved] = _likeliest(problem, position, moved)
    return {
        p.key: Estimate(p.at(at), p.at(at - Z_90 * sigma), p.at(at + Z_90 * sigma), p.prior, bool(is_moved))
        for p, at, sigma, is_moved in zip(parameters, position, sigmas, moved, strict=True)
    }


def _likeliest(problem: Problem, start: Array, moved: NDArray[np.bool_]) -> tuple[Array, Array]:
    """The position, counted from the priors in their standard deviations, and the errors of its `moved` part."""

    def residuals(part: Array) -> Array:
        position = start.copy()
        position[moved] = part
        return problem.residuals({p.key: p.at(at) for p, at in zip(problem.parameters, position, strict=True)})

    # Far from the fit, the residuals overstate the errors, so the first pass goes by what is nothing unusual.
    error = _effective_error(residuals(start[moved]), problem.resolution) if start.any() else problem.resolution
    bounds = np.transpose([[p.sigmas_to(bound) for bound in p.bounds] for p in problem.parameters])[:, moved]
    found = least_squares(
        lambda part: np.append(residuals(part) / error, part),
        np.clip(start[moved], bounds[0] + _INSIDE, bounds[1] - _INSIDE),
        bounds=bounds,
        ftol=1e-6,
        xtol=1e-3,
        max_nfev=40,
        method="dogbox",
    )
    position = start.copy()
    position[moved] = found.x
    return position, np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)))


def _effective_error(residuals: Array, resolution: float) -> float:
    variance = np.mean(residuals**2) + (_LEAST_ERROR * resolution) ** 2
    correlation = np.clip(np.mean(residuals[1:] * residuals[:-1]) / variance, 0, _MOST_CORRELATION)
    return float(np.sqrt(variance * (1 + correlation) / (1 - correlation)))
