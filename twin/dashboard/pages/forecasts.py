"""Puts a forecast on a chart's time axis."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bus.messages.base import Forecast
from twin.report.thinning import on_clock


class Ahead(NamedTuple):
    """The stretch that a page shows."""

    now: datetime
    days: float
    timezone: str

    @property
    def range(self) -> NDArray[np.datetime64]:
        return on_clock(pd.DatetimeIndex([self.now, self.now + timedelta(days=self.days)]), self.timezone)

    def steps(self, forecast: Forecast, values: Sequence[float]) -> tuple[NDArray[np.datetime64], NDArray[np.float64]]:
        """Each value by its step's start. The last is repeated at its end, so that it is drawn in full."""
        starts = pd.Timestamp(forecast.start) + pd.to_timedelta(np.arange(len(values) + 1) * forecast.step_s, unit="s")
        step = timedelta(seconds=forecast.step_s)
        shown = (starts > self.now - step) & (starts < self.now + timedelta(days=self.days) + step)
        closed = np.array([*values, values[-1] if len(values) else np.nan])
        return on_clock(pd.DatetimeIndex(starts[shown]), self.timezone), closed[shown]
