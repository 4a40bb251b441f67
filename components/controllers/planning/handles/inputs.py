"""Puts the plant as it has been learned, and what is forecast, into the numbers of a search's `Problem`."""

from typing import NamedTuple

import numpy as np

from bus.messages.feeds import Bill, Weather
from bus.messages.house import HouseEstimate
from components.controllers.planning.conditions import ExpectedConditions
from components.controllers.planning.equipment import Equipment
from components.controllers.planning.handles.hot_water import CylinderModel
from components.controllers.planning.handles.interlocks import BACKUP_SPARE_K, reserve_kwh
from components.controllers.planning.handles.problem import LoopLaw, Machine, ThermostatLaw
from components.controllers.planning.handles.rules import BlockRules
from components.controllers.planning.program import UNREACHABLE
from components.controllers.planning.zone import ZoneState, expected_gains_kw, occupancy, zone_dynamics
from components.horizon import average
from components.plant import Plant
from components.plant.building.needs import supply_c
from components.plant.building.settings import Zone
from components.plant.building.zone import emitter_kw_per_k
from components.plant.heat_pump.curves import rated_kw
from components.plant.heat_pump.performance import SINKS_C
from components.plant.hydronics.physics import OUTDOOR_MEAN_S, LoopModel, loop_model, supply_excess_k
from components.plant.tank.physics import WATER_KJ_PER_KGK, tank_model, tank_setpoint_c
from components.quantities import HOUR_S, Array

LOADS = np.linspace(0.0, 1.0, 11)
OUTPUTS = np.array([0.05, 0.15, 0.3, 0.6, 1.0, 2.0])  # shares of the rated heat at which the emitter's law is sampled
LIFTS_K = np.arange(61.0)
RUN_S = 900.0  # of a compressor that cycles
RUNNING_BRINE_K = 3.0  # below the brine at rest
USUAL_SINK_C = 35
NO_ROOM_C = 20.0  # stands for the room of a bare demand
NO_LIMIT_KWH = -1e9
HELD_SHARE = 0.75  # of the hot water that a block must leave, which includes the last tick's draw
TOP_MARGIN_K = 0.15
RESERVE_FACTOR, MOST_RESERVE_K = 3.0, 0.6  # at full load, the room may fall this many times as far short
EASY_LOAD = 0.55  # up to here, the heat pump makes up for a wrong forecast in time
NOW_S = np.array([-1800.0, 900.0])  # the span of a forecast that the last reading is held against
ERROR_MEMORY_HOURS = 6.0
STORED_K = 1.0  # the room's usual excess while it lives on stored heat
SUN_ERROR, OUTDOOR_ERROR_K = 0.2, 1.0  # by which a forecast may be too cool


class ZoneSteps(NamedTuple):
    """The first fields of `Steps`."""

    hours: Array
    carried: Array
    heated: Array
    driven_c: Array
    low_c: Array
    high_c: Array
    curve_c: Array
    own_room_c: Array
    own_tank_c: Array
    in_season: Array
    useful_share: Array


