"""The heat pump at work: its choice of source and mode, its cut-outs, and its run and rest times."""

import math
from typing import NamedTuple

from components.plant.heat_pump.performance import full_load, full_load_on_air, part_load_factor, start_up_factor
from components.simulator.hydronics import control_loop
from components.simulator.parameters import PlantParameters
from components.simulator.thermostats import FIRST, Call, cooling_call, grid_blocks, heating_call, heating_kw, local_kw
from components.simulator.variables import COOLING, HEATING, OFF, BoundaryConditions, Flows

LEAST_CHILLED_C = 1.0


class Duty(NamedTuple):
    """What the heat pump would do in one mode."""

    wanted_kw: float
    least_kw: float
    most_kw: float  # zero while it is cut out
    capacity_kw: float
    power_kw: float  # at full load
    on_air: bool
    source_c: float
    sink_c: float
    stored: bool


def run_heat_pump(
    plant: PlantParameters, now: BoundaryConditions, flow: Flows, brine_c: float, first_kw: float
) -> None:
    """One step, with brine entering at `brine_c`. `first_kw` is the backup's heat if that comes first, else `FIRST`."""
    state = plant.state
    if plant.loop.present:
        call = control_loop(plant, now, flow)
    else:
        call = heating_call(plant, now, flow, plant.hot.heat_pump_layer, not math.isnan(first_kw))
    duty, mode = _heating_duty(plant, now, call, brine_c, first_kw), HEATING
    if plant.heat_pump.reversible:
        cooling = _cooling_duty(plant, now, cooling_call(plant, now, flow, False), brine_c)
        # Heating comes first, but not for the trickle with which a modulating machine keeps a tank warm.
        pressing = duty.wanted_kw > 0 and (state.heat_pump_heating.calling or plant.orders.heat_pump.modulation > 0)
        wished = COOLING if cooling.wanted_kw > 0 and not pressing else HEATING
        must_go_on = state.mode != OFF and state.in_mode_s < plant.heat_pump.min_run_s
        if (state.mode if must_go_on else wished) == COOLING:
            duty, mode = cooling, COOLING

    allowed_kw = _allowed_kw(plant, now, flow, duty)
    running = allowed_kw > 0 and _may_run(plant, duty, mode)
    if running:
        flow.heat_pump_starts = 1.0 if state.mode == OFF else 0.0
        _deliver(plant, flow, duty, min(max(duty.wanted_kw, duty.least_kw), duty.most_kw, allowed_kw), mode == COOLING)
    new_mode = mode if running else OFF
    state.in_mode_s = (state.in_mode_s if new_mode == state.mode else 0.0) + plant.step_s
    state.mode = new_mode


def _allowed_kw(plant: PlantParameters, now: BoundaryConditions, flow: Flows, duty: Duty) -> float:
    """The most output that the grid's block and the electric limit leave. One that cannot run so low stops."""
    if grid_blocks(plant, now):
        return 0.0
    spare_kw = plant.orders.electric_kw - flow.backup_heat_kw * plant.backup.electricity_per_kw
    if spare_kw >= duty.power_kw:
        return math.inf
    output_kw = duty.capacity_kw * spare_kw / duty.power_kw
    return output_kw if output_kw >= duty.least_kw else 0.0


def _may_run(plant: PlantParameters, duty: Duty, mode: int) -> bool:
    """A cut-out stops it at once. All else waits for the run and rest times, and a change of mode takes a rest."""
    state = plant.state
    if duty.most_kw <= 0:
        return False
    if not duty.stored:
        return duty.wanted_kw > 0
    if state.mode == OFF:
        return duty.wanted_kw > 0 and state.in_mode_s >= plant.heat_pump.min_rest_s
    return state.mode == mode and (duty.wanted_kw > 0 or state.in_mode_s < plant.heat_pump.min_run_s)


