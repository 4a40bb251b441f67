"""Puts a forecast's values onto the steps of a controller's horizon.

Times are Unix seconds. For 48 half-hours from now:

    outdoor_c = average(forecast, forecast.outdoor_c, edges(now, 1800, 48))
"""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from bus.messages.base import Forecast
from components.quantities import Array


def edges(start: datetime, step_s: float, steps: int) -> Array:
    """The `steps + 1` edges of equal steps of `step_s` from `start`, in Unix seconds."""
    return start.timestamp() + step_s * np.arange(steps + 1.0)


def average(forecast: Forecast, values: Sequence[float], edges_s: Array) -> Array:
    """The mean of `values`, one of the forecast's series, in each step between the rising Unix times `edges_s`."""
    return average_steps(forecast.start.timestamp(), forecast.step_s, np.asarray(values, dtype=float), edges_s)


def averages(forecast: Forecast, series: Sequence[Sequence[float]], edges_s: Array) -> Array:
    """The same for several of its series at once, with a row for each."""
    return average_steps(forecast.start.timestamp(), forecast.step_s, np.array(series, dtype=float), edges_s)


def average_steps(start_s: float, step_s: float, values: Array, edges_s: Array) -> Array:
    """The same for any equal steps, along the last axis. The first and the last value hold beyond the ends."""
    position = (edges_s - start_s) / step_s
    index = np.minimum(np.maximum(position, 0), values.shape[-1] - 1).astype(np.intp)  # np.clip is slow here
    at_edges = values.take(index, -1)
    integral = (values.cumsum(-1) - values).take(index, -1) + at_edges * (position - index)
    means: Array = (integral[..., 1:] - integral[..., :-1]) / (position[1:] - position[:-1])
    # Within one step the mean is that step's value. Rounding in the sums must not break a tie between prices.
    return np.where(position[1:] <= index[:-1] + 1, at_edges[..., :-1], means)
