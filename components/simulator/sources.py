"""The sources of heat and cold beside the heat pump."""

import math

from components.plant.exchangers import collector_w_per_m2, free_cooling_kw_per_k
from components.simulator.parameters import PlantParameters, Turndown
from components.simulator.thermostats import FIRST, Call, cooling_call, grid_blocks, heating_call, heating_kw, local_kw
from components.simulator.variables import BoundaryConditions, Flows


def run_backup(plant: PlantParameters, now: BoundaryConditions, flow: Flows, first_kw: float) -> None:
    """`first_kw` is the heat pump's heat if that comes first, else `FIRST`."""
    unit, second = plant.backup, not math.isnan(first_kw)
    call = heating_call(plant, now, flow, plant.hot.backup_layer, second)
    if second:
        call = Call(call.error_k, unit.band_k, call.need_kw, call.served_c, call.full, call.stored)
    flow.backup_heat_kw = heating_kw(
        plant, plant.orders.backup, plant.state.backup, call, unit.drive, unit.capacity_kw, first_kw
    )


def limit_backup(plant: PlantParameters, now: BoundaryConditions, flow: Flows) -> None:
    """An electric one gets what the compressor leaves of the electric limit, in whole steps unless it modulates."""
    unit = plant.backup
    if unit.electricity_per_kw == 0:
        return
    spare_kw = 0.0 if grid_blocks(plant, now) else plant.orders.electric_kw - flow.heat_pump_heating_electricity_kw
    most_kw = max(spare_kw, 0.0) / unit.electricity_per_kw
    if flow.backup_heat_kw > most_kw:
        step_kw = unit.capacity_kw / unit.steps
        flow.backup_heat_kw = most_kw if unit.drive.modulating else step_kw * math.floor(most_kw / step_kw + 1e-9)


def run_chiller(plant: PlantParameters, now: BoundaryConditions, flow: Flows) -> None:
    second = plant.heat_pump.reversible
    call = cooling_call(plant, now, flow, second)
    first_kw = flow.heat_pump_cooling_kw if second else FIRST
    flow.chiller_cooling_kw = local_kw(
        plant.state.chiller, call, Turndown(True, 0.0), plant.chiller.capacity_kw, first_kw
    )
    flow.chiller_electricity_kw = flow.chiller_cooling_kw * plant.chiller.electricity_per_kw


def run_collector(plant: PlantParameters, now: BoundaryConditions, flow: Flows) -> None:
    """The pump runs while the collector gains more than the pump uses, and the tank has room."""
    collector, layers_c = plant.collector, plant.state.hot_layers_c
    above_k = float(layers_c[plant.hot.layers - 1]) + collector.approach_k - now.outdoor_c
    heat_kw = collector.area_m2 * collector_w_per_m2(collector, now.collector_w_per_m2, above_k) / 1000
    if heat_kw > collector.pump_kw and layers_c[0] < plant.hot.max_c:
        flow.solar_heat_kw = heat_kw
        flow.distribution_electricity_kw += collector.pump_kw


def run_regenerator(plant: PlantParameters, now: BoundaryConditions, flow: Flows, brine_c: float) -> None:
    """A bypass keeps it from cooling brine that is warmer than its source."""
    if plant.regeneration_kw_per_k > 0 and now.regeneration_season > 0:
        lift_k = max(min(plant.regeneration_c, plant.ground.max_c) - brine_c, 0.0)
        flow.regeneration_kw = now.regeneration_season * plant.regeneration_kw_per_k * lift_k
        flow.regeneration_electricity_kw = now.regeneration_season * plant.regeneration_pump_kw
        flow.ground_pump_fraction = 1.0


def run_free_cooling(plant: PlantParameters, flow: Flows, brine_c: float) -> None:
    """The brine takes what it can from the building's return water. The rest is left in `cooling_wanted_kw`."""
    network, ground = plant.network, plant.ground
    return_c = plant.state.room_c if plant.room.present else network.cooling_supply_c + network.cooling_rise_k
    kw_per_k = free_cooling_kw_per_k(
        ground.free_cooling_effectiveness, ground.brine_kw_per_k, flow.cooling_wanted_kw, network.cooling_rise_k
    )
    possible_kw = kw_per_k * (return_c - brine_c)
    if possible_kw > 0:
        flow.free_cooling_kw = min(possible_kw, flow.cooling_wanted_kw)
        flow.cooling_wanted_kw -= flow.free_cooling_kw
        flow.ground_pump_fraction = 1.0


def run_brine_heater(plant: PlantParameters, flow: Flows, brine_c: float) -> None:
    held_off = brine_c >= plant.ground.max_c or (plant.ground.interlock and flow.backup_heat_kw > 0)
    if not held_off:
        flow.injection_kw = min(plant.orders.injection_kw, plant.ground.heater_kw)
    if flow.injection_kw > 0:
        flow.ground_pump_fraction = 1.0
