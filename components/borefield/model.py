"""One linear state-space model of the boreholes and the ground, exact for a step of any length.

    heat -> brine --R1-- filling --R2-- wall -> lags

The input is the heat into the whole field in kW. A state of zeros is undisturbed ground. Every model has the same
states with the same meaning, so a state may be handed to a model with other parameters. The flow and the brine's
viscosity choose a step's matrices, and neighbours add an offset that follows the date, so the model stays linear.
"""

import math
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import expm

from components.borefield.fluids import brine_of
from components.borefield.g_function import TIME_CONSTANTS_S, lag_resistances_mk_per_w
from components.borefield.neighbours import NeighbourEffect
from components.borefield.resistance import BoreholeResistance
from components.borefield.settings import Borefield
from components.quantities import DAY_S, HOUR_S, Array

BRINE = 0  # K above undisturbed, the mean over the pipes
FILLING = 1  # K above undisturbed
OUTLET_LEAD = 2  # K by which the outlet is warmer than the brine's mean
PASSED = 3  # kWh that have passed each metre of wall
FAST_BIAS = 4  # K added to every temperature; it fades. The filter sets it
SLOW_BIAS = 5  # the same, and it stays: the neighbours' effect, and the filter's lasting error
LAGS = slice(6, 6 + len(TIME_CONSTANTS_S))  # W/m through the wall, smoothed over each time constant
STATES = LAGS.stop

J_PER_KWH = 3.6e6
PIPE_HEAT_CAPACITY_J_PER_M3K = 1.8e6  # polyethylene

Place = Literal["fluid", "outlet", "wall"]  # "fluid" is the mean of inlet and outlet
PLACES: tuple[Place, ...] = ("fluid", "outlet", "wall")


class Step(NamedTuple):
    """One step at constant heat and flow, as plain arrays. Treat them as read-only: they are shared.

    next state  = transition @ state + heat_gain * heat_kw
    temperature = undisturbed_c + mean_from_state[i] @ state + mean_from_heat[i] * heat_kw

    The temperatures are means over the step, from the state at its start, with `i` in the order of `PLACES`.
    The inlet is `heat / (flow * heat capacity)` above the outlet. With no flow, fluid and outlet are the standing
    brine's, and the heat should be zero.
    """

    transition: Array
    heat_gain: Array
    mean_from_state: Array
    mean_from_heat: Array


class Response(NamedTuple):
    """The mean temperature in each of a row of steps is `unloaded_c + gain_k_per_kw @ heat_kw`."""

    unloaded_c: Array
    gain_k_per_kw: Array  # lower triangular


