"""What a plant's own control does in about an hour, under one position of its handles.

These are hourly means of the laws that the simulator follows by the minute. They use only scalars, so they compile.
"""

import math
from typing import NamedTuple

from components.controllers.planning.handles.problem import CONTROL, FLOOR, ROOM, STORE, SteeringProblem, ThermostatLaw
from components.plant.hydronics.physics import (
    LEAST_DEGREE_MINUTES,
    MOST_DEGREE_MINUTES,
    supply_target_c,
    valve_opening,
)
from components.quantities import Array

USELESS_K = 2.0  # a tank that is no further above the floor gives it nothing more


class StepResult(NamedTuple):
    """Means over the step, and the state at its end."""

    zone_kw: float
    made_kw: float  # by the compressor, at `sink_c` and at this share of its capacity
    sink_c: float
    load: float
    hot_water_kw: float  # made for the cylinder, besides
    water_sink_c: float
    backup_kw: float
    control: float
    store_kwh: float


def looked_up(table: Array, place: float) -> float:
    """Linear between whole places, and level beyond the ends."""
    place = min(max(place, 0.0), len(table) - 1.000001)
    low = int(place)
    return float(table[low] + (place - low) * (table[low + 1] - table[low]))


def _heated_c(problem: SteeringProblem, step: int, node: Array, room_c: float, floor_c: float) -> tuple[float, float]:
    """What the emitter heats, half-way through the step: without heat, and for each kW."""
    if problem.machine.floor_heating:
        return (node[FLOOR] + floor_c) / 2, problem.steps.heated[step, 1] / 2
    return (node[ROOM] + room_c) / 2, problem.steps.heated[step, 0] / 2


def loop_outcome(
    problem: SteeringProblem, step: int, position: int, stopped: bool, node: Array, room_c: float, floor_c: float
) -> StepResult:
    """Degree minutes hold the mean supply at its target, so the loop gives `G (target - T_floor)` and what is owed.

    Hot water comes first, and the count is held meanwhile. `room_c` and `floor_c` end the step if there is no heat.
    """
    steps, law = problem.steps, problem.loop
    hours, capacity_kw = steps.hours[step], steps.capacity_kw[step]
    store_kwh = node[STORE] - steps.drawn_kw[step] * hours
    water_kw = 0.0 if stopped else min(max(law.usual_store_kwh - store_kwh, 0.0) / hours, capacity_kw)
    share = 1 - water_kw / capacity_kw  # of the time, for heating

    base_c, base_k_per_kw = _heated_c(problem, step, node, room_c, floor_c)
    curve_c = steps.curve_c[step] + problem.choices.shift_k[position]
    lift_k = supply_target_c(law.model, curve_c, steps.own_room_c[step] - (node[ROOM] + room_c) / 2) - base_c
    opening = max(valve_opening(law.model, node[ROOM]), 0.01)
    k_per_kw = 1 / (opening * looked_up(law.kw_per_k, lift_k))
    k_per_kw += share * (base_k_per_kw + law.model.room_influence * steps.heated[step, 0] / 2)

    rate_kw, backup_kw, degree_minutes, minutes = 0.0, 0.0, node[CONTROL], 60 * hours * share
    if not steps.in_season[step]:
        degree_minutes = 0.0
    elif minutes > 0 and (law.counts_while_blocked or not stopped):
        if not stopped:
            owed_k = (law.usual_degree_minutes - degree_minutes) / minutes
            rate_kw = min(max((lift_k + owed_k) / k_per_kw, 0.0), capacity_kw)
        degree_minutes += minutes * (rate_kw * k_per_kw - lift_k)
        if degree_minutes < law.backup_degree_minutes and not stopped:
            backup_kw = min((law.backup_degree_minutes - degree_minutes) / minutes / k_per_kw, steps.backup_kw[step])
            degree_minutes += minutes * backup_kw * k_per_kw
        degree_minutes = min(max(degree_minutes, LEAST_DEGREE_MINUTES), MOST_DEGREE_MINUTES)
    made_kw, backup_kw, load = share * rate_kw, share * backup_kw, rate_kw / capacity_kw
    sink_c = (
        base_c + base_k_per_kw * made_kw + looked_up(law.excess_k, min(load / opening, 1) * (len(law.excess_k) - 1))
    )
    water_c = looked_up(law.water_sinks_c, -min(store_kwh, 2 * law.usual_store_kwh) / law.lack_step_kwh)
    zone_kw, store_kwh = made_kw + backup_kw, store_kwh + water_kw * hours
    return StepResult(zone_kw, made_kw, sink_c, load, water_kw, water_c, backup_kw, degree_minutes, store_kwh)


