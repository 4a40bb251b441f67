"""Turns a step of a plan into setpoints.

The plan says where heat should come from and where it should be stored. The plant's thermostats stay in the loop
wherever they can, and the last source is never capped, so that a wrong forecast costs money and not comfort.
"""

from typing import Any

from bus.messages.control import Setpoints
from bus.messages.measurements import Readings
from components.controllers.planning.planner import switches_its_room
from components.controllers.planning.schedule import Move
from components.plant import Plant
from components.plant.sources import Backup
from components.plant.tank.physics import layer_at

Orders = dict[str, Any]

TRACE = 0.005  # of a capacity: less is the solver's rounding, or not worth a start
STORING_K = 0.1  # above its lowest level, a store is being charged on purpose
AT_LIMIT_K = 0.01
NEAR_LIMIT_K = 0.7
LOST_ROOM_K = 1.0  # this far below its comfort band, the room shows that the plans do not come true
LEAST_SPARE = 1.1  # the capacity, and so its least share, is only estimated
SHORT_TICK_S = 900.0
HANDOVER_BANDS = 2  # in hand for the minutes in which one source takes over from the other


def setpoints_for(plant: Plant, move: Move, now_s: float, readings: Readings) -> Setpoints:
    orders: Orders = {}
    if plant.air_source:
        orders["source"] = "air" if uses_air(move) else "ground"
    if plant.brine_heater and move.injection_kw > TRACE * plant.brine_heater.capacity_kw:
        orders["injection_kw"] = move.injection_kw
    if regenerates(move):
        orders["regeneration"] = min(max(move.regeneration, 0.0), 1.0)
    if room_is_lost(plant, readings):
        if plant.backup and uses_backup(move):
            orders["backup_modulation"] = _share(plant.backup, move.backup_kw)
        return Setpoints(**orders, heat_pump_modulation=1)
    if plant.zone and not switches_its_room(plant):
        return Setpoints(**orders, **_ordered_rates(plant, move, now_s, readings))
    if plant.zone:
        orders["room_c"] = _room_setpoint_c(plant, move, now_s)
    if plant.backup:
        orders |= _shares_for_a_zone(plant, plant.backup, move, readings) if plant.zone else _shares_for_a_demand(move)
    if plant.tank:
        orders["tank_c"] = _tank_setpoint_c(plant, move, readings, backup_first="primary" in orders)
    return Setpoints(**orders)


def room_is_lost(plant: Plant, readings: Readings) -> bool:
    if plant.zone is None or readings.room_c is None:
        return False
    return readings.room_c < plant.zone.comfort.lowest_c - LOST_ROOM_K


def heats(move: Move) -> bool:
    return move.heat_pump_kw > TRACE * move.capacity_kw


def uses_backup(move: Move) -> bool:
    return move.backup_kw > TRACE * move.capacity_kw


def regenerates(move: Move) -> bool:
    return move.regeneration >= 1 or move.regeneration_kw > TRACE * move.capacity_kw


def brine_is_at_its_limit(move: Move) -> bool:
    return move.brine_spare_k < AT_LIMIT_K


def uses_air(move: Move) -> bool:
    if move.cooling_to_air_kw + move.cooling_to_ground_kw > move.heat_pump_kw:
        return move.cooling_to_air_kw > move.cooling_to_ground_kw
    if move.air_capacity_kw < move.worst_need_kw and not brine_is_at_its_limit(move):
        return False
    if heats(move):
        return move.from_air_kw > move.from_ground_kw
    dearer = move.electricity_per_kwh * (move.air_power_share - move.ground_power_share)
    return dearer < move.ground_value_per_kwh * (1 - move.ground_power_share)


def _ordered_rates(plant: Plant, move: Move, now_s: float, readings: Readings) -> Orders:
    """A modulating heat pump straight into the zone gives what is planned."""
    orders: Orders = {"room_c": move.room_hold_c, "heat_pump_modulation": float(heats(move))}
    if heats(move) and move.heat_pump_kw < (1 - TRACE) * move.capacity_kw:
        orders["heat_pump_limit_kw"] = _rate_kw(plant, move, now_s)
    if plant.backup and (uses_backup(move) or not is_short(plant, move, readings)):
        orders["backup_modulation"] = _share(plant.backup, move.backup_kw) * uses_backup(move)
    return orders


def _rate_kw(plant: Plant, move: Move, now_s: float) -> float:
    """Less than the compressor's least is given in one run at the step's beginning, and not in one a tick."""
    assert plant.heat_pump
    least_kw = plant.heat_pump.min_modulation * move.capacity_kw
    if move.heat_pump_kw >= least_kw:
        return move.heat_pump_kw
    left_kj = move.heat_pump_kw * (move.end_s - move.begin_s) - least_kw * (now_s - move.begin_s)
    return min(max(left_kj / plant.step_s, 0.0), least_kw * LEAST_SPARE)


