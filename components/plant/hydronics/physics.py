"""The heating loop's emitter and control law. The functions use only scalars, so that the simulator can compile them.

The loop is one body of water at its mean temperature, which the heat pump heats and the emitter cools:

    C dT_water/dt = Q_in - Q_out,    T_return = T_water - Q_out / (2 m cp),    T_supply = T_return + Q_in / (m cp)
"""

import math
from typing import NamedTuple

from components.plant.building.settings import Zone
from components.plant.heat_pump.curves import rated_kw
from components.plant.heat_pump.settings import HeatPump
from components.plant.hydronics.settings import HeatingLoop
from components.plant.tank.physics import WATER_KJ_PER_KGK

RADIATOR_EXPONENT = 1.3  # the usual value in EN 442 ratings
LEAST_OPENING = 0.05
MOST_DEGREE_MINUTES, LEAST_DEGREE_MINUTES = 100.0, -3000.0  # the range of NIBE's register
OUTDOOR_MEAN_S = 86400.0  # the time constant of the mean that ends the heating season


class LoopModel(NamedTuple):
    """A `[heating_loop]` in plain numbers."""

    water_kj_per_k: float = 0.0
    flow_kw_per_k: float = 1.0  # m cp
    rated_kw: float = 0.0  # the emitter's output at the next
    rated_excess_k: float = 1.0
    exponent: float = 1.0
    offset_k: float = 0.0
    room_influence: float = 0.0
    min_supply_c: float = 0.0
    max_supply_c: float = 0.0
    valves_shut_c: float = math.inf
    valve_band_k: float = 1.0


def loop_model(loop: HeatingLoop, zone: Zone, heat_pump: HeatPump) -> LoopModel:
    """Fill in what the site leaves to its defaults."""
    flow_kg_per_s = loop.flow_kg_per_s or rated_kw(heat_pump) / heat_pump.rise_k / WATER_KJ_PER_KGK
    return LoopModel(
        water_kj_per_k=loop.volume_l * WATER_KJ_PER_KGK,
        flow_kw_per_k=flow_kg_per_s * WATER_KJ_PER_KGK,
        rated_kw=zone.emitter_kw,
        rated_excess_k=loop.rated_excess_k,
        exponent=loop.exponent or (1.0 if zone.emitter == "floor" else RADIATOR_EXPONENT),
        offset_k=loop.offset_k,
        room_influence=loop.room_influence,
        min_supply_c=loop.min_supply_c,
        max_supply_c=loop.max_supply_c,
        valves_shut_c=loop.valves_shut_c or math.inf,
        valve_band_k=loop.valve_band_k,
    )


def loop_output_kw_per_k(model: LoopModel, excess_k: float) -> float:
    """The emitter's `Q / excess`, where `Q = Q_rated (excess / rated excess)^n` (EN 442).

    `excess_k` is the mean water temperature less that of the floor or room.
    """
    if excess_k <= 0:
        return 0.0
    return float(model.rated_kw / model.rated_excess_k * (excess_k / model.rated_excess_k) ** (model.exponent - 1))


def valve_opening(model: LoopModel, room_c: float) -> float:
    """The share of the emitter's output that proportional room valves let through. Some circuit is always open."""
    return min(max((model.valves_shut_c - room_c) / model.valve_band_k, LEAST_OPENING), 1.0)


def supply_excess_k(model: LoopModel, heat_kw: float) -> float:
    """How far the supply must lie above the floor or room for a steady output of `heat_kw`."""
    water_k = model.rated_excess_k * (max(heat_kw, 0.0) / model.rated_kw) ** (1 / model.exponent)
    return float(water_k + heat_kw / (2 * model.flow_kw_per_k))


def supply_target_c(model: LoopModel, curve_c: float, room_short_k: float) -> float:
    """The supply that the control aims at.

    `curve_c` is the heating curve with a supervisor's offset, and `room_short_k` the room's setpoint less the room.
    """
    wanted_c = curve_c + model.offset_k + model.room_influence * room_short_k
    return min(max(wanted_c, model.min_supply_c), model.max_supply_c)


def counted_degree_minutes(degree_minutes: float, supply_c: float, target_c: float, step_s: float) -> float:
    """The integral of supply less target, `step_s` later. It is negative while the supply has been too cool."""
    return min(max(degree_minutes + (supply_c - target_c) * step_s / 60, LEAST_DEGREE_MINUTES), MOST_DEGREE_MINUTES)
