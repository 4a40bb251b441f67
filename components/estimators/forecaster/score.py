"""The forecaster's own error a day ahead, beside that of "same as yesterday"."""

import math

import numpy as np

from bus.component import State
from components.base.packing import pack, unpack
from components.estimators.forecaster.signature import NEEDS
from components.quantities import Array

WINDOW_HOURS = 72


class ForecastScore:
    """Both are judged on the same hours, and neither knows anything from the 24 hours before an hour begins.

    An hour's squared error is the sum of those of heating, cooling and hot water.
    """

    def __init__(self) -> None:
        self._hour = 0  # of the window's first column
        self._promised = np.full((2, NEEDS, WINDOW_HOURS), np.nan)  # by the forecast, and by yesterday
        self._squares = [0.0, 0.0]
        self._hours = 0

    def errors_kw(self) -> tuple[float, float] | tuple[None, None]:
        if not self._hours:
            return None, None
        return math.sqrt(self._squares[0] / self._hours), math.sqrt(self._squares[1] / self._hours)

    def update(self, hour: int, measured_kw: Array, forecast_kw: Array) -> None:
        """Judge the hours up to this one, and note a forecast that begins with it."""
        count = measured_kw.shape[1]
        window = np.full((2, NEEDS, count + WINDOW_HOURS), np.nan)
        if hour - count == self._hour:
            window[:, :, :WINDOW_HOURS] = self._promised
        window[1, :, 24 : 24 + count] = measured_kw
        window[0, :, count + 24 :] = forecast_kw[:, 24:WINDOW_HOURS]
        squares = (window[:, :, :count] - measured_kw) ** 2
        both = squares[0] + squares[1] >= 0  # False for NaN
        ours, yesterdays = squares[:, both].sum(axis=1).tolist()
        self._squares = [self._squares[0] + ours, self._squares[1] + yesterdays]
        self._hours += int(np.count_nonzero(both.any(axis=0)))
        self._hour, self._promised = hour, window[:, :, count:]

    def save(self) -> State:
        return {"hour": self._hour, "promised": pack(self._promised), "squares": self._squares, "hours": self._hours}

    def load(self, state: State) -> None:
        self._hour, self._squares, self._hours = state["hour"], state["squares"], state["hours"]
        self._promised = unpack(state["promised"], self._promised.shape)