def zone_steps(
    plant: Plant,
    known: tuple[Zone, ZoneState, HouseEstimate] | None,
    conditions: ExpectedConditions,
    edges_s: Array,
    margin_k: float,
    preheat_k: float,
) -> ZoneSteps:
    """`known` has the learned zone, and is None for a bare demand, whose room then stands still."""
    building, hours, outdoor_c = plant.building, conditions.hours, conditions.outdoor_c
    assert building
    curve_c, nothing = supply_c(building.heating_curve, outdoor_c), np.zeros(len(hours))
    tank_c = np.array([tank_setpoint_c(plant.tank, each_c) for each_c in curve_c.tolist()]) if plant.tank else nothing
    if known is None:
        carried, pairs = np.tile(np.eye(2), (len(hours), 1, 1)), np.zeros((len(hours), 2))
        return ZoneSteps(
            hours, carried, pairs, pairs, nothing, nothing + UNREACHABLE, curve_c, nothing, tank_c, nothing + 1, nothing
        )
    zone, state, house = known
    occupied, lowest_c = occupancy(building, zone, plant.timezone, edges_s)
    dynamics = zone_dynamics(zone, tuple(np.round(np.diff(edges_s), 3).tolist())).transpose(2, 0, 1)
    gains_kw = expected_gains_kw(zone, state, occupied, conditions)
    driven_c = dynamics[:, :, 2] * outdoor_c[:, None] + dynamics[:, :, 3] * gains_kw[:, None]
    loop, band = plant.heating_loop, zone.comfort
    need_kw = max(float(np.mean(zone.loss_kw_per_k * (lowest_c - outdoor_c) - gains_kw)), 0.0)
    unforeseen_k = _unforeseen_k(zone, dynamics, conditions)
    low_c = lowest_c + margin_k + _reserve_k(plant, zone, conditions, unforeseen_k)
    high_c = min(band.top_c - TOP_MARGIN_K, max(band.min_c + preheat_k, zone.heating_c))
    return ZoneSteps(
        hours=hours,
        carried=np.ascontiguousarray(dynamics[:, :, :2]),
        heated=np.ascontiguousarray(dynamics[:, :, 4]),
        driven_c=np.ascontiguousarray(driven_c),
        low_c=low_c,
        high_c=np.maximum(high_c - unforeseen_k, low_c),
        curve_c=curve_c + house.curve_error_k,
        own_room_c=zone.heating_c - zone.setback_k * (1 - occupied),
        own_tank_c=tank_c,
        in_season=_in_season(loop.stop_outdoor_c, house.outdoor_mean_c, conditions) if loop else nothing + 1,
        useful_share=nothing + need_kw / (need_kw + STORED_K * zone.loss_kw_per_k),
    )


def _unforeseen_k(zone: Zone, dynamics: Array, conditions: ExpectedConditions) -> Array:
    """How much warmer than planned the room may become. Stored heat cannot be taken back when the sun is out."""
    sun_kw = zone.solar_aperture_m2 * conditions.irradiance_w_per_m2 / 1000
    driven_k = dynamics[:, :, 3] * (SUN_ERROR * sun_kw + OUTDOOR_ERROR_K * zone.loss_kw_per_k)[:, None]
    room_k, floor_k, rooms_k = 0.0, 0.0, []
    for ((a, b), (c, d)), (into_room_k, into_floor_k) in zip(
        dynamics[:, :, :2].tolist(), driven_k.tolist(), strict=True
    ):
        room_k, floor_k = a * room_k + b * floor_k + into_room_k, c * room_k + d * floor_k + into_floor_k
        rooms_k.append(room_k)
    return np.array(rooms_k)


def _reserve_k(plant: Plant, zone: Zone, conditions: ExpectedConditions, unforeseen_k: Array) -> Array:
    """More margin against the cold, the nearer the need comes to the heat pump's capacity: it could not catch up."""
    assert plant.heat_pump
    need_kw = zone.loss_kw_per_k * (zone.comfort.min_c - conditions.outdoor_c) + conditions.hot_water_kw.mean()
    load = np.clip((need_kw - zone.gains_kw) / rated_kw(plant.heat_pump), EASY_LOAD, 1.0)
    return np.asarray(np.minimum(RESERVE_FACTOR * (load - EASY_LOAD) / (1 - EASY_LOAD) * unforeseen_k, MOST_RESERVE_K))


def anchored(conditions: ExpectedConditions, weather: Weather, now_s: float) -> ExpectedConditions:
    """With the outdoor forecast moved by its present error, which fades over the next hours."""
    if weather.forecast is None or weather.outdoor_c is None or weather.stale:
        return conditions
    error_k = weather.outdoor_c - average(weather.forecast, weather.forecast.outdoor_c, now_s + NOW_S).item()
    kept = np.exp((conditions.hours / 2 - conditions.hours.cumsum()) / ERROR_MEMORY_HOURS)
    return conditions._replace(outdoor_c=conditions.outdoor_c + error_k * kept)


