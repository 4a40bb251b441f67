"""The least heat injection that keeps the brine warm enough: Laferrière and Cimmino (2019), Equations 19 to 47."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.fft import irfft, rfft
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import next_fast_len
from scipy.linalg import solve_triangular

from components.borefield.model import Response
from components.controllers.planning.equipment import Equipment
from components.controllers.planning.linear import Index
from components.controllers.planning.program import Program, Solver
from components.quantities import Array

MOST_ROUNDS = 12
SHORTFALL_PENALTY = 1e3  # for a kelvin, against the injection that would warm a step by one


class Injection(NamedTuple):
    injection_kw: Array
    heat_pump_kw: Array
    fluid_c: Array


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
    """The COP is taken as known, and corrected from the plan's own brine until it no longer changes.

    The steps must be equally long. Each one's heat then has the same effect on those after it: a convolution.
    """
    steps, pulse_k_per_kw = len(need_kw), outlet.gain_k_per_kw[:, 0].copy()
    half_span_k_per_kw = 0.5 / equipment.ground.flow_kw_per_k
    fluid_gain = _delayed(np.concatenate((pulse_k_per_kw[:1] + half_span_k_per_kw, pulse_k_per_kw[1:])))
    outlet_change_k = _convolution_with(pulse_k_per_kw)
    performance = equipment.heating(np.maximum(outlet.unloaded_c, fluid_min_c), sink_c)
    for _ in range(MOST_ROUNDS):
        heat_pump_kw = np.minimum(need_kw, performance.capacity_kw)
        extracted_kw = heat_pump_kw * (1 - performance.power_share)
        outlet_c = outlet.unloaded_c - outlet_change_k(extracted_kw)
        lack_k = fluid_min_c - (outlet_c - half_span_k_per_kw * extracted_kw)
        injection_kw = np.zeros(steps)
        if len(cold := np.flatnonzero(lack_k > 0)):  # injection only warms, so the other steps need no row
            injection_kw = _least_injection(solver, fluid_gain[cold], cold, lack_k[cold], most_kw)
            outlet_c += outlet_change_k(injection_kw)
        assumed_share, performance = performance.power_share, equipment.heating(outlet_c, sink_c)
        if np.abs(1 / performance.power_share - 1 / assumed_share).max() < cop_tolerance:
            break
    return Injection(injection_kw, heat_pump_kw, outlet_c + half_span_k_per_kw * (injection_kw - extracted_kw))


def _convolution_with(pulse: Array) -> Callable[[Array], Array]:
    """Multiplies by `_delayed(pulse)`, by the fast Fourier transform."""
    size = next_fast_len(2 * len(pulse), real=True)
    spectrum = rfft(pulse, size)
    return lambda series: irfft(spectrum * rfft(series, size), size)[: len(pulse)]


def _delayed(pulse: Array) -> Array:
    """The lower triangular matrix whose column `j` is `pulse`, `j` steps later. It is a view, and takes no memory."""
    return sliding_window_view(np.concatenate((pulse[::-1], np.zeros(len(pulse) - 1))), len(pulse))[::-1]


def _least_injection(solver: Solver, gain: Array, cold: Index, lack_k: Array, most_kw: float) -> Array:
    """`gain` and `lack_k` have a row for each of the `cold` steps."""
    injection_kw = _just_in_time(gain, cold, lack_k)
    if injection_kw.max() <= most_kw and _is_least(gain, cold, injection_kw):
        return injection_kw
    program = Program()
    heat_kw = program.variables(cold[-1] + 1, 0.0, most_kw)
    program.pay(heat_kw)
    program.prefer_above(gain[:, : len(heat_kw)] @ heat_kw, lack_k, SHORTFALL_PENALTY / gain.max())
    return np.pad(np.maximum(solver.solve(program)[heat_kw], 0.0), (0, gain.shape[1] - len(heat_kw)))


def _just_in_time(gain: Array, cold: Index, lack_k: Array) -> Array:
    """Heat fades, so it is usually best to give each step just what it lacks."""
    injection_kw = np.zeros(gain.shape[1])
    for row, step, step_lack_k in zip(gain, cold.tolist(), lack_k.tolist(), strict=True):
        injection_kw[step] = max(step_lack_k - row.dot(injection_kw), 0.0) / row[step]
    return injection_kw


def _is_least(gain: Array, cold: Index, injection_kw: Array) -> bool:
    """A proof by duality: the limits that bind have shadow prices at which no injection is worth more than it costs."""
    binding = injection_kw[cold] > 0
    rows = gain[binding]
    prices = solve_triangular(rows[:, cold[binding]], np.ones(len(rows)), trans="T", lower=True, check_finite=False)
    return bool(prices.min() >= 0 and (prices @ rows).max() <= 1 + 1e-9)
