"""Puts a forecast on a chart's time axis."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bus.messages.base import Forecast
from components.quantities import DAY_S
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
        ahead_s = (forecast.start - self.now).total_seconds() + np.arange(len(values) + 1) * forecast.step_s
        shown = (ahead_s > -forecast.step_s) & (ahead_s < self.days * DAY_S + forecast.step_s)
        starts = pd.Timestamp(self.now) + pd.to_timedelta(ahead_s[shown].round(3), unit="s")
        closed = np.array([*values, values[-1] if len(values) else np.nan])
        return on_clock(pd.DatetimeIndex(starts), self.timezone), closed[shown]
