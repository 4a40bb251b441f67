"""The model's error as it could be foreseen a day earlier."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from bus.component import State
from components.base.checkpoint import Checkpointed, keys
from components.estimators.borefield.kalman import SLOW
from components.estimators.borefield.moving_average import MovingAverage
from components.quantities import DAY_S, Array

_ISSUES_A_DAY = 48  # keeps the saved state small at short ticks
_BIAS_MEMORY_S = DAY_S / 2
_SKILL_MEMORY_S = 7 * DAY_S


class _Issue(NamedTuple):
    tick: int
    coefficients: Array  # without the fast bias, which will have faded
    mean_error_k: float
    trust: float


class DayAhead(Checkpointed):
    """Blends the filter's lasting part with the plain mean of recent errors, by their record (Bates and Granger 1969).

    The gains are learned from one tick to the next. They carry a day ahead only once they have seen enough kinds of
    load, which a young filter or a response test has not.
    """

    checkpoint_keys = keys(ticks="_ticks", mean_error_k="mean_error_k", agreement="_agreement", spread="_spread")

    def __init__(self, step_s: float) -> None:
        self._step_s = step_s
        self._lead_ticks = math.ceil(DAY_S / step_s - 1e-9)
        self._every_ticks = max(self._lead_ticks // _ISSUES_A_DAY, 1)
        self._ticks = 0
        self._issues: deque[_Issue] = deque()
        self._filtered_k: float | None = None
        self.mean_error_k = MovingAverage(_BIAS_MEMORY_S)
        self._agreement, self._spread = MovingAverage(_SKILL_MEMORY_S), MovingAverage(_SKILL_MEMORY_S)

    def predict(self, regressors: Array) -> float | None:
        """This tick's error, from the last issue that is at least a day old."""
        issues, latest = self._issues, self._ticks - self._lead_ticks
        while len(issues) > 1 and issues[1].tick <= latest:
            issues.popleft()
        if not issues or issues[0].tick > latest:
            return None
        _, coefficients, mean_error_k, trust = issues[0]
        self._filtered_k = float(regressors[SLOW:].dot(coefficients))
        return mean_error_k + trust * (self._filtered_k - mean_error_k)

    def learn(self, error_k: float) -> None:
        self.mean_error_k.add(error_k, self._step_s)
        if self._filtered_k is not None:
            plain_k = self._issues[0].mean_error_k
            self._agreement.add((error_k - plain_k) * (self._filtered_k - plain_k), self._step_s)
            self._spread.add((self._filtered_k - plain_k) ** 2, self._step_s)

    def end_tick(self, coefficients: Array) -> None:
        if self._ticks % self._every_ticks == 0:
            trust = min(max(self._agreement.value / self._spread.value, 0.0), 1.0) if self._spread.value else 0.5
            self._issues.append(_Issue(self._ticks, coefficients[SLOW:].copy(), self.mean_error_k.value, trust))
        self._ticks += 1
        self._filtered_k = None

    def save(self) -> State:
        issues = [[tick, coefficients.tolist(), *rest] for tick, coefficients, *rest in self._issues]
        return super().save() | {"issues": issues}

    def load(self, state: State) -> None:
        super().load(state)
        self._issues = deque(_Issue(tick, np.array(values), *rest) for tick, values, *rest in state["issues"])
