"""What changes the simulated ground apart from its load: its age, its neighbours, and the viscosity of its brine."""

from datetime import datetime

from components.borefield.model import PLACES, SLOW_BIAS, GroundModel
from components.borefield.settings import Borefield
from components.simulator.records import Records

_OUTLET = PLACES.index("outlet")


class GroundConditions:
    """Keeps the compiled loop's `parameters` up to date. Building it puts the ground in its state at `start`."""

    def __init__(self, field: Borefield, parameters: Records, start: datetime) -> None:
        self._model = GroundModel(field)
        self._state, self._flowing = parameters["state"]["ground"][0], parameters["ground"]["flowing"]
        self._step_s = float(parameters["step_s"][0])
        self._viscosity_c: int | None = None
        self._state[:] = self._model.start_state(start)

    def update(self, time: datetime) -> None:
        """Call before each tick."""
        model = self._model
        self._state[SLOW_BIAS] = model.neighbours_k(time)
        if not model.follows_temperature:
            return
        if (viscosity_c := model.viscosity_c(model.brine_c(self._state))) != self._viscosity_c:
            self._viscosity_c, step = viscosity_c, model.step(self._step_s, None, viscosity_c)
            self._flowing[0] = (
                step.transition.T,
                step.heat_gain,
                step.mean_from_state[_OUTLET],
                step.mean_from_heat[_OUTLET],
            )
