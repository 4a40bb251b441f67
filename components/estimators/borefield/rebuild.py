"""Works the ground's state out anew from the recorded load. The record is the truth, and a checkpoint its cache."""

import math
from datetime import UTC, datetime

import numpy as np

from components.borefield.load_history import LoadHistory, aggregated
from components.borefield.model import GroundModel
from components.estimators.borefield.moving_average import MovingAverage
from components.quantities import DAY_S, HOUR_S, Array

SPELLS_PER_LEVEL = 48


def rebuilt_state(model: GroundModel, history: LoadHistory, until_s: float, step_s: float) -> Array:
    """The state at `until_s`, from the model's start state at the history's beginning.

    Where the load is unknown it is the mean of the last day, as it is for the running estimator.
    """
    state = model.start_state(datetime.fromtimestamp(min(history.edges_s[0], until_s), UTC))
    before = history.edges_s < until_s
    if not before.any():
        return state
    edges_s = np.append(history.edges_s[before], until_s)
    heat_kw = np.append(history.heat_kw, np.nan)[before].tolist()
    day_mean_kw = MovingAverage(DAY_S)
    for index, seconds in enumerate(np.diff(edges_s).tolist()):
        if math.isnan(heat_kw[index]):
            heat_kw[index] = day_mean_kw.value
        elif seconds > 0:
            day_mean_kw.add(heat_kw[index], seconds)
    for spell in aggregated(LoadHistory(edges_s, np.array(heat_kw)), step_s, SPELLS_PER_LEVEL):
        state = model.advance(state, spell.heat_kw, spell.hours * HOUR_S, None if spell.heat_kw else 0.0)
    return state
