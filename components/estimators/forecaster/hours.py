"""Turns ticks of any length into hours of the clock."""

import math

import numpy as np

from bus.component import State
from components.quantities import HOUR_S, Array

Values = tuple[float | None, ...]


class HourlyMeans:
    """An hour is a count of hours since 1970. A value that is known for under half of it is missing."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._hour = 0  # the one being gathered
        self._amounts = [0.0] * width
        self._seconds = [0.0] * width
        self._done: list[Values] = []

    def add(self, begin_s: float, end_s: float, values: Values) -> None:
        if (hour := int((begin_s + 1e-3) // HOUR_S)) != self._hour:  # the first tick, or the first after a stop
            self._hour, self._done = hour, []
            self._amounts, self._seconds = [0.0] * self._width, [0.0] * self._width
        while begin_s < end_s:
            hour_end_s = (self._hour + 1) * HOUR_S
            seconds = min(end_s, hour_end_s) - begin_s
            if seconds == HOUR_S:
                self._done.append(values)
            else:
                self._gather(values, seconds, end_s >= hour_end_s)
            self._hour += end_s >= hour_end_s
            begin_s = hour_end_s

    def _gather(self, values: Values, seconds: float, completes: bool) -> None:
        amounts, known_s = self._amounts, self._seconds
        for index, value in enumerate(values):
            if value is not None:
                amounts[index] += value * seconds
                known_s[index] += seconds
        if completes:
            self._done.append(tuple(a / s if s >= HOUR_S / 2 else None for a, s in zip(amounts, known_s, strict=True)))
            self._amounts, self._seconds = [0.0] * self._width, [0.0] * self._width

    def take(self) -> Array:
        """A column for each hour since the last call, up to the present one. NaN is missing."""
        hours = [math.nan if value is None else value for row in self._done for value in row]
        self._done = []
        return np.array(hours).reshape(-1, self._width).T

    def save(self) -> State:
        done = [list(row) for row in self._done]
        return {"hour": self._hour, "amounts": list(self._amounts), "seconds": list(self._seconds), "done": done}

    def load(self, state: State) -> None:
        self._hour, self._amounts, self._seconds = state["hour"], list(state["amounts"]), list(state["seconds"])
        self._done = [tuple(row) for row in state["done"]]
