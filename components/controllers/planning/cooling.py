"""Cooling in a program. The plant takes free cooling first, then the heat pump, then the chiller, all by its own
thermostats. Only the heat pump's source is a choice.
"""

import numpy as np

from components.controllers.planning.conditions import ExpectedConditions
from components.controllers.planning.equipment import Equipment, on_air, on_brine
from components.controllers.planning.ground import Brine
from components.controllers.planning.linear import Linear
from components.controllers.planning.operating_point import OperatingPoint
from components.controllers.planning.program import Program
from components.plant.exchangers import free_cooling_kw_per_k
from components.plant.heat_pump.curves import cooling_table
from components.plant.heat_pump.sinks import chilled_c
from components.quantities import Array


def add_cooling(
    program: Program, equipment: Equipment, conditions: ExpectedConditions, guess: OperatingPoint, brine: Brine
) -> tuple[Linear, Linear]:
    """Gives the heat into the ground, and the electricity."""
    plant, unit, steps = equipment.plant, equipment.heat_pump, len(conditions.hours)
    free_kw = _free_cooling_kw(equipment, conditions.cooling_kw, guess, brine)
    rest_kw = conditions.cooling_kw - free_kw
    into_ground_kw, electricity_kw = Linear.of(free_kw), Linear.of(np.zeros(steps))
    if table := cooling_table(unit):
        sink_c = np.full(steps, chilled_c(plant))
        capacity_kw, power_share = on_brine(table, guess.outlet_c, sink_c)
        per_k = on_brine(table, guess.outlet_c + 1, sink_c).power_share - power_share
        made_kw = np.minimum(rest_kw, capacity_kw)
        rest_kw, to_ground_kw = rest_kw - made_kw, Linear.of(made_kw)
        if air := plant.air_source:
            air_kw, air_share = on_air(table, air, conditions.outdoor_c, sink_c, cooling=True)
            to_air_kw = program.variables(steps, 0.0, np.minimum(made_kw, air_kw))
            to_ground_kw -= to_air_kw
            electricity_kw += to_air_kw * (air_share + air.fan_kw / air_kw)
            program.report(cooling_to_air_kw=to_air_kw)
        electricity_kw += to_ground_kw * (power_share + unit.brine_pump_kw / capacity_kw)
        electricity_kw += (brine.outlet_c - guess.outlet_c) * (guess.cooling_to_ground_kw * per_k)
        into_ground_kw += to_ground_kw * (1 + power_share)
        program.report(cooling_to_ground_kw=to_ground_kw)
    if plant.chiller:
        electricity_kw += np.minimum(rest_kw, plant.chiller.capacity_kw) / plant.chiller.eer
    return into_ground_kw, electricity_kw


def _free_cooling_kw(equipment: Equipment, need_kw: Array, guess: OperatingPoint, brine: Brine) -> Array:
    plant = equipment.plant
    if plant.free_cooling is None or plant.building is None:
        return np.zeros(len(need_kw))
    rise_k = plant.building.cooling_rise_k
    return_c = plant.zone.cooling_c if plant.zone else plant.building.cooling_supply_c + rise_k
    kw_per_k = free_cooling_kw_per_k(plant.free_cooling.effectiveness, equipment.ground.flow_kw_per_k, need_kw, rise_k)
    # The brine's answer to this heat is solved for, or the guesses would swing between all and nothing.
    idle_c = guess.outlet_c - brine.own_k_per_kw * np.maximum(guess.ground_kw, 0.0)
    return np.clip(kw_per_k * (return_c - idle_c) / (1 + kw_per_k * brine.own_k_per_kw), 0.0, need_kw)
