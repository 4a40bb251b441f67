"""The bias filter of Galanis and Anadranistakis (2002), as Laferrière and Cimmino (2019) use it."""

import numpy as np

from bus.component import State

LEAST_VARIANCE_K2 = 1e-9  # a run of equal readings must not leave nothing to divide by


class BiasFilter:
    """A random walk, whose two noises are the variances of its own last steps and of its last residuals."""

    def __init__(self, samples: int, error_k2: float, process_k2: float, output_k2: float) -> None:
        from filterpy.kalman import KalmanFilter  # slow to import, and only a running controller needs it

        self._samples, self._first_noises = samples, (process_k2, output_k2)
        self._filter = KalmanFilter(dim_x=1, dim_z=1)
        self._filter.H, self._filter.P = np.ones((1, 1)), np.full((1, 1), error_k2)
        self._history: list[list[float]] = []  # step and residual

    @property
    def bias_k(self) -> float:
        return float(self._filter.x.item())

    def update(self, measured_k: float) -> None:
        process_k2, output_k2 = self._first_noises
        if len(self._history) >= self._samples:
            process_k2, output_k2 = np.maximum(np.var(self._history, axis=0, ddof=1), LEAST_VARIANCE_K2).tolist()
        before_k = self.bias_k
        self._filter.predict(Q=process_k2)
        self._filter.update(measured_k, R=output_k2)
        self._history = [*self._history, [self.bias_k - before_k, measured_k - self.bias_k]][-self._samples :]

    def save(self) -> State:
        return {"bias_k": self.bias_k, "error_k2": self._filter.P.item(), "history": self._history}

    def load(self, state: State) -> None:
        self._filter.x, self._filter.P = np.full((1, 1), state["bias_k"]), np.full((1, 1), state["error_k2"])
        self._history = state["history"][-self._samples :]
