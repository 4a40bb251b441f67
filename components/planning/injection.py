"""The least heat injection that keeps the brine warm enough: Laferrière and Cimmino (2019), Equations 19 to 47."""

from typing import NamedTuple

import numpy as np

from components.borefield.model import Response
from components.planning.linear import Array
from components.planning.program import Program, Solver
from components.planning.supply import Equipment

MOST_ROUNDS = 12
SHORTFALL_PENALTY = 1e3  # for a kelvin, against the injection that would warm a step by one
NEAR_K = 0.1  # steps this close to the limit stay in the program, so that it keeps its shape from round to round
FIRST_REACH = 8  # steps before a cold one in which injection is tried first


class Injection(NamedTuple):
    injection_kw: Array
    heat_pump_kw: Array
    fluid_c: Array
    rounds: int


def plan_injection(
    equipment: Equipment,
    solver: Solver,
    outlet: Response,
    need_kw: Array,
    sink_c: Array,
    fluid_min_c: float,
    most_kw: float,
    cop_tolerance: float,
) -> Injection:
    """The COP is taken as known, and corrected from the plan's own brine until it no longer changes."""
    half_span_k_per_kw = 0.5 / equipment.ground.flow_kw_per_k
    injection_kw = np.zeros(len(need_kw))
    watched = np.zeros(len(need_kw), bool)
    performance = equipment.heating(np.maximum(outlet.unloaded_c, fluid_min_c), sink_c)
    for rounds in range(1, MOST_ROUNDS + 1):
        heat_pump_kw = np.minimum(need_kw, performance.capacity_kw)
        extracted_kw = heat_pump_kw * (1 - performance.power_share)
        unassisted_c = outlet.unloaded_c - outlet.gain_k_per_kw @ extracted_kw
        lack_k = fluid_min_c - (unassisted_c - half_span_k_per_kw * extracted_kw)
        if (lack_k > 0).any():
            if (lack_k[~watched] > 0).any():
                watched = lack_k > -NEAR_K
            injection_kw = _least_injection(solver, outlet.gain_k_per_kw, half_span_k_per_kw, lack_k, watched, most_kw)
        else:
            injection_kw = np.zeros(len(need_kw))
        outlet_c = unassisted_c + outlet.gain_k_per_kw @ injection_kw
        assumed_share, performance = performance.power_share, equipment.heating(outlet_c, sink_c)
        if np.abs(1 / performance.power_share - 1 / assumed_share).max() < cop_tolerance:
            break
    return Injection(injection_kw, heat_pump_kw, outlet_c + half_span_k_per_kw * (injection_kw - extracted_kw), rounds)


def _least_injection(
    solver: Solver, outlet_gain: Array, half_span_k_per_kw: float, lack_k: Array, watched: Array, most_kw: float
) -> Array:
    """Injection only warms, so steps that hold without it need no row. Heat fades, so it is mostly wanted only in the
    cold steps and just before them: other steps join the program only if its shadow prices say that they would pay.
    """
    cold = np.flatnonzero(watched)
    gain = outlet_gain[cold]
    gain[np.arange(len(cold)), cold] += half_span_k_per_kw
    tried = np.convolve(watched, np.ones(FIRST_REACH))[FIRST_REACH - 1 :] > 0
    while True:
        program = Program()
        heat_kw = program.variables(int(tried.sum()), 0.0, most_kw)
        program.pay(heat_kw)
        limit = program.prefer_above(gain[:, tried] @ heat_kw, lack_k[cold], SHORTFALL_PENALTY / gain.max())
        solution = solver.solve(program)
        paying = ~tried & (solution.shadow_prices(limit) @ gain > 1 + 1e-7)
        if not paying.any():
            injection_kw = np.zeros(len(lack_k))
            injection_kw[tried] = np.maximum(solution[heat_kw], 0.0)
            return injection_kw
        tried |= paying
