"""One tick of the plant, in inner steps of about a minute."""

import math
from collections.abc import Sequence

from components.quantities import Array
from components.simulator.accounts import count_step, net_inflow_kw, stored_heat_kj
from components.simulator.building_side import advance_room, ask, deliver_cold, deliver_heat
from components.simulator.compressor import run_heat_pump
from components.simulator.ground_loop import advance_ground, leaving_brine_c
from components.simulator.hydronics import deliver_by_loop, run_stepped_backup
from components.simulator.parameters import PlantParameters
from components.simulator.signals import Outcome, read_signals
from components.simulator.sources import (
    limit_backup,
    run_backup,
    run_brine_heater,
    run_chiller,
    run_collector,
    run_free_cooling,
    run_regenerator,
)
from components.simulator.thermostats import FIRST, emitter_c
from components.simulator.variables import BoundaryConditions, Flows, Summary


def run_tick(
    rigs: Sequence[PlantParameters],
    conditions: Sequence[BoundaryConditions],
    row: int,
    flows: Sequence[Flows],
    flow_values: Array,
    means: Array,
    outcomes: Sequence[Outcome],
    scratch: Array,
) -> None:
    """Advance the plant under one row of conditions, and fill in the outcome.

    `rigs`, `flows` and `outcomes` hold one record each. `flow_values` is the memory of `flows` as a vector, and `means`
    that of the outcome's `flows`.
    """
    plant, now, flow, outcome = rigs[0], conditions[row], flows[0], outcomes[0]
    mean, summary = outcome.flows, outcome.end
    stored_kj, inflow_kj = stored_heat_kj(plant), 0.0
    summary.peak_electricity_kw, summary.brine_min_c, summary.brine_max_c = 0.0, math.inf, -math.inf
    means.fill(0.0)
    plant.state.heat_pump_heating.given_kj = plant.state.backup.given_kj = 0.0
    for step in range(plant.steps):
        plant.steps_done = step
        flow_values.fill(0.0)
        fluid_c = _run_step(plant, now, flow, scratch)
        for i in range(len(means)):
            means[i] += flow_values[i]
        inflow_kj += net_inflow_kw(plant, flow) * plant.step_s
        summary.peak_electricity_kw = max(summary.peak_electricity_kw, flow.electricity_kw)
        summary.brine_min_c, summary.brine_max_c = min(summary.brine_min_c, fluid_c), max(summary.brine_max_c, fluid_c)
    for i in range(len(means)):
        means[i] /= plant.steps
    mean.heat_pump_starts = round(mean.heat_pump_starts * plant.steps)  # these two are counts
    mean.legionella_cycles = round(mean.legionella_cycles * plant.steps)
    summary.balance_error_kw = (inflow_kj - (stored_heat_kj(plant) - stored_kj)) / (plant.steps * plant.step_s)
    _note_temperatures(plant, now, summary)
    read_signals(outcome, plant.ground.flow_kg_per_s)


def _run_step(plant: PlantParameters, now: BoundaryConditions, flow: Flows, scratch: Array) -> float:
    """Every source decides from the temperatures at the step's start; then heat moves. Gives the mean brine.

    From the ground, the brine passes the regenerator, the free cooling, the heat pump and the brine heater.
    """
    ask(plant, now, flow)
    leaving_c = leaving_brine_c(plant)
    run_regenerator(plant, now, flow, leaving_c)
    brine_c = leaving_c + flow.regeneration_kw / plant.ground.brine_kw_per_k
    run_free_cooling(plant, flow, brine_c)
    brine_c += flow.free_cooling_kw / plant.ground.brine_kw_per_k

    _run_heat_pump_and_backup(plant, now, flow, brine_c)
    if plant.chiller.capacity_kw > 0:
        run_chiller(plant, now, flow)
    if plant.collector.area_m2 > 0:
        run_collector(plant, now, flow)
    run_brine_heater(plant, flow, leaving_c)

    if plant.loop.present:
        deliver_by_loop(plant, now, flow)
    else:
        deliver_heat(plant, now, flow)
    deliver_cold(plant, flow)
    if plant.room.present:
        advance_room(plant, now, flow)
    fluid_c = advance_ground(plant, flow, leaving_c, scratch)
    count_step(plant, now, flow)
    return fluid_c


def _run_heat_pump_and_backup(plant: PlantParameters, now: BoundaryConditions, flow: Flows, brine_c: float) -> None:
    """As on a two-stage thermostat, a call for the second source is a call for the first."""
    heat_pump, backup = plant.state.heat_pump_heating, plant.state.backup
    has_backup = plant.backup.capacity_kw > 0
    if has_backup and not plant.loop.present and (plant.orders.backup_first or not plant.heat_pump.present):
        run_backup(plant, now, flow, FIRST)
        limit_backup(plant, now, flow)
        run_heat_pump(plant, now, flow, brine_c, flow.backup_heat_kw)
        backup.calling |= heat_pump.calling
    else:
        run_heat_pump(plant, now, flow, brine_c, FIRST)
        if has_backup and plant.loop.present:
            run_stepped_backup(plant, now, flow)
        elif has_backup:
            run_backup(plant, now, flow, flow.heat_pump_heat_kw)
            heat_pump.calling |= backup.calling
        limit_backup(plant, now, flow)
    heat_pump.given_kj += flow.heat_pump_heat_kw * plant.step_s
    backup.given_kj += flow.backup_heat_kw * plant.step_s


def _note_temperatures(plant: PlantParameters, now: BoundaryConditions, summary: Summary) -> None:
    state, hot = plant.state, plant.hot
    summary.outdoor_c, summary.irradiance_w_per_m2 = now.outdoor_c, now.irradiance_w_per_m2
    summary.standing_brine_c = leaving_brine_c(plant)
    summary.standing_water_c = emitter_c(plant) if plant.room.present else now.supply_c
    summary.room_c, summary.floor_c = state.room_c, state.floor_c
    summary.cold_tank_c = -state.cold_layers_c[0]
    if plant.loop.present:
        summary.standing_water_c, summary.degree_minutes = state.loop.return_c, state.loop.degree_minutes
        summary.cylinder_top_c = state.cylinder_layers_c[0]
        summary.cylinder_c = state.cylinder_layers_c[plant.cylinder.tank.sensor_layer]
    if hot.layers:
        summary.standing_water_c = state.hot_layers_c[hot.heat_pump_layer]
        summary.tank_top_c = state.hot_layers_c[0]
        summary.tank_middle_c = state.hot_layers_c[hot.sensor_layer]
        summary.tank_bottom_c = state.hot_layers_c[hot.layers - 1]
