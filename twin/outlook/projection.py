"""Repeats one year of load, tick by tick, for the price of a single year: the model is linear."""

import numpy as np

from components.borefield.model import PLACES, STATES, GroundModel, Place
from components.borefield.ticks import TickSteps
from components.quantities import Array
from twin.calibration.typical_year import TypicalYear


class Projection:
    """`loads_kw` has a row for each tick of the year, and a column for each load whose effect is wanted apart."""

    def __init__(self, model: GroundModel, year: TypicalYear, loads_kw: Array) -> None:
        steps = TickSteps(model, year.step_s)
        matrices = {}
        for kind in set(year.pumping):
            step = steps.of(kind)
            matrices[kind] = np.block(
                [[step.transition, step.heat_gain[:, None]], [step.mean_from_state[:2], step.mean_from_heat[:2, None]]]
            )
        # Columns follow each element of the year's first state, and each load. Past the states, a row takes
        # the tick's heat in, and two give the fluid and the outlet.
        carried = np.eye(STATES + 2, STATES + loads_kw.shape[1])
        heat_kw = np.hstack([np.zeros((len(loads_kw), STATES)), loads_kw])
        rises = []
        for kind, heat in zip(year.pumping, heat_kw, strict=True):
            carried[STATES] = heat
            carried = matrices[kind].dot(carried[: STATES + 1])
            if kind.parts_running:
                rises.append(carried[STATES:].copy())
        self._year = carried[:STATES]
        self._rises = np.array(rises)

    def rises_k(self, place: Place, state: Array, shares: Array, years: int) -> Array:
        """With a factor on each load: a row for each year, and a column for each tick in which the pump runs."""
        starts = []
        for _ in range(years):
            starts.append(np.append(state, shares))
            state = self._year @ starts[-1]
        return np.asarray(np.array(starts) @ self._rises[:, PLACES.index(place)].T)
