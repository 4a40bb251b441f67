"""How far least squares can err when its residuals are correlated in time."""

import numpy as np
from scipy.linalg import solve_triangular

from components.quantities import Array

_BLOCKS = 120
_CORRELATED_SHARES = (0.1, 0.4, 0.7, 0.9, 0.99, 0.999)
_CORRELATION_TIMES = 9


def score_covariance(jacobian: Array, residuals: Array, times: Array) -> Array:
    """The covariance of `jacobian.T @ errors`: the filling of the sandwich estimator.

    The log is cut into blocks. What varies within them is taken as independent from block to block (Liang and Zeger
    1986). The blocks' means get a model of their correlation, since a fit hides just their slow part.
    """
    sizes = np.array([len(block) for block in np.array_split(residuals, min(_BLOCKS, len(residuals)))])
    firsts = np.cumsum(sizes) - sizes
    columns = np.column_stack([times, residuals, jacobian])
    means = np.add.reduceat(columns, firsts) / sizes[:, None]
    within = columns - np.repeat(means, sizes, axis=0)
    scores = np.add.reduceat(within[:, 2:] * within[:, 1:2], firsts)
    sums = means[:, 2:] * sizes[:, None]
    return np.asarray(scores.T @ scores + sums.T @ _error_covariance(means[:, 2:], means[:, 1], means[:, 0]) @ sums)


def _error_covariance(jacobian: Array, residuals: Array, times: Array) -> Array:
    """White plus exponentially correlated errors, averaged over such models by their restricted likelihood.

    That likelihood (Patterson and Thompson 1971) allows for the part of the errors that the fit has absorbed.
    """
    count = len(times)
    basis, strengths, _ = np.linalg.svd(jacobian, full_matrices=False)
    basis = basis[:, strengths > 1e-8 * strengths[0]]
    freedom = max(count - basis.shape[1], 3)
    apart = np.abs(times[:, None] - times)
    log_weights, covariances = [], []
    for correlation_time in np.geomspace(apart.max() / count / 3, apart.max() / 2, _CORRELATION_TIMES):
        for share in _CORRELATED_SHARES:
            correlation = share * np.exp(-apart / correlation_time) + (1 - share) * np.eye(count)
            root = np.linalg.cholesky(correlation)
            whitened = solve_triangular(root, np.column_stack([basis, residuals]), lower=True)
            pivots = np.maximum(np.abs(np.diag(np.linalg.qr(whitened, mode="r"))), 1e-100)  # the last is the misfit
            log_weights.append(-np.log(np.diag(root)).sum() - np.log(pivots[:-1]).sum() - freedom * np.log(pivots[-1]))
            covariances.append(correlation * pivots[-1] ** 2 / (freedom - 2))
    weights = np.exp(np.array(log_weights) - max(log_weights))
    return np.tensordot(weights / weights.sum(), np.array(covariances), axes=1)
