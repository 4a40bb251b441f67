"""The regenerator in a program: Cupeiro Figueroa et al. (2020), Equations 15 and 16, made piecewise linear.

The exchanger passes heat through a resistance, which falls as the pump's signal rises. Each further fall takes more
of the pump's power than the last, so the cost is convex and needs no integer variables.
"""

from functools import lru_cache

import numpy as np

from components.controllers.planning.ground import Brine
from components.controllers.planning.linear import Linear
from components.controllers.planning.program import Program
from components.plant.regenerator import regeneration_kw_per_k, regeneration_pump_kw
from components.plant.sources import Regenerator
from components.quantities import Array

SIGNALS = np.array([0.05, 0.12, 0.2, 0.3, 0.42, 0.56, 0.75, 1.0])
LEAST_SEASON_SHARE = 1e-3


@lru_cache(maxsize=4)
def _curve(regenerator: Regenerator, flow_kw_per_k: float) -> tuple[Array, Array]:
    """The resistance in K/kW, and the pump's power, at each of the signals."""
    conductances = [regeneration_kw_per_k(regenerator, signal, flow_kw_per_k) for signal in SIGNALS]
    return 1 / np.array(conductances), np.array([regeneration_pump_kw(regenerator, signal) for signal in SIGNALS])


def add_regenerator(
    program: Program,
    regenerator: Regenerator,
    brine: Brine,
    *,
    flow_kw_per_k: float,
    brine_pump_kw: float,
    season: Array,
    idle_outlet_c: Array,
    last_signal: Array,
    penalty: Array,
    always_full: bool,
) -> tuple[Linear, Linear]:
    """Gives the heat into the ground and the pumps' power, as means over each step.

    `idle_outlet_c` is the guessed outlet without the step's own heat. `always_full` leaves the pump to a rule.
    """
    steps = len(season)
    lift_k = np.maximum(regenerator.source_c - idle_outlet_c, 0.0)
    usable = np.flatnonzero((season > LEAST_SEASON_SHARE) & (lift_k > 0))
    spread = np.eye(steps)[:, usable]
    share, own_k_per_kw = season[usable], brine.own_k_per_kw[usable]
    resistances, pumps_kw = _curve(regenerator, flow_kw_per_k)
    most_kw = lift_k[usable] / (resistances[-1] + own_k_per_kw)
    if always_full:
        ruled_kw = spread @ (most_kw * share)
        program.report(regeneration_kw=ruled_kw, regeneration=(season > LEAST_SEASON_SHARE).astype(float))
        return Linear.of(ruled_kw), Linear.of(season * (pumps_kw[-1] + brine_pump_kw))
    last_resistance = np.interp(last_signal[usable], SIGNALS, resistances)
    last_kw = lift_k[usable] / (last_resistance + own_k_per_kw)

    running_kw = program.variables(len(usable), 0.0, 2 * most_kw)
    stages = program.variables(len(usable) * (len(SIGNALS) - 1), 0.0, 1.0)

    def along(curve: Array) -> Linear:
        """What the stages that are taken make of a curve over the signals."""
        by_stage: Array = np.tile(np.diff(curve), len(usable))
        return (stages * by_stage).sums(len(SIGNALS) - 1) + float(curve[0])

    # Heat times resistance is made linear about the last heat, which the ground sets and the signal hardly moves.
    drop_k = running_kw * last_resistance + (along(resistances) - last_resistance) * last_kw
    running_outlet_c = spread.T @ brine.outlet_c + running_kw * (own_k_per_kw * (1 - share))
    program.prefer_below(running_outlet_c + drop_k, regenerator.source_c, penalty[usable])
    pump_kw = along(pumps_kw) + running_kw * ((brine_pump_kw + pumps_kw[0]) / last_kw) - pumps_kw[0]
    heat_kw = spread @ (running_kw * share)
    program.report(regeneration_kw=heat_kw, regeneration=spread @ along(SIGNALS))
    return heat_kw, spread @ (pump_kw * share)
