"""The settings of a plant's handles among which a plan chooses in each hour."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from components.controllers.planning.handles.rules import Wishes
from components.controllers.planning.tank import BOOST_K, SUPPLY_SPARE_K, TAP_SPARE_K
from components.plant import Plant
from components.plant.handles import BLOCKS, Levers, levers_of
from components.plant.tank.physics import tank_setpoint_c

SHIFTS = np.array([1, 2, 3, 4, 6, 8]) / 8  # shares of the largest offset, up and down
MOST_TANK_LEVELS, LEAST_TANK_STEP_K = 5, 3.0
LEAST_LIFT_K = 7.0  # of a tank above the room, to be of any use
HOLD_SPARE_K = 0.2


class Position(NamedTuple):
    """What the plant is told, and what its own control makes of that. NaN leaves a setpoint as the plant has it."""

    told: Wishes
    shift_k: float = 0.0  # of the supply's target, or of the tank's setpoint
    room_c: float = math.nan
    tank_c: float = math.nan
    hot_water_k: float = 0.0


def positions_of(plant: Plant) -> tuple[list[Position], Position | None]:
    """Those that leave the compressor free, of which the first hands the plant back; and the block, if it is of use."""
    levers = levers_of(plant)
    free = _for_a_loop(plant, levers) if plant.heating_loop else _for_thermostats(plant, levers)
    is_needed = not (levers.tank and levers.room)  # together, these two can rest the heat pump for any length of time
    if not (levers.block and is_needed):
        return free, None
    block = Position({levers.block: BLOCKS[levers.block]})
    if levers.room:  # or the room would drain the tank
        low_c = _room_levels_c(plant)[0]
        block = Position(block.told | {"room_c": low_c}, room_c=low_c)
    return free, block


def _offsets_k(plant: Plant, down_k: float, up_k: float) -> list[float]:
    step_k = plant.steering.offset_step_k
    offsets_k = step_k * np.trunc(np.concatenate((up_k * SHIFTS, -down_k * SHIFTS)) / step_k + 1e-9)
    return [offset_k for offset_k in dict.fromkeys(offsets_k.round(2).tolist()) if offset_k]


def _for_a_loop(plant: Plant, levers: Levers) -> list[Position]:
    loop, zone, steering = plant.heating_loop, plant.zone, plant.steering
    assert loop and zone
    most_k, influence, moved = steering.max_offset_k, loop.room_influence, []
    if levers.curve == "curve_offset_k":
        moved = [Position({"curve_offset_k": k}, k) for k in _offsets_k(plant, most_k, most_k)]
    elif levers.curve == "room_c":
        spans_k = (zone.heating_c - zone.comfort.lowest_c, zone.comfort.max_c - zone.heating_c)
        shifts_k = _offsets_k(plant, *(min(max(influence * span_k, 0.0), most_k) for span_k in spans_k))
        moved = [Position({"room_c": round(zone.heating_c + k / influence, 1)}, k) for k in shifts_k]
    elif levers.boost:
        moved = [Position({"sg_ready": "boost"}, steering.boost_supply_k, hot_water_k=steering.boost_hot_water_k)]
    return [Position({}), *moved]


def _for_thermostats(plant: Plant, levers: Levers) -> list[Position]:
    steering = plant.steering
    rooms = [Position({"room_c": c}, room_c=c) for c in _room_levels_c(plant)] if levers.room else [Position({})]
    tanks = [Position({})]
    if levers.tank == "tank_c":
        tanks = [Position({"tank_c": c}, tank_c=c) for c in _tank_levels_c(plant)]
    elif levers.tank:
        offsets_k = _offsets_k(plant, steering.max_offset_k, steering.max_offset_k)[1::2]
        tanks += [Position({"curve_offset_k": k}, k) for k in offsets_k]
    pairs = itertools.product(rooms, tanks)
    moved = [tank._replace(told=room.told | tank.told, room_c=room.room_c) for room, tank in pairs]
    if levers.boost and not (levers.room and levers.tank):
        room_c = plant.zone.heating_c + steering.boost_room_k if plant.zone else math.nan
        moved.append(Position({"sg_ready": "boost"}, steering.boost_supply_k, room_c))
    return [Position({}), *(position for position in moved if position.told)]


def _room_levels_c(plant: Plant) -> list[float]:
    """Low enough to shut the valves, just enough to hold the band's bottom, and its top."""
    assert plant.zone
    band, half_k = plant.zone.comfort, plant.zone.dead_band_k / 2
    holds_c = [low_c + half_k + HOLD_SPARE_K for low_c in (band.lowest_c, band.min_c)]
    top_c = min(band.top_c, band.min_c + 3, plant.zone.cooling_c - 2 * half_k if plant.can_cool else math.inf)
    return sorted({round(level_c, 1) for level_c in (band.lowest_c, *holds_c, top_c)})


def _tank_levels_c(plant: Plant) -> list[float]:
    """From the lowest that can serve building and taps, to somewhat above the plant's own setpoint."""
    tank, building, heat_pump = plant.tank, plant.building, plant.heat_pump
    assert tank and building and heat_pump
    curve, half_k = building.heating_curve, tank.dead_band_k / 2
    own_c = tank_setpoint_c(tank, curve.cold_supply_c)
    low_c = plant.zone.heating_c + LEAST_LIFT_K if plant.zone else curve.mild_supply_c + SUPPLY_SPARE_K + half_k
    if plant.hot_water:
        low_c = max(low_c, plant.hot_water.temperature_c + TAP_SPARE_K + half_k)
    high_c = min(own_c + BOOST_K, min(tank.max_c, heat_pump.max_sink_c - heat_pump.approach_k) - half_k)
    low_c = min(low_c, own_c, high_c)
    count = min(int((high_c - low_c) / LEAST_TANK_STEP_K) + 1, MOST_TANK_LEVELS)
    return [math.ceil(2 * level_c) / 2 for level_c in np.linspace(low_c, high_c, count).tolist()]