def _heating_duty(plant: PlantParameters, now: BoundaryConditions, call: Call, brine_c: float, first_kw: float) -> Duty:
    unit, state = plant.heat_pump, plant.state
    sink_c = call.served_c + (unit.approach_k if call.stored else 0.0)
    least_share = unit.drive.least_share if call.stored else 0.0
    capacity_kw, power_kw = full_load(unit.heating, brine_c, sink_c)

    margin_k, most_kw = brine_c - unit.min_brine_c, capacity_kw
    if unit.guards_outlet and capacity_kw > power_kw:
        full_drop_k = (capacity_kw - power_kw) / plant.ground.brine_kw_per_k
        most_kw *= min(margin_k / full_drop_k, 1.0)
        margin_k -= least_share * full_drop_k
    too_cold = margin_k < (unit.restart_k if state.brine_too_cold else 0.0)
    state.brine_too_cold = too_cold and (state.brine_too_cold or state.mode == HEATING)  # only a run can trip it

    on_air = (plant.orders.air or too_cold) and now.outdoor_c >= plant.coil.min_outdoor_c
    if on_air:
        capacity_kw, power_kw = full_load_on_air(unit.heating, plant.coil.side, now.outdoor_c, sink_c, False)
        most_kw = capacity_kw
    if call.full or sink_c > unit.max_sink_c or (too_cold and not on_air):
        most_kw = 0.0
    wanted_kw = heating_kw(
        plant, plant.orders.heat_pump, state.heat_pump_heating, call, unit.drive, capacity_kw, first_kw
    )
    source_c = now.outdoor_c if on_air else brine_c
    least_kw = least_share * capacity_kw
    return Duty(wanted_kw, least_kw, most_kw, capacity_kw, power_kw, on_air, source_c, sink_c, call.stored)


def _cooling_duty(plant: PlantParameters, now: BoundaryConditions, call: Call, brine_c: float) -> Duty:
    unit, state = plant.heat_pump, plant.state
    sink_c = call.served_c - (unit.approach_k if call.stored else 0.0)
    state.brine_too_warm = brine_c > unit.max_brine_c - (unit.restart_k if state.brine_too_warm else 0.0)
    on_air = (plant.orders.air or state.brine_too_warm) and now.outdoor_c >= plant.coil.min_outdoor_c
    if on_air:
        capacity_kw, power_kw = full_load_on_air(unit.cooling, plant.coil.side, now.outdoor_c, sink_c, True)
    else:
        capacity_kw, power_kw = full_load(unit.cooling, brine_c, sink_c)
    cut_out = call.full or sink_c < LEAST_CHILLED_C or (state.brine_too_warm and not on_air)
    wanted_kw = local_kw(state.heat_pump_cooling, call, unit.drive, capacity_kw, FIRST)
    return Duty(
        wanted_kw if plant.orders.heat_pump.enabled else 0.0,
        unit.drive.least_share * capacity_kw if call.stored else 0.0,
        0.0 if cut_out else capacity_kw,
        capacity_kw,
        power_kw,
        on_air,
        now.outdoor_c if on_air else brine_c,
        sink_c,
        call.stored,
    )


def _deliver(plant: PlantParameters, flow: Flows, duty: Duty, output_kw: float, cooling: bool) -> None:
    unit, share = plant.heat_pump, output_kw / duty.capacity_kw
    power_kw = share * duty.power_kw / part_load_factor(unit.part_load_cop_factor, unit.drive.least_share, share)
    if unit.start_up_s > 0:  # the compressor's own work is heat from the first moment
        run_s, at_once_kw = 0.0 if plant.state.mode == OFF else plant.state.in_mode_s, 0.0 if cooling else power_kw
        output_kw = at_once_kw + (output_kw - at_once_kw) * start_up_factor(unit.start_up_s, run_s, plant.step_s)
    taken_kw = -(output_kw + power_kw) if cooling else output_kw - power_kw
    flow.heat_pump_run_fraction = 1.0
    flow.distribution_electricity_kw += plant.heat_pump.sink_pump_kw
    if duty.on_air:
        flow.air_run_fraction, flow.from_air_kw = 1.0, taken_kw
        flow.source_electricity_kw += share * plant.coil.fan_kw
        leaving_c = duty.source_c + share * (plant.coil.side.approach_k if cooling else -plant.coil.side.approach_k)
    else:
        flow.ground_pump_fraction, flow.from_brine_kw = 1.0, taken_kw
        leaving_c = duty.source_c - taken_kw / plant.ground.brine_kw_per_k

    rise_k = share * plant.heat_pump.rise_k
    if cooling:
        flow.heat_pump_cooling_kw, flow.heat_pump_cooling_electricity_kw = output_kw, power_kw
        flow.condenser_inlet_c, flow.condenser_outlet_c = duty.source_c, leaving_c
        flow.evaporator_inlet_c, flow.evaporator_outlet_c = duty.sink_c + rise_k, duty.sink_c
    else:
        flow.heat_pump_heat_kw, flow.heat_pump_heating_electricity_kw = output_kw, power_kw
        flow.air_source_heat_kw = output_kw if duty.on_air else 0.0
        flow.evaporator_inlet_c, flow.evaporator_outlet_c = duty.source_c, leaving_c
        flow.condenser_inlet_c, flow.condenser_outlet_c = duty.sink_c - rise_k, duty.sink_c
