"""Builds the compiled loop's parameters from a plant's settings."""

import math

import numpy as np

from bus.messages.control import Setpoints
from components.borefield.model import PLACES, STATES, GroundModel, Step
from components.plant import Plant
from components.plant.building.settings import Building, HeatingCurve
from components.plant.building.zone import emitter_kw_per_k, zone_step
from components.plant.exchangers import Collector, collector_of
from components.plant.heat_pump.curves import cooling_table, heating_table, rated_kw
from components.plant.heat_pump.performance import air_side
from components.plant.heat_pump.settings import HeatPump
from components.plant.hydronics.physics import loop_model, supply_excess_k
from components.plant.hydronics.settings import Cylinder
from components.plant.sources import Backup
from components.plant.tank.physics import layer_at, tank_model
from components.plant.tank.settings import Tank
from components.quantities import DAY_S, HOUR_S
from components.simulator import parameters
from components.simulator.variables import BoundaryConditions, LoopState, PlantState, orders_from


def assemble(
    plant: Plant, tick_s: float, longest_step_s: float, first: BoundaryConditions
) -> parameters.PlantParameters:
    """The plant at its setpoints, under the first tick's conditions."""
    steps = math.ceil(tick_s / longest_step_s - 1e-9)
    step_s = tick_s / steps
    ground, air, chiller = GroundModel(plant.borefield), plant.air_source, plant.chiller
    return parameters.PlantParameters(
        step_s=step_s,
        steps=steps,
        ground=_ground_loop(plant, ground, step_s),
        heat_pump=_heat_pump(plant.heat_pump) if plant.heat_pump else parameters.HeatPumpUnit(),
        coil=parameters.OutdoorCoil(air_side(air), air.min_outdoor_c, air.fan_kw) if air else parameters.OutdoorCoil(),
        backup=_backup(plant.backup) if plant.backup else parameters.BackupUnit(),
        chiller=parameters.ChillerUnit(chiller.capacity_kw, 1 / chiller.eer) if chiller else parameters.ChillerUnit(),
        collector=collector_of(plant.solar) if plant.solar else Collector(),
        hot=_hot_store(plant.tank) if plant.tank else parameters.TankUnit(),
        cold=_cold_store(plant),
        loop=_heating_loop(plant),
        cylinder=_cylinder(plant.cylinder) if plant.cylinder else parameters.CylinderUnit(),
        room=_room(plant.building, step_s),
        network=_network(plant),
        regeneration_c=plant.regenerator.source_c if plant.regenerator else 0.0,
        orders=orders_from(Setpoints(), plant),
        state=_start_state(plant, ground, first),
    )


def _ground_step(step: Step) -> parameters.GroundStep:
    outlet = PLACES.index("outlet")
    return parameters.GroundStep(
        step.transition.T, step.heat_gain, step.mean_from_state[outlet], step.mean_from_heat[outlet]
    )


def _ground_loop(plant: Plant, model: GroundModel, step_s: float) -> parameters.GroundLoop:
    heater = plant.brine_heater
    return parameters.GroundLoop(
        flowing=_ground_step(model.step(step_s)),
        standing=_ground_step(model.step(step_s, 0.0)),
        undisturbed_c=model.undisturbed_c,
        flow_kg_per_s=plant.borefield.nominal_flow_kg_per_s,
        brine_kw_per_k=plant.borefield.nominal_flow_kg_per_s * model.brine.heat_capacity_j_per_kgk / 1000,
        stored_kj_from_state=HOUR_S * np.array([model.stored_heat_kwh(unit) for unit in np.eye(STATES)]),
        max_c=plant.borefield.brine_max_c,
        pump_kw=plant.heat_pump.brine_pump_kw if plant.heat_pump else 0.0,
        free_cooling_effectiveness=plant.free_cooling.effectiveness if plant.free_cooling else 0.0,
        heater_kw=heater.capacity_kw if heater else 0.0,
        interlock=heater is not None and heater.interlock,
    )


def _heat_pump(unit: HeatPump) -> parameters.HeatPumpUnit:
    return parameters.HeatPumpUnit(
        present=True,
        heating=heating_table(unit),
        cooling=cooling_table(unit) or parameters.NO_TABLE,
        reversible=unit.cooling is not None,
        drive=parameters.Turndown(unit.modulating, unit.min_modulation if unit.modulating else 1.0),
        min_run_s=60 * unit.min_run_minutes,
        min_rest_s=60 * unit.min_rest_minutes,
        min_brine_c=unit.min_brine_c,
        guards_outlet=unit.min_brine_at == "evaporator-outlet",
        max_brine_c=unit.max_brine_c,
        restart_k=unit.restart_k,
        max_sink_c=unit.max_sink_c,
        approach_k=unit.approach_k,
        rise_k=unit.rise_k,
        sink_pump_kw=unit.sink_pump_kw,
        start_up_s=60 * unit.start_up_minutes,
        part_load_cop_factor=unit.part_load_cop_factor,
    )


def _backup(unit: Backup) -> parameters.BackupUnit:
    return parameters.BackupUnit(
        capacity_kw=unit.capacity_kw,
        drive=parameters.Turndown(unit.modulating, 0.0 if unit.modulating else 1.0),
        offset_k=unit.offset_k,
        band_k=unit.dead_band_k,
        electricity_per_kw=1 / unit.efficiency if unit.kind == "electric" else 0.0,
        steps=unit.steps,
    )