def _in_season(stop_c: float, mean_c: float | None, conditions: ExpectedConditions) -> Array:
    """1 in the steps in which the running mean of the outdoor air lets the plant heat."""
    outdoors_c, keeps = conditions.outdoor_c.tolist(), np.exp(-conditions.hours * HOUR_S / OUTDOOR_MEAN_S).tolist()
    running_c, season = outdoors_c[0] if mean_c is None else mean_c, []
    for outdoor_c, kept in zip(outdoors_c, keeps, strict=True):
        before_c, running_c = running_c, outdoor_c + kept * (running_c - outdoor_c)
        season.append((before_c + running_c) / 2 <= stop_c)
    return np.array(season, float)


def store_steps(
    plant: Plant, cylinder: CylinderModel, conditions: ExpectedConditions, curve_c: Array
) -> tuple[Array, Array]:
    """What all but the zone draw from cylinder or tank, and the least heat that must stay in it."""
    drawn_kw, steps = conditions.hot_water_kw + cylinder.loss_kw, len(curve_c)
    if (tank := plant.tank) is None:
        if not plant.cylinder:
            return drawn_kw, np.full(steps, NO_LIMIT_KWH)
        spare_kwh = cylinder.most_lack_kwh - reserve_kwh(plant, conditions.hot_water_kw) * HELD_SHARE
        return drawn_kw, -np.maximum(spare_kwh, cylinder.usual_lack_kwh + 1e-3)
    model = tank_model(tank, tank.volume_l)
    loss_kw_per_k = model.side_kw_per_k * tank.layers + 2 * model.end_kw_per_k
    drawn_kw = drawn_kw + loss_kw_per_k * (tank_setpoint_c(tank, curve_c.item(0)) - tank.ambient_c)
    least_c = np.full(steps, plant.hot_water.temperature_c if plant.hot_water else 0.0)
    if plant.zone is None:
        drawn_kw, least_c = drawn_kw + conditions.heating_kw, np.maximum(least_c, curve_c)
    own_c = np.array([tank_setpoint_c(tank, each_c) for each_c in curve_c.tolist()])
    return drawn_kw, tank_kwh_per_k(plant) * np.minimum(least_c + tank.dead_band_k / 2, own_c - 1e-3)


def tank_kwh_per_k(plant: Plant) -> float:
    return plant.tank.volume_l * WATER_KJ_PER_KGK / HOUR_S if plant.tank else 0.0


def kw_per_k_by_lift(model: LoopModel, full_kw: float) -> Array:
    """The loop's output over its lift, at each of `LIFTS_K` of the supply above what it heats."""
    lifts_k = np.array([supply_excess_k(model, each_kw) for each_kw in (full_kw * OUTPUTS).tolist()])
    return np.asarray(np.interp(LIFTS_K, lifts_k, full_kw * OUTPUTS / lifts_k))


def loop_law(plant: Plant, zone: Zone | None, equipment: Equipment, cylinder: CylinderModel) -> LoopLaw:
    if not ((loop := plant.heating_loop) and zone):
        return LoopLaw()
    model, full_kw = loop_model(loop, zone, equipment.heat_pump), rated_kw(equipment.heat_pump)
    return LoopLaw(
        present=True,
        model=type(model)(*map(float, model)),
        kw_per_k=kw_per_k_by_lift(model, full_kw),
        excess_k=equipment.running_excess_k(model, LOADS * full_kw),
        usual_degree_minutes=loop.start_degree_minutes / 2,
        backup_degree_minutes=float(loop.backup_degree_minutes),
        counts_while_blocked=loop.counts_while_blocked,
        usual_store_kwh=-cylinder.usual_lack_kwh,
        water_sinks_c=cylinder.sinks_c,
        lack_step_kwh=cylinder.full_kwh / (len(cylinder.sinks_c) - 1),
    )


