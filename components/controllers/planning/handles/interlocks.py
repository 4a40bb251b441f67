"""What hands the plant back at once, whatever the plan and the price: comfort, hot water, and the backup."""

from typing import TypeVar, cast

from bus.messages.house import HouseEstimate
from bus.messages.measurements import Readings
from components.controllers.planning.dispatch import uses_backup
from components.controllers.planning.handles.hot_water import TAP_SPARE_K
from components.controllers.planning.handles.positions import Position
from components.controllers.planning.schedule import Move
from components.plant import Plant
from components.plant.building.needs import supply_c
from components.plant.tank.physics import WATER_KJ_PER_KGK, Layers, tank_model, tank_setpoint_c
from components.plant.tank.taps import draw_slowly
from components.quantities import DAY_S, HOUR_S, Array

N = TypeVar("N", float, Array)

RECOVERY_S = 1200.0  # from the end of a block until a charge has reached the cylinder's top
DRAW_FACTOR = 2.0  # times the expected use
LEAST_DRAW_SHARE = 0.05  # of the cylinder's heat, whatever is expected
LEGIONELLA_DUE_S = 6 * HOUR_S
COLD_K = 0.3  # below its band, the room shows that the plans do not come true
BACKUP_SPARE_K = 1.5


def why_not_block(
    plant: Plant, move: Move, room_c: float | None, readings: Readings, house: HouseEstimate | None
) -> str | None:
    """In words that follow "since"."""
    if zone := plant.zone:
        if room_c is None:
            return "the room's temperature is not known"
        if room_c < min(zone.comfort.min_c, move.room_hold_c):
            return "the room is at the bottom of its band"
    if plant.reversible and (move.cooling_to_ground_kw or move.cooling_to_air_kw or readings.cooling_kw):
        return "a block would stop the cooling too"
    if plant.cylinder and (cause := _cylinder_needs(plant, move, house)):
        return cause
    if plant.tank and (cause := _tank_needs(plant, move, readings)):
        return cause
    if plant.heating_loop and plant.heating_loop.counts_while_blocked and _backup_is_near(plant, readings, 0.5):
        return "the degree minutes would start the backup"
    return None


def why_hand_back(plant: Plant, position: Position, move: Move, readings: Readings) -> str | None:
    """Why the plant must not be held in this position, which is no block."""
    if position.shift_k > 0 and not uses_backup(move) and _backup_is_near(plant, readings, 0.8):
        return "the degree minutes would start the backup"
    if (zone := plant.zone) and readings.room_c is not None:
        holds_back = position.shift_k < 0 or position.room_c < zone.heating_c - zone.setback_k
        if holds_back and readings.room_c < min(zone.comfort.min_c, move.room_hold_c) - COLD_K:
            return "the room is too cold"
    return None


def _backup_is_near(plant: Plant, readings: Readings, share: float) -> bool:
    """Whether a heating loop's degree minutes have passed this share of those that start the backup."""
    loop, degree_minutes = plant.heating_loop, readings.degree_minutes
    if not (loop and plant.backup) or degree_minutes is None:
        return False
    allowed = readings.outdoor_c is None or readings.outdoor_c < loop.backup_below_c + 1
    return allowed and degree_minutes < share * loop.backup_degree_minutes


def reserve_kwh(plant: Plant, use_kw: N) -> N:
    """The hot water that a block must leave in the cylinder, where the taps are expected to take `use_kw`."""
    cylinder, water = plant.cylinder, plant.hot_water
    assert cylinder and water
    full_kwh = cylinder.volume_l * WATER_KJ_PER_KGK * (water.temperature_c - water.cold_c) / HOUR_S
    return LEAST_DRAW_SHARE * full_kwh + DRAW_FACTOR * use_kw * (plant.step_s + RECOVERY_S) / HOUR_S


def _cylinder_needs(plant: Plant, move: Move, house: HouseEstimate | None) -> str | None:
    cylinder, water = plant.cylinder, plant.hot_water
    assert cylinder and water
    if house is None or not house.cylinder_layers_c:
        return "the hot water's temperature is not known"
    since_s = (house.days_since_legionella or 0.0) * DAY_S
    if cylinder.legionella_days and 0 < since_s - cylinder.legionella_days * DAY_S + plant.step_s < LEGIONELLA_DUE_S:
        return "the legionella cycle is due"
    model, layers_c = tank_model(cylinder, cylinder.volume_l), list(house.cylinder_layers_c)
    drawn_kj = HOUR_S * reserve_kwh(plant, move.hot_water_kw)
    draw_slowly(model, cast(Layers, layers_c), drawn_kj, water.temperature_c, water.cold_c)
    if layers_c[0] < min(water.temperature_c + TAP_SPARE_K, cylinder.stop_c - 1):
        return "the hot water would run low"
    return None


def _tank_needs(plant: Plant, move: Move, readings: Readings) -> str | None:
    assert plant.building and plant.tank
    top_c = readings.tank_middle_c if readings.tank_top_c is None else readings.tank_top_c
    if top_c is None:
        return "the tank's temperature is not known"
    if plant.hot_water and top_c < plant.hot_water.temperature_c + BACKUP_SPARE_K:
        return "the hot water would run low"
    curve, sensor_c = plant.building.heating_curve, readings.tank_middle_c or top_c
    curve_c = float(supply_c(curve, curve.cold_outdoor_c if readings.outdoor_c is None else readings.outdoor_c))
    if plant.zone is None:  # a bare demand goes on drawing, so judge by the tick's end
        drawn_kw = max(readings.heating_kw or 0.0, move.heat_pump_kw)
        sensor_c -= drawn_kw * plant.step_s / (plant.tank.volume_l * WATER_KJ_PER_KGK)
        if sensor_c < curve_c + BACKUP_SPARE_K:
            return "the tank would run low"
    if plant.backup and sensor_c < tank_setpoint_c(plant.tank, curve_c) - plant.backup.offset_k + BACKUP_SPARE_K:
        return "the backup would take over"
    return None