def _hot_store(tank: Tank) -> parameters.TankUnit:
    return parameters.TankUnit(
        layers=tank.layers,
        model=tank_model(tank, tank.volume_l),
        band_k=tank.dead_band_k,
        sensor_layer=layer_at(tank, tank.sensor_height),
        heat_pump_layer=layer_at(tank, tank.heat_pump_height),
        backup_layer=layer_at(tank, tank.backup_height),
        outlet_layer=layer_at(tank, tank.heating_height),
        max_c=tank.max_c,
    )


def _cold_store(plant: Plant) -> parameters.TankUnit:
    tank = plant.cold_tank
    if tank is None:
        return parameters.TankUnit()
    model = tank_model(tank, tank.volume_l or (plant.tank.volume_l if plant.tank else 0.0))
    warm_end = tank.layers - 1
    return parameters.TankUnit(
        layers=tank.layers,
        model=model._replace(ambient_c=-model.ambient_c),
        band_k=tank.dead_band_k,
        sensor_layer=tank.layers // 2,
        heat_pump_layer=warm_end,
        backup_layer=warm_end,
        max_c=0.0,  # freezing
    )


def _heating_loop(plant: Plant) -> parameters.LoopUnit:
    if not ((loop := plant.heating_loop) and plant.zone and plant.heat_pump):
        return parameters.LoopUnit()
    return parameters.LoopUnit(
        present=True,
        model=loop_model(loop, plant.zone, plant.heat_pump),
        heat_pump_kw=rated_kw(plant.heat_pump),
        supply_lag_s=60 * loop.supply_lag_minutes,
        stop_outdoor_c=loop.stop_outdoor_c,
        start_degree_minutes=loop.start_degree_minutes,
        backup_degree_minutes=loop.backup_degree_minutes,
        backup_step_degree_minutes=loop.backup_step_degree_minutes,
        backup_below_c=loop.backup_below_c,
        counts_while_blocked=loop.counts_while_blocked,
    )


def _cylinder(cylinder: Cylinder) -> parameters.CylinderUnit:
    return parameters.CylinderUnit(
        tank=parameters.TankUnit(
            layers=cylinder.layers,
            model=tank_model(cylinder, cylinder.volume_l),
            band_k=cylinder.stop_c - cylinder.start_c,
            sensor_layer=layer_at(cylinder, cylinder.sensor_height),
        ),
        stop_c=cylinder.stop_c,
        coil_k=cylinder.coil_k,
        priority_s=60 * cylinder.priority_minutes,
        legionella_c=cylinder.legionella_c,
        legionella_s=DAY_S * cylinder.legionella_days or math.inf,
    )


def _room(building: Building | None, step_s: float) -> parameters.Room:
    if building is None or (zone := building.zone) is None:
        return parameters.Room()
    floor_heating = zone.emitter == "floor"
    return parameters.Room(
        present=True,
        step=zone_step(zone, step_s),
        room_kj_per_k=HOUR_S * zone.room_kwh_per_k,
        floor_kj_per_k=HOUR_S * zone.floor_kwh_per_k,
        loss_kw_per_k=zone.loss_kw_per_k,
        floor_heating=floor_heating,
        emitter_kw=zone.emitter_kw,
        emitter_kw_per_k=emitter_kw_per_k(zone, building.heating_curve),
        max_floor_c=zone.max_floor_c,
        airing_c=zone.airing_c,
        cooling_c=zone.cooling_c,
        proportional_valves=zone.valves == "proportional",
        band_k=zone.dead_band_k,
        comfort_max_c=zone.comfort.max_c,
        heated_max_c=zone.comfort.top_c,
    )


def _network(plant: Plant) -> parameters.Distribution:
    building, hot_water, cold_tank = plant.building, plant.hot_water, plant.cold_tank
    return parameters.Distribution(
        heating_drop_k=(building.heating_curve if building else HeatingCurve()).drop_k,
        cooling_supply_c=building.cooling_supply_c if building else 0.0,
        cooling_rise_k=building.cooling_rise_k if building else 1.0,
        cold_tank_c=cold_tank.setpoint_c if cold_tank else 0.0,
        hot_water_c=hot_water.temperature_c if hot_water else 0.0,
        mains_c=hot_water.cold_c if hot_water else 0.0,
        pump_kw=building.pump_kw if building else 0.0,
        can_cool=plant.can_cool,
        shared_vessel=cold_tank is not None and cold_tank.volume_l is None,
    )


def _start_state(plant: Plant, ground: GroundModel, first: BoundaryConditions) -> PlantState:
    state = PlantState(ground=ground.start_state())
    state.hot_layers_c[:] = first.tank_c
    if plant.cold_tank:
        state.cold_layers_c[:] = -plant.cold_tank.setpoint_c
    if zone := plant.zone:
        state.room_c = state.floor_c = first.room_c
        need_kw = max(zone.loss_kw_per_k * (first.room_c - first.outdoor_c) - first.gains_kw, 0)
        if zone.emitter == "floor":
            state.floor_c = min(first.room_c + need_kw / zone.floor_kw_per_k, zone.max_floor_c)
        if plant.heating_loop:
            water_c = state.floor_c + supply_excess_k(_heating_loop(plant).model, need_kw)
            state.loop = LoopState(water_c, water_c, water_c, first.outdoor_c)
    if plant.cylinder:
        state.cylinder_layers_c[:] = plant.cylinder.stop_c
    return state
