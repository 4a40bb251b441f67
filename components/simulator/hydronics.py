"""A plant with no buffer tank: its degree-minute control, its diverter valve, and the water in loop and cylinder."""

import math

from components.plant.hydronics.physics import (
    OUTDOOR_MEAN_S,
    counted_degree_minutes,
    loop_output_kw_per_k,
    supply_target_c,
    valve_opening,
)
from components.plant.tank.physics import add_heat, draw_heat, stand
from components.simulator.parameters import PlantParameters
from components.simulator.thermostats import Call, emitter_c, grid_blocks, ordered_kw, room_setpoint_c
from components.simulator.variables import BoundaryConditions, Flows

FULL_SPEED_SHARE = 0.5  # an inverter is at full speed at this share of the degree minutes that start the backup
OVERSHOOT_K = 5.0  # a cycling compressor must pass its highest target, or the mean supply could never reach it


def control_loop(plant: PlantParameters, now: BoundaryConditions, flow: Flows) -> Call:
    """Let the plant's own control take one step, and give what it asks of the compressor."""
    unit, state, order = plant.loop, plant.state.loop, plant.orders.heat_pump
    blocked = not order.enabled or order.limit_kw == 0 or plant.orders.electric_kw == 0 or grid_blocks(plant, now)
    if plant.cylinder.tank.layers:
        _control_cylinder(plant)
        _turn_diverter(plant, blocked)
    _count_degree_minutes(plant, now, flow, blocked)

    if state.to_cylinder:
        calling, share, sink_c, full = True, 1.0, _coil_c(plant), False
    else:
        share = min(state.degree_minutes / (FULL_SPEED_SHARE * unit.backup_degree_minutes), 1.0)
        share = max(share, plant.heat_pump.drive.least_share, 0.01)
        calling, full = state.calling, state.water_c >= unit.model.max_supply_c + OVERSHOOT_K
        sink_c = state.return_c + share * unit.heat_pump_kw / unit.model.flow_kw_per_k
    need_kw = 0.0 if not calling else math.inf if share >= 1 else share * unit.heat_pump_kw
    return Call(1.0 if calling else -1.0, 0.0, need_kw, sink_c - plant.heat_pump.approach_k, full, True)


def _count_degree_minutes(plant: PlantParameters, now: BoundaryConditions, flow: Flows, blocked: bool) -> None:
    unit, state = plant.loop, plant.state.loop
    state.outdoor_mean_c += (now.outdoor_c - state.outdoor_mean_c) * plant.step_s / OUTDOOR_MEAN_S
    room_short_k = room_setpoint_c(plant, now) - plant.state.room_c
    flow.supply_target_c = supply_target_c(unit.model, now.supply_c + plant.orders.supply_k, room_short_k)
    held = blocked and not unit.counts_while_blocked
    if state.outdoor_mean_c > unit.stop_outdoor_c:
        state.degree_minutes = 0.0
    else:
        flow.circulating = 1.0
        if not (state.to_cylinder or held):
            state.degree_minutes = counted_degree_minutes(
                state.degree_minutes, state.supply_c, flow.supply_target_c, plant.step_s
            )
    state.calling = state.degree_minutes < 0 and (state.calling or state.degree_minutes <= unit.start_degree_minutes)

    # A step of the backup goes off one step's width above where it came on.
    steps_due = (unit.backup_degree_minutes - state.degree_minutes) / unit.backup_step_degree_minutes
    if held or not state.calling or now.outdoor_c > unit.backup_below_c:
        state.backup_steps = 0
    elif steps_due >= state.backup_steps and state.backup_steps < plant.backup.steps:
        state.backup_steps += 1
    elif steps_due < state.backup_steps - 2 and state.backup_steps > 0:
        state.backup_steps -= 1


def _coil_c(plant: PlantParameters) -> float:
    return float(plant.state.cylinder_layers_c[plant.cylinder.tank.layers - 1] + plant.cylinder.coil_k)


def _control_cylinder(plant: PlantParameters) -> None:
    """A legionella cycle takes no notice of `hot_water_c`. Any other charge ends where the heat pump can do no more."""
    unit, state = plant.cylinder, plant.state.loop
    sensor_c = plant.state.cylinder_layers_c[unit.tank.sensor_layer]
    state.since_legionella_s = 0.0 if sensor_c >= unit.legionella_c else state.since_legionella_s + plant.step_s
    stop_c = unit.stop_c if math.isnan(plant.orders.hot_water_c) else plant.orders.hot_water_c
    stop_c += plant.orders.hot_water_k
    too_hot = _coil_c(plant) > plant.heat_pump.max_sink_c
    if too_hot and plant.backup.capacity_kw == 0:  # nothing could finish the cycle, so it is given up until the next
        state.since_legionella_s, state.legionella_is_due = min(state.since_legionella_s, plant.step_s), False
    if state.since_legionella_s > unit.legionella_s:
        state.cylinder_calling = True
    elif sensor_c >= stop_c or too_hot:
        state.cylinder_calling = False
    elif sensor_c <= stop_c - unit.tank.band_k:
        state.cylinder_calling = True