class GroundModel:
    """The brine's temperature in `field` under any load. Heat into the ground is positive, unlike in pygfunction.

    Flows are those of the whole field, and `None` is the nominal flow.
    `brine_c` counts only where `fluid.follows_temperature` is set, and then to the nearest kelvin.
    `keep=False` keeps trial parameters out of the cache on disk.
    A `draft` is for trial geometries: it never calls pygfunction's slower g-function, and agrees with it to about 1 %.
    """

    def __init__(self, field: Borefield, *, keep: bool = True, draft: bool = False) -> None:
        self.field = field
        self.brine = brine_of(field)
        self.follows_temperature = field.fluid.follows_temperature
        self.undisturbed_c = field.ground.temperature_c
        self.resistance = BoreholeResistance(field)
        self.wall_from_state = np.zeros(STATES)  # K above undisturbed
        self.wall_from_state[LAGS] = lag_resistances_mk_per_w(field, keep=keep, draft=draft)

        self.neighbours = NeighbourEffect(field)

        bore_m2, pipes_m2 = field.pipe.areas_m2
        self._brine_j_per_mk = bore_m2 * self.brine.density_kg_per_m3 * self.brine.heat_capacity_j_per_kgk
        self._filling_j_per_mk = (math.pi * field.radius_m**2 - pipes_m2) * field.filling.heat_capacity_j_per_m3k
        self._filling_j_per_mk += (pipes_m2 - bore_m2) * PIPE_HEAT_CAPACITY_J_PER_M3K
        self._nominal_kg_per_s = field.nominal_flow_kg_per_s
        self._outer_mk_per_w = self.resistance.at(self._nominal_kg_per_s).local / 2
        self._cached_step = lru_cache(maxsize=512)(self._discretise)

    def step(self, seconds: float, flow_kg_per_s: float | None = None, brine_c: float | None = None) -> Step:
        """The matrices of one step at constant heat and flow."""
        flow = self._nominal_kg_per_s if flow_kg_per_s is None else flow_kg_per_s
        return self._cached_step(seconds, flow, self.viscosity_c(brine_c) if flow else None)

    def viscosity_c(self, brine_c: float | None) -> int | None:
        """`brine_c` to the nearest kelvin, for the viscosity. None means the undisturbed ground's temperature."""
        return round(brine_c) if self.follows_temperature and brine_c is not None else None

    def brine_c(self, state: Array | Sequence[float]) -> float:
        """The brine's mean temperature in a state."""
        return float(self.undisturbed_c + state[BRINE] + state[FAST_BIAS] + state[SLOW_BIAS])

    def advance(self, state: Array, heat_kw: float, seconds: float, flow_kg_per_s: float | None = None) -> Array:
        """The state after `seconds` of constant heat into the whole field. Extraction is negative.

        Where the brine's viscosity follows its temperature, that at the start holds for the whole step.
        """
        step = self.step(seconds, flow_kg_per_s, self.brine_c(state))
        return step.transition @ state + step.heat_gain * heat_kw

    def start_state(self, start: datetime | None = None) -> Array:
        """The state that the load before `start` leaves behind. Without a date, age and neighbours are left out."""
        state = np.zeros(STATES)
        for spell in self.field.load_before(start):
            state = self.advance(state, spell.heat_kw, spell.hours * HOUR_S)
        state[SLOW_BIAS] = self.neighbours_k(start) if start else 0.0
        return state

    def neighbours_k(self, time: datetime) -> float:
        """How far the neighbours have warmed the ground at this field by that day. It belongs in `SLOW_BIAS`."""
        return self.neighbours.on_day(time.timestamp() // DAY_S) if self.field.neighbours else 0.0

    def stored_heat_kwh(self, state: Array) -> float:
        """The heat in brine, filling and ground, counted from the undisturbed state."""
        inside_j_per_m = self._brine_j_per_mk * state[BRINE] + self._filling_j_per_mk * state[FILLING]
        return float((inside_j_per_m / J_PER_KWH + state[PASSED]) * self.field.total_length_m)

    def response(
        self,
        state: Array | Sequence[float],
        steps_s: Sequence[float],
        place: Place = "fluid",
        flow_kg_per_s: float | None = None,
        brine_c: float | None = None,
    ) -> Response:
        """The mean temperature at `place` in each step from `state` on, as a linear function of each step's heat.

        `steps_s` are the steps' lengths, which may differ. Extraction is negative.
        """
        row = PLACES.index(place)
        states = np.zeros((STATES, 1 + len(steps_s)))  # what is left of the given state, and of each step's kilowatt
        states[:, 0] = state
        means = np.zeros((len(steps_s), 1 + len(steps_s)))
        for i, seconds in enumerate(steps_s):
            step, so_far = self.step(seconds, flow_kg_per_s, brine_c), states[:, : i + 1]
            means[i, : i + 1], means[i, i + 1] = step.mean_from_state[row] @ so_far, step.mean_from_heat[row]
            states[:, : i + 1], states[:, i + 1] = step.transition @ so_far, step.heat_gain
        return Response(self.undisturbed_c + means[:, 0], means[:, 1:])

    def _discretise(self, seconds: float, flow_kg_per_s: float, brine_c: int | None) -> Step:
        """One matrix exponential gives both the end state and the mean temperatures (Van Loan 1978)."""
        rates, temperatures = self._equations(flow_kg_per_s, brine_c)
        heat = STATES
        system = np.zeros((STATES + 1 + len(PLACES),) * 2)
        system[:STATES, : heat + 1] = rates * seconds
        system[heat + 1 :, : heat + 1] = temperatures
        exact = expm(system)
        ends, means = exact[:STATES], exact[heat + 1 :]
        return Step(ends[:, :heat].copy(), ends[:, heat].copy(), means[:, :heat].copy(), means[:, heat].copy())

    def _equations(self, flow_kg_per_s: float, brine_c: int | None) -> tuple[Array, Array]:
        """The states' rates of change and the temperatures of `PLACES`, as rows over the states and the heat.

        For a metre of borehole that is supplied with q, in W/m:

            C_brine   dT_brine/dt   = q - (T_brine - T_filling) / R1
            C_filling dT_filling/dt = (T_brine - T_filling) / R1 - q_wall,    q_wall = (T_filling - T_wall) / R2
            tau_i dx_i/dt = q_wall - x_i,    T_wall = T0 + sum(R_i x_i)
        """
        unit = np.eye(STATES + 1)
        supplied = unit[STATES] * 1000 / self.field.total_length_m  # W/m, as are the next two
        local, effective = self.resistance.at(flow_kg_per_s, brine_c)
        local = max(local, 1.05 * self._outer_mk_per_w)  # a flow that turns turbulent may more than halve it
        wall = np.append(self.wall_from_state, 0.0)
        into_filling = (unit[BRINE] - unit[FILLING]) / (local - self._outer_mk_per_w)
        into_ground = (unit[FILLING] - wall) / self._outer_mk_per_w

        # The outlet cannot answer before the brine has come round. Its lead over the mean brine therefore follows
        # its steady value with a lag, about half a transit, that makes the outlet start from rest after a step.
        half_span_mk_per_w, settling_mk_per_w = 0.0, local
        if flow_kg_per_s > 0:
            half_span_mk_per_w = 0.5 / self.resistance.capacity_rate_w_per_mk(flow_kg_per_s)
            transfer_units = min(2 * half_span_mk_per_w / local, 50.0)
            settling_mk_per_w *= 1 - transfer_units / math.expm1(transfer_units)
        steady_lead = (effective - local - half_span_mk_per_w) * supplied

        rates = np.zeros((STATES, STATES + 1))
        rates[BRINE] = (supplied - into_filling) / self._brine_j_per_mk
        rates[FILLING] = (into_filling - into_ground) / self._filling_j_per_mk
        rates[OUTLET_LEAD] = (steady_lead - unit[OUTLET_LEAD]) / (settling_mk_per_w * self._brine_j_per_mk)
        rates[PASSED] = into_ground / J_PER_KWH
        rates[FAST_BIAS] = -unit[FAST_BIAS] / (self.field.filter.fast_bias_hours * HOUR_S)
        rates[LAGS] = (into_ground - unit[LAGS]) / TIME_CONSTANTS_S[:, None]
        outlet = unit[BRINE] + unit[OUTLET_LEAD]
        bias = unit[FAST_BIAS] + unit[SLOW_BIAS]
        return rates, np.array([outlet + half_span_mk_per_w * supplied, outlet, wall]) + bias