def _room_setpoint_c(plant: Plant, move: Move, now_s: float) -> float:
    """Heat that is to be stored is given in one run at the step's beginning. All else is left to the thermostat."""
    assert plant.zone
    running_kw = plant.zone.emitter_kw if plant.tank else move.capacity_kw
    run_s = (move.end_s - move.begin_s) * move.zone_kw / running_kw
    left_s, in_hand_k = run_s - (now_s - move.begin_s), _in_hand_k(plant, move)
    # A raised setpoint holds for the whole tick, so a long tick is not spent on a short run.
    least_s = max(min(plant.step_s, run_s * 1.5), plant.step_s - SHORT_TICK_S) / 2
    if move.room_ahead_k > STORING_K and left_s > least_s:
        return move.room_hold_c + max(move.room_ahead_k, in_hand_k) + plant.zone.dead_band_k / 2
    return move.room_hold_c + in_hand_k


def _in_hand_k(plant: Plant, move: Move) -> float:
    """Warmth that gives the backup time to step in, where a cut-out is likely and no tank would bridge it."""
    at_risk = plant.zone and not plant.tank and move.brine_spare_k < NEAR_LIMIT_K
    return plant.zone.dead_band_k / 4 if plant.zone and at_risk else 0.0


def _tank_setpoint_c(plant: Plant, move: Move, readings: Readings, *, backup_first: bool) -> float | None:
    assert plant.tank
    band_k, setpoint_c = plant.tank.dead_band_k, move.tank_lowest_c
    if heats(move) or uses_backup(move):
        setpoint_c = max(move.tank_c, setpoint_c)
    if move.reserve_lowest_c:
        running_low = readings.tank_top_c is not None and readings.tank_top_c < move.reserve_lowest_c
        if running_low or (heats(move) and move.reserve_charge_kw > TRACE * move.capacity_kw):
            setpoint_c = max(setpoint_c, move.reserve_c, move.reserve_lowest_c + band_k / 2)
    if _held_back(move) and not plant.zone and not (heats(move) and brine_is_at_its_limit(move)):
        setpoint_c += max(HANDOVER_BANDS * band_k, _mixing_k(plant) if backup_first or not heats(move) else 0.0)
    # The plant's own setpoint follows the weather as it comes, and not its forecast.
    return None if abs(setpoint_c - move.tank_own_c) < STORING_K else setpoint_c


def _mixing_k(plant: Plant) -> float:
    """The water below the backup cools to the building's return, and the heat pump's next run mixes it in.

    To stay useful then, the water above has to be this much warmer.
    """
    assert plant.tank and plant.building
    tank = plant.tank
    warm, mixed = (layer_at(tank, height) + 1 for height in (tank.backup_height, tank.heat_pump_height))
    return plant.building.heating_curve.drop_k * (mixed - warm) / warm


def _shares_for_a_demand(move: Move) -> Orders:
    """A demand cannot wait, so the backup is capped only where the heat pump could surely make up the rest."""
    if not _held_back(move):
        return {}
    if heats(move) or move.backup_spare_kw is not None:
        limit_kw = move.backup_kw + (0.0 if heats(move) else max(move.backup_spare_kw or 0.0, 0.0))
        if limit_kw + move.capacity_kw >= move.worst_need_kw and not brine_is_at_its_limit(move):
            return {"primary": "backup", "backup_limit_kw": limit_kw}
    elif not brine_is_at_its_limit(move):
        return {"primary": "backup"}
    near_the_peak = move.backup_spare_kw is not None and not brine_is_at_its_limit(move)
    margin_kw = max(move.margin_kw - (move.backup_spare_kw or 0.0), 0.0) if near_the_peak else 0.0
    return {"heat_pump_limit_kw": max(move.heat_pump_kw + margin_kw, 0.0)}


def _shares_for_a_zone(plant: Plant, backup: Backup, move: Move, readings: Readings) -> Orders:
    orders: Orders = {"heat_pump_limit_kw": max(move.heat_pump_kw, 0.0)} if _held_back(move) else {}
    assert plant.zone
    in_hand_k = _in_hand_k(plant, move)
    if in_hand_k and readings.room_c is not None and readings.room_c < plant.zone.comfort.min_c + in_hand_k / 2:
        orders["backup_modulation"] = _share(backup, max(move.backup_kw, move.worst_need_kw))
    elif uses_backup(move):
        orders["backup_modulation"] = _share(backup, move.backup_kw)
        if plant.tank and heats(move):  # or the backup would satisfy the tank's thermostat, and stop the heat pump
            orders["heat_pump_modulation"] = 1
    elif not is_short(plant, move, readings):
        orders["backup_enabled"] = False  # or its thermostat would join in the storing
    return orders


def _share(backup: Backup, heat_kw: float) -> float:
    return min(heat_kw / backup.capacity_kw, 1.0)


def _held_back(move: Move) -> bool:
    return uses_backup(move) and move.heat_pump_kw < (1 - TRACE) * move.capacity_kw


def is_short(plant: Plant, move: Move, readings: Readings) -> bool:
    """Whether room or tap are about to go cold, or there is no telling. The backup's thermostat then decides."""
    if plant.zone:
        swing_k = plant.zone.dead_band_k * (1 if switches_its_room(plant) else 0.5)
        lowest_c = min(move.room_hold_c - swing_k, plant.zone.comfort.min_c)
        if readings.room_c is None or readings.room_c < lowest_c:
            return True
    if plant.hot_water:
        return readings.tank_top_c is None or readings.tank_top_c < plant.hot_water.temperature_c
    return False