def _turn_diverter(plant: PlantParameters, blocked: bool) -> None:
    """Hot water comes first. While both call they take turns, and in a block only the backup can serve the taps."""
    state = plant.state.loop
    turn_is_over = state.calling and state.in_position_s >= plant.cylinder.priority_s
    if not state.cylinder_calling or (blocked and not _taps_run_cold(plant)):
        to_cylinder, state.heatings_turn = False, False
    elif state.to_cylinder:
        to_cylinder, state.heatings_turn = not turn_is_over, turn_is_over
    else:
        to_cylinder = turn_is_over or not (state.heatings_turn and state.calling)
    state.in_position_s = (state.in_position_s if to_cylinder == state.to_cylinder else 0.0) + plant.step_s
    state.to_cylinder = to_cylinder


def _taps_run_cold(plant: PlantParameters) -> bool:
    return bool(plant.state.cylinder_layers_c[0] < plant.network.hot_water_c)


def run_stepped_backup(plant: PlantParameters, now: BoundaryConditions, flow: Flows) -> None:
    """It sits between condenser and valve. On the cylinder it does only what the compressor cannot."""
    unit, state = plant.backup, plant.state.loop
    step_kw = unit.capacity_kw / unit.steps
    wanted_kw = state.backup_steps * step_kw
    if state.to_cylinder:
        too_hot = _coil_c(plant) > plant.heat_pump.max_sink_c
        wanted_kw = step_kw if flow.heat_pump_heat_kw == 0 and (too_hot or _taps_run_cold(plant)) else 0.0
    elif state.water_c >= plant.loop.model.max_supply_c:
        return
    heat_kw = ordered_kw(plant, plant.orders.backup, wanted_kw, step_kw, unit.capacity_kw, plant.state.backup.given_kj)
    flow.backup_heat_kw = step_kw * math.floor(heat_kw / step_kw + 1e-9)


def deliver_by_loop(plant: PlantParameters, now: BoundaryConditions, flow: Flows) -> None:
    """Pass the sources' heat to the cylinder or the loop, and the loop's to the building, by an implicit step."""
    model, state, step_s = plant.loop.model, plant.state.loop, plant.step_s
    made_kw = flow.heat_pump_heat_kw + flow.backup_heat_kw
    into_loop_kw = 0.0 if state.to_cylinder else made_kw
    heated_c = emitter_c(plant)
    kw_per_k = loop_output_kw_per_k(model, state.water_c - heated_c) * valve_opening(model, plant.state.room_c)
    excess_kj = model.water_kj_per_k * (state.water_c - heated_c) + into_loop_kw * step_s
    excess_k = excess_kj / (model.water_kj_per_k + kw_per_k * step_s)
    state.water_c, flow.heating_kw = heated_c + excess_k, kw_per_k * excess_k
    flow.return_c = state.return_c = max(state.water_c - flow.heating_kw / (2 * model.flow_kw_per_k), heated_c)
    leaving_c, lag_s = state.return_c + into_loop_kw / model.flow_kw_per_k, plant.loop.supply_lag_s
    flow.supply_c = state.supply_c = leaving_c + (state.supply_c - leaving_c) * lag_s / (lag_s + step_s)

    tank = plant.cylinder.tank
    if not tank.layers:
        return
    layers_c, network = plant.state.cylinder_layers_c[: tank.layers], plant.network
    if now.hot_water_kw > 0:
        wanted_kj = now.hot_water_kw * step_s
        flow.hot_water_kw = draw_heat(tank.model, layers_c, 0, wanted_kj, network.hot_water_c, network.mains_c) / step_s
    if state.to_cylinder:
        flow.diverter_fraction, flow.circulating, flow.cylinder_heat_kw = 1.0, 1.0, made_kw
        add_heat(tank.model, layers_c, tank.layers - 1, made_kw * step_s)
    flow.tank_loss_kw += stand(tank.model, layers_c, step_s) / step_s
    if state.since_legionella_s == 0 and state.legionella_is_due:
        flow.legionella_cycles = 1.0
    state.legionella_is_due = state.since_legionella_s > plant.cylinder.legionella_s
