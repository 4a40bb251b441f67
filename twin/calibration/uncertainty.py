"""How much a log's residuals say, given that they are correlated in time, and that in some spells the model fails."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.ndimage import median_filter, uniform_filter1d

from components.quantities import Array

_BLOCKS = 120
_WITHIN_OBSERVATIONS = 10  # what a model misses within a block it misses in every cycle, so it hardly averages out
_SPELL_SIGMAS, _OUTLIER_SIGMAS = 3.0, 8.0
_CORRELATION_TIMES = 6
_SIZES = 10
_HIDDEN_SHARE = 0.4
_NEIGHBOURHOOD = 49  # residuals, among which an outlier stands alone


class ErrorModel:
    """Turns residuals, or their derivatives, into independent ones of unit variance.

    The log is cut into blocks. Their means have white plus exponentially correlated errors, whose sizes and correlation
    time are averaged by their marginal likelihood. What varies within the blocks counts as a few observations in all.
    `position` is where the residuals were taken, in standard deviations from the priors. No error is below `least`.
    """

    def __init__(self, times: Array, residuals: Array, jacobian: Array, position: Array, least: float) -> None:
        self._sizes = np.array([len(block) for block in np.array_split(times, min(_BLOCKS, len(times)))])
        self._firsts = np.cumsum(self._sizes) - self._sizes
        self._trust = _trust(residuals, int(self._sizes[0]))[:, None]
        means, within = self._split(np.column_stack([residuals, jacobian]))
        self._within_scale = np.sqrt(_WITHIN_OBSERVATIONS / len(times) / (np.mean(within[:, 0] ** 2) + least**2))
        centres = np.add.reduceat(times, self._firsts) / self._sizes
        misfit = max(float(np.sqrt(np.mean(means[:, 0] ** 2))), least)
        at_priors = means[:, 0] - means[:, 1:] @ position
        covariance = _block_covariance(centres, at_priors, means[:, 1:], least, 3 * misfit)
        # A fit absorbs just the smooth part of a model's error. It is taken to grow with the part that shows.
        covariance += (_HIDDEN_SHARE * misfit) ** 2 * np.exp(
            -((3 * (centres[:, None] - centres) / np.ptp(centres)) ** 2) / 2
        )
        self._root = np.linalg.cholesky(covariance)

    def whiten(self, columns: Array) -> Array:
        means, within = self._split(columns.reshape(len(columns), -1))
        rows = np.vstack([solve_triangular(self._root, means, lower=True), self._within_scale * within])
        return rows.reshape(-1, *columns.shape[1:])

    def _split(self, columns: Array) -> tuple[Array, Array]:
        trusted = self._trust * columns
        means = np.add.reduceat(trusted, self._firsts) / self._sizes[:, None]
        return means, trusted - np.repeat(means, self._sizes, axis=0)


def inliers(residuals: Array) -> NDArray[np.bool_]:
    """All but the lone outliers. `residuals` are in resolutions."""
    sizes = np.abs(residuals)
    around = median_filter(sizes, _NEIGHBOURHOOD, mode="reflect")
    return np.asarray(sizes <= _OUTLIER_SIGMAS * np.maximum(1.4826 * around, _sigma(residuals)))


def _sigma(residuals: Array) -> float:
    return max(1.4826 * float(np.median(np.abs(residuals))), 1.0)


def _trust(residuals: Array, spell: int) -> Array:
    """A factor on each residual: none for an outlier, and less than one in a spell that the model misses."""
    kept = inliers(residuals)
    squares = uniform_filter1d((kept * residuals / _sigma(residuals)) ** 2, spell)
    return np.asarray(kept / np.sqrt(1 + (squares / _SPELL_SIGMAS**2) ** 2))


def _block_covariance(times: Array, at_priors: Array, jacobian: Array, least: float, largest: float) -> Array:
    """Under each error model, the residuals at the priors are normal with its covariance plus `J Jᵀ`."""
    apart, sizes = np.abs(times[:, None] - times), np.geomspace(least, largest, _SIZES) ** 2
    slow, white = (grid.ravel() for grid in np.meshgrid(sizes, sizes))
    correlations, log_weights = [], []
    for correlation_time in np.geomspace(apart.max() / len(times), apart.max() / 4, _CORRELATION_TIMES):
        correlations.append(np.exp(-apart / correlation_time))
        strengths, basis = np.linalg.eigh(correlations[-1])
        variances = slow[:, None] * strengths + white[:, None]
        columns = (basis.T @ np.column_stack([jacobian, at_priors])) / np.sqrt(variances)[..., None]
        priors = np.broadcast_to(
            np.eye(jacobian.shape[1], columns.shape[2]), (len(slow), len(jacobian.T), columns.shape[2])
        )
        pivots = np.abs(
            np.diagonal(np.linalg.qr(np.concatenate([columns, priors], axis=1), mode="r"), axis1=1, axis2=2)
        )
        log_weights.append(
            -np.log(variances).sum(axis=1) / 2 - np.log(pivots[:, :-1]).sum(axis=1) - pivots[:, -1] ** 2 / 2
        )
    weights = np.exp(np.array(log_weights) - np.max(log_weights))
    weights /= weights.sum()
    return np.asarray(np.tensordot(weights @ slow, correlations, axes=1) + (weights @ white).sum() * np.eye(len(times)))
