"""Repeats one year of load, tick by tick, for the price of a single year: the model is linear."""

from datetime import datetime

import numpy as np

from components.borefield.model import PLACES, STATES, GroundModel, Place
from components.borefield.ticks import FLOW_RESOLUTION, SHARE_PARTS, TickSteps
from components.quantities import DAY_S, Array
from twin.calibration.typical_year import YEAR_DAYS, TypicalYear

EXTRACTION, INJECTION, REGENERATION = np.eye(3)  # factors on the three loads whose effects are kept apart
AS_LOGGED = EXTRACTION + INJECTION
AT_REST = np.zeros(STATES)

_BRINE_C = np.arange(-40.0, 61.0)
_VISCOSITY_ROUNDS = 10


class Projection:
    """From `start` on. Results have a row for each year, and a column for each of the year's counted ticks."""

    def __init__(self, model: GroundModel, year: TypicalYear, start: datetime) -> None:
        self._model, self._start = model, start
        self.year, self.ticks = year, np.flatnonzero(year.counted)
        steps = TickSteps(model, year.step_s)
        matrices = {}
        for kind in set(year.pumping):
            step = steps.of(kind)
            matrices[kind] = np.block(
                [[step.transition, step.heat_gain[:, None]], [step.mean_from_state[:2], step.mean_from_heat[:2, None]]]
            )
        # Columns follow each element of the year's first state, and each load. Past the states, a row takes
        # the tick's heat in, and two give the fluid and the outlet.
        loads_kw = np.column_stack([np.minimum(year.heat_kw, 0), np.maximum(year.heat_kw, 0), year.regeneration_kw])
        carried = np.eye(STATES + 2, STATES + loads_kw.shape[1])
        rises = []
        for kind, heat_kw, is_counted in zip(year.pumping, loads_kw, year.counted.tolist(), strict=True):
            carried[STATES, :STATES], carried[STATES, STATES:] = 0.0, heat_kw
            carried = matrices[kind].dot(carried[: STATES + 1])
            if is_counted:
                rises.append(carried[STATES:].copy())
        self._over_a_year = carried[:STATES]
        self._rises = np.array(rises)

    def rises_k(self, place: Place, state: Array, shares: Array, years: int) -> Array:
        """What the state and the loads, each with its factor in `shares`, add to the undisturbed ground."""
        starts = []
        for _ in range(years):
            starts.append(np.append(state, shares))
            state = self._over_a_year @ starts[-1]
        return np.asarray(np.array(starts) @ self._rises[:, PLACES.index(place)].T)

    def brine_c(self, state: Array, years: int) -> tuple[Array, Array]:
        """The mean of inlet and outlet, and the outlet. `state` leaves out the neighbours."""
        ground_c = undisturbed_c(self._model, self.year, self._start, years)
        fluid_c, outlet_c = (ground_c + self.rises_k(place, state, AS_LOGGED, years) for place in PLACES[:2])
        film_k = viscosity_k(self._model, self.year, fluid_c) if self._model.field.fluid.follows_temperature else 0.0
        return fluid_c + film_k, outlet_c + film_k


def undisturbed_c(model: GroundModel, year: TypicalYear, start: datetime, years: int) -> Array:
    """The ground as the neighbours alone would leave it, in each year's counted ticks."""
    days = np.arange(years)[:, None] * YEAR_DAYS + np.flatnonzero(year.counted) * year.step_s / DAY_S
    weeks = np.arange(0, years * YEAR_DAYS + 7, 7.0)
    return np.asarray(
        model.undisturbed_c + np.interp(days, weeks, model.neighbours.at(start.timestamp() + DAY_S * weeks))
    )


def running_w_per_m(model: GroundModel, year: TypicalYear) -> Array:
    """The heat while the pump runs, in the counted ticks."""
    shares = np.array([kind.parts_running / SHARE_PARTS for kind in year.pumping])[year.counted]
    return np.asarray(1000 * year.heat_kw[year.counted] / shares / model.field.total_length_m)


def viscosity_k(model: GroundModel, year: TypicalYear, fluid_c: Array) -> Array:
    """What the brine gains where Rb follows its own temperature, and not the one that the year's ticks were taken at.

    The change in Rb acts at once here, where the model would take some minutes.
    """
    kinds = [year.pumping[tick] for tick in np.flatnonzero(year.counted)]
    classes = np.array([kind.flow_class for kind in kinds])
    taken_c = np.array([model.undisturbed_c if kind.viscosity_c is None else kind.viscosity_c for kind in kinds])
    w_per_m, added_k = running_w_per_m(model, year), np.zeros_like(fluid_c)
    for flow_class in np.unique(classes):
        flow, alike = model.field.nominal_flow_kg_per_s * np.exp(flow_class * FLOW_RESOLUTION), classes == flow_class
        resistances = [model.resistance.at(flow, brine_c).effective for brine_c in _BRINE_C]
        taken = np.interp(taken_c[alike], _BRINE_C, resistances)
        for _ in range(_VISCOSITY_ROUNDS):
            own = np.interp(fluid_c[:, alike] + added_k[:, alike], _BRINE_C, resistances)
            added_k[:, alike] = w_per_m[alike] * (own - taken)
    return added_k