def thermostat_law(plant: Plant, zone: Zone | None) -> ThermostatLaw:
    assert plant.building and plant.heat_pump
    tank, backup, below_k = plant.tank, plant.backup, 0.0
    if backup:
        below_k = backup.offset_k + (not backup.modulating) * backup.dead_band_k / 2
        if tank and not plant.heat_pump.modulating:  # the tank swings about the mean that a plan follows
            below_k = max(below_k - tank.dead_band_k / 2 - BACKUP_SPARE_K / 2, 0.0)
    return ThermostatLaw(
        tank_kwh_per_k=tank_kwh_per_k(plant),
        emitter_kw=float(zone.emitter_kw if zone else 0),
        emitter_kw_per_k=emitter_kw_per_k(zone, plant.building.heating_curve) if zone else 0.0,
        half_band_k=zone.dead_band_k / 2 if zone and has_slow_thermostat(plant) else 0.0,
        proportional=bool(tank and zone and zone.valves == "proportional"),
        max_floor_c=float(zone.max_floor_c if zone else 0),
        approach_k=float(plant.heat_pump.approach_k),
        backup_below_k=float(below_k),
    )


def has_slow_thermostat(plant: Plant) -> bool:
    """Whether a plan follows the room through the thermostat's band: on a floor, or with proportional valves."""
    if plant.tank and plant.zone and plant.zone.valves == "proportional":
        return True
    modulates = plant.tank is None and plant.heat_pump is not None and plant.heat_pump.modulating
    return plant.zone is not None and plant.zone.emitter == "floor" and not modulates


def _paid_backup_kw(plant: Plant, bill: Bill | None) -> float:
    """A handle cannot cap the backup, so no plan counts on a peak that is yet to come."""
    if not (plant.tariff.backup_peak and (backup := plant.fuelled_backup)):
        return UNREACHABLE
    return float(backup.efficiency * ((bill and bill.paid_backup_peak_kw) or 0.0))


def machine_of(
    zone: Zone | None,
    equipment: Equipment,
    rules: BlockRules,
    bill: Bill | None,
    brine_c: float,
    response_k_per_kw: Array,
    step_s: float,
) -> Machine:
    """`response_k_per_kw` is the brine's answer, in each step, to a kilowatt in the first."""
    plant, unit, running_c = equipment.plant, equipment.heat_pump, brine_c - RUNNING_BRINE_K
    capacity_kw, shares = equipment.heating(*np.meshgrid([running_c, running_c + 1], SINKS_C, indexing="ij"))
    extracted, later_k_per_kw = 1 - shares[0, USUAL_SINK_C], np.maximum(response_k_per_kw[1:], 1e-12)
    backup, cycles = plant.backup, not unit.modulating
    return Machine(
        room_kwh_per_k=float(zone.room_kwh_per_k if zone else 0),
        floor_kwh_per_k=float(zone.floor_kwh_per_k if zone else 0),
        floor_heating=zone is not None and zone.emitter == "floor",
        cycling=equipment.cycling_factors(LOADS),
        power_share=shares[0].copy(),
        share_per_brine_k=shares[1, USUAL_SINK_C] / shares[0, USUAL_SINK_C] - 1,
        shares_brine_c=running_c,
        pumps_share=(unit.brine_pump_kw + unit.sink_pump_kw) / capacity_kw[0, USUAL_SINK_C] * cycles,
        backup_power_share=1 / backup.efficiency if backup and backup.kind == "electric" else 0.0,
        paid_backup_kw=_paid_backup_kw(plant, bill),
        own_k_per_kw=extracted * max(response_k_per_kw[0], 0.0),
        run_k_per_kw=extracted * equipment.ground.in_a_run_k_per_kw(RUN_S)[0] * cycles,
        later_k_per_kwh=extracted * later_k_per_kw[0] * HOUR_S / step_s,
        fading=1 - later_k_per_kw[0] / later_k_per_kw.sum(),
        min_brine_c=max(unit.min_brine_c, plant.borefield.brine_min_c) + float(equipment.margin_k),
        longest_block_h=rules.longest_s / HOUR_S,
        rest_h=rules.rest_s / HOUR_S,
    )