def thermostat_outcome(
    problem: SteeringProblem, step: int, position: int, stopped: bool, node: Array, room_c: float, floor_c: float
) -> StepResult:
    """The room's thermostat lets heat into the zone, and the tank's has the heat pump make it up."""
    steps, law, choices = problem.steps, problem.thermostats, problem.choices
    hours, most_kw = steps.hours[step], 0.0 if stopped else steps.capacity_kw[step]
    room_set_c = steps.own_room_c[step] if math.isnan(choices.room_c[position]) else choices.room_c[position]
    base_c, base_k_per_kw = _heated_c(problem, step, node, room_c, floor_c)
    kwh_per_k, rate_kw, tank_c, tank_set_c = law.tank_kwh_per_k, most_kw, 0.0, 0.0
    if kwh_per_k:
        own_c = steps.own_tank_c[step] + choices.shift_k[position]
        tank_c = node[STORE] / kwh_per_k
        tank_set_c = own_c if math.isnan(choices.tank_c[position]) else choices.tank_c[position]
        water_c = tank_c - USELESS_K if stopped else (tank_c + 2 * tank_set_c) / 3
        span_k = min(steps.curve_c[step] + choices.shift_k[position], water_c) - base_c
        rate_kw = min(law.emitter_kw_per_k * span_k / (1 + law.emitter_kw_per_k * base_k_per_kw), law.emitter_kw)
        rate_kw = min(rate_kw, most_kw - steps.drawn_kw[step] + kwh_per_k * (tank_c - base_c - USELESS_K) / hours)
    if problem.machine.floor_heating:
        rate_kw = min(rate_kw, (law.max_floor_c - floor_c) / steps.heated[step, 1])
    rate_kw = max(rate_kw, 0.0)
    share, is_open = _open_share(law, room_set_c, node, room_c, room_c + steps.heated[step, 0] * rate_kw)
    zone_kw = share * rate_kw

    if not kwh_per_k:
        backup_kw = steps.backup_kw[step] if min(node[ROOM], room_c) < room_set_c - law.backup_below_k else 0.0
        sink_c = base_c + base_k_per_kw * zone_kw + law.approach_k
        return StepResult(zone_kw + backup_kw / 2, zone_kw, sink_c, share, 0.0, 0.0, backup_kw / 2, is_open, 0.0)
    drawn_kw = zone_kw + steps.drawn_kw[step]
    made_kw = min(max(drawn_kw + kwh_per_k * (tank_set_c - tank_c) / hours, 0.0), most_kw)
    end_c = tank_c + (made_kw - drawn_kw) * hours / kwh_per_k
    short_k = max(tank_set_c - law.backup_below_k - min(tank_c, end_c), 0.0)
    backup_kw = min(kwh_per_k * short_k / hours, steps.backup_kw[step])
    made_kw -= min(max(end_c + backup_kw * hours / kwh_per_k - tank_set_c, 0.0) * kwh_per_k / hours, backup_kw, made_kw)
    store_kwh = node[STORE] + (made_kw + backup_kw - drawn_kw) * hours
    sink_c = (min(tank_c, tank_set_c) + 2 * end_c) / 3 + law.approach_k
    load = made_kw / steps.capacity_kw[step]
    return StepResult(zone_kw, made_kw, sink_c, load, 0.0, 0.0, backup_kw, is_open, store_kwh)


def _open_share(law: ThermostatLaw, set_c: float, node: Array, shut_c: float, open_c: float) -> tuple[float, float]:
    """For how much of the step the valves are open, and whether they are at its end.

    `shut_c` and `open_c` are the room at the step's end, were they shut or open throughout.
    """
    half_band_k = law.half_band_k
    if law.proportional:  # at the room's mean over the step, which the opening itself raises
        short_k, band_k = set_c + half_band_k - (node[ROOM] + shut_c) / 2, 2 * half_band_k
        return min(max(short_k / (band_k + (open_c - shut_c) / 2), 0.0), 1.0), 0.0
    if not half_band_k:
        return min(max((set_c - shut_c) / max(open_c - shut_c, 1e-9), 0.0), 1.0), 0.0
    now_c, low_c, high_c = node[ROOM], set_c - half_band_k, set_c + half_band_k
    if now_c < low_c or (node[CONTROL] > 0 and now_c < high_c):
        return (1.0, 1.0) if open_c <= high_c else ((high_c - now_c) / (open_c - now_c), 0.0)
    return (0.0, 0.0) if shut_c >= low_c else ((low_c - shut_c) / (now_c - shut_c), 1.0)
