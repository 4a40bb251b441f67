"""The ground in a program: the brine's temperature in every step, as a sum over the heat of the steps so far."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from components.borefield.model import PLACES, STATES, GroundModel, Response
from components.borefield.settings import Borefield
from components.controllers.planning.linear import Linear
from components.controllers.planning.program import MissingInputError, Program
from components.quantities import Array


class Brine(NamedTuple):
    """The variables of the ground block."""

    heat_kw: Linear  # into the ground
    outlet_c: Linear  # leaving it, were the heat spread evenly over the step
    own_k_per_kw: Array  # what a step's own heat does to its temperature


class GroundResponses:
    """The borefield's model, with the responses for a horizon worked out once."""

    def __init__(self, field: Borefield) -> None:
        self._model = model = GroundModel(field)
        self.flow_kw_per_k = field.nominal_flow_kg_per_s * model.brine.heat_capacity_j_per_kgk / 1000
        self._viscosity_c: int | None = None  # that of the latest state serves the whole horizon
        self._matrices = lru_cache(maxsize=4)(self._work_out)

    def outlet(self, state: Sequence[float], steps_s: tuple[float, ...]) -> Response:
        if len(state) != STATES:
            raise MissingInputError("the borefield's state is missing")
        self._viscosity_c = self._model.viscosity_c(self._model.brine_c(state))
        from_state, gain = self._matrices(steps_s, self._viscosity_c)
        return Response(self._model.undisturbed_c + from_state @ np.array(state), gain)

    def in_a_run_k_per_kw(self, run_s: float) -> tuple[float, float]:
        """How far a kilowatt moves the outlet in one run of a compressor: in the mean, and at the run's end."""
        gain = self._matrices((run_s, 1.0), self._viscosity_c)[1]
        return max(gain[0, 0], 0.0), max(gain[1].sum(), 0.0)

    def _work_out(self, steps_s: tuple[float, ...], viscosity_c: int | None) -> tuple[Array, Array]:
        """The outlet's mean in each step, for a unit of each first state and for a kilowatt in each step."""
        carried, from_state = np.eye(STATES), []
        for step in (self._model.step(seconds, None, viscosity_c) for seconds in steps_s):
            from_state.append(step.mean_from_state[PLACES.index("outlet")] @ carried)
            carried = step.transition @ carried
        response = self._model.response(np.zeros(STATES), steps_s, "outlet", brine_c=viscosity_c)
        return np.array(from_state), response.gain_k_per_kw


def add_ground(program: Program, unloaded_c: Linear | Array, gain_k_per_kw: Array) -> Brine:
    """Temporal superposition: Cupeiro Figueroa et al. (2020), Equations 10 and 11."""
    steps = len(gain_k_per_kw)
    brine = Brine(program.unknowns(steps), program.unknowns(steps), np.diagonal(gain_k_per_kw))
    program.equate(brine.outlet_c, gain_k_per_kw @ brine.heat_kw + unloaded_c)
    return brine
