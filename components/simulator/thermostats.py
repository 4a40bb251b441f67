"""The plant's own control: what the tanks, the room or the demand ask for, and what a source makes of it."""

import math
from typing import NamedTuple

from components.quantities import Array
from components.simulator.parameters import PlantParameters, TankUnit, Turndown
from components.simulator.variables import BoundaryConditions, Flows, SourceOrder, Thermostat

TANK_RECOVERY_S = 600.0  # a modulating source makes up a tank's shortfall at this pace
SATISFIED_SHARE = 0.1  # of the dead band
FIRST = math.nan  # in place of what the first source gives, when there is none before this one


class Call(NamedTuple):
    """What one source is asked for. Heat and cold alike are positive."""

    error_k: float  # how far the sensor falls short of the setpoint
    band_k: float
    need_kw: float  # what a modulating source should give
    served_c: float  # the water, floor or air that the source works on
    full: bool  # a temperature limit is reached
    stored: bool  # False for a bare demand, which must be followed exactly


def switch(thermostat: Thermostat, error_k: float, band_k: float) -> bool:
    """On when the error passes half the band, and off when it passes half the band the other way."""
    if abs(error_k) > band_k / 2:
        thermostat.calling = error_k > 0
    return thermostat.calling


def room_setpoint_c(plant: PlantParameters, now: BoundaryConditions) -> float:
    """Never so high that the cooling would answer."""
    orders = plant.orders
    if math.isnan(orders.room_c) and orders.room_k == 0:
        return now.room_c
    highest_c = plant.room.cooling_c - plant.room.band_k if plant.network.can_cool else plant.room.comfort_max_c
    return min((now.room_c if math.isnan(orders.room_c) else orders.room_c) + orders.room_k, highest_c)


def grid_blocks(plant: PlantParameters, now: BoundaryConditions) -> bool:
    """The grid operator's block takes the first part of a tick that it does not fill."""
    return plant.steps_done + 0.5 < plant.steps * now.grid_block


def room_is_full(plant: PlantParameters) -> bool:
    room, state = plant.room, plant.state
    highest_c = room.cooling_c if plant.network.can_cool else max(room.comfort_max_c, plant.room.airing_c)
    return state.room_c >= highest_c or (room.floor_heating and state.floor_c >= room.max_floor_c)


def emitter_c(plant: PlantParameters) -> float:
    return plant.state.floor_c if plant.room.floor_heating else plant.state.room_c


def _tank_call(store: TankUnit, layers_c: Array, target_c: float, drawn_kw: float, own: int, lowest: int) -> Call:
    """For a source in layer `own`, which answers for the layers down to `lowest`."""
    short_k = 0.0
    for layer in range(lowest + 1):
        short_k += target_c - layers_c[layer]
    need_kw = drawn_kw + short_k * store.model.layer_kj_per_k / TANK_RECOVERY_S
    error_k = target_c - layers_c[store.sensor_layer]
    return Call(error_k, store.band_k, need_kw, layers_c[own], layers_c[own] >= store.max_c, True)


def heating_call(plant: PlantParameters, now: BoundaryConditions, flow: Flows, layer: int, second: bool) -> Call:
    """For the source that heats `layer` of the tank, if there is a tank."""
    offset_k = plant.backup.offset_k if second else 0.0
    hot, room = plant.hot, plant.room
    if hot.layers:
        target_c = now.tank_c if math.isnan(plant.orders.tank_c) else plant.orders.tank_c
        target_c = min(target_c + plant.orders.tank_k, hot.max_c) - offset_k
        # A second source must not take on water that the first leaves cold by design.
        lowest = min(hot.heat_pump_layer, hot.backup_layer) if second else layer
        drawn_kw = flow.heating_wanted_kw + now.hot_water_kw
        return _tank_call(hot, plant.state.hot_layers_c, target_c, drawn_kw, layer, lowest)
    if room.present:
        target_c = room_setpoint_c(plant, now) - offset_k
        error_k = target_c - plant.state.room_c
        steady_kw = room.loss_kw_per_k * (target_c - now.outdoor_c) - now.gains_kw
        need_kw = steady_kw + room.emitter_kw * error_k / room.band_k
        return Call(error_k, room.band_k, need_kw, emitter_c(plant), room_is_full(plant), True)
    return Call(0.0, 0.0, flow.heating_wanted_kw, now.supply_c, False, False)


def cooling_call(plant: PlantParameters, now: BoundaryConditions, flow: Flows, second: bool) -> Call:
    cold, room = plant.cold, plant.room
    if cold.layers:
        target_c = -plant.network.cold_tank_c - (cold.band_k / 2 if second else 0.0)
        layer = cold.backup_layer if second else cold.heat_pump_layer
        call = _tank_call(cold, plant.state.cold_layers_c, target_c, flow.cooling_wanted_kw, layer, layer)
        return Call(call.error_k, call.band_k, call.need_kw, -call.served_c, call.full, True)
    if room.present:
        stages_before = int(second) + int(plant.ground.free_cooling_effectiveness > 0)
        target_c = room.cooling_c + stages_before * room.band_k / 2
        error_k = plant.state.room_c - target_c
        steady_kw = room.loss_kw_per_k * (now.outdoor_c - target_c) + now.gains_kw - flow.free_cooling_kw
        return Call(error_k, room.band_k, steady_kw + room.emitter_kw * error_k / room.band_k, target_c, False, True)
    return Call(0.0, 0.0, flow.cooling_wanted_kw, plant.network.cooling_supply_c, False, False)


def local_kw(thermostat: Thermostat, call: Call, drive: Turndown, capacity_kw: float, first_kw: float) -> float:
    """What its own thermostat wants of a source. `first_kw` is what the source before it gives, or `FIRST`."""
    second = not math.isnan(first_kw)
    need_kw = call.need_kw - first_kw if second else call.need_kw
    least_kw = drive.least_share * capacity_kw
    if not call.stored:
        thermostat.calling = need_kw > 0
        return min(max(need_kw, 0.0), capacity_kw)
    if drive.modulating and second:
        thermostat.calling = need_kw > 0 and (thermostat.calling or call.error_k > 0)
        return min(max(need_kw, least_kw), capacity_kw) if thermostat.calling else 0.0
    calling = switch(thermostat, call.error_k, call.band_k)
    if drive.modulating and need_kw >= least_kw:
        # As the need falls it runs on at its least, through the band. Without a least it never passes the setpoint,
        # so its call ends just short of it.
        thermostat.calling = least_kw > 0 or (calling and call.error_k > SATISFIED_SHARE * call.band_k)
        return min(need_kw, capacity_kw)
    return least_kw if calling else 0.0


def ordered_kw(
    plant: PlantParameters, order: SourceOrder, wanted_kw: float, least_kw: float, capacity_kw: float, given_kj: float
) -> float:
    """What is left of the thermostat's wish, or takes its place, under an order. `given_kj` is this tick's so far."""
    if not order.enabled:
        return 0.0
    if not math.isnan(order.modulation):
        wanted_kw = order.modulation * capacity_kw
        if wanted_kw < least_kw:
            wanted_kw = least_kw if plant.steps_done + 0.5 < plant.steps * wanted_kw / least_kw else 0.0
    if order.limit_kw >= least_kw:
        return min(wanted_kw, order.limit_kw)
    allowed = given_kj / plant.step_s + least_kw <= order.limit_kw * plant.steps + 1e-9
    return min(wanted_kw, least_kw) if allowed else 0.0


def heating_kw(
    plant: PlantParameters,
    order: SourceOrder,
    thermostat: Thermostat,
    call: Call,
    drive: Turndown,
    capacity_kw: float,
    first_kw: float,
) -> float:
    """What a source of heat should give, by its thermostat, its order and the limits of what it heats."""
    wanted_kw = local_kw(thermostat, call, drive, capacity_kw, first_kw)
    least_kw = drive.least_share * capacity_kw if call.stored else 0.0
    heat_kw = ordered_kw(plant, order, wanted_kw, least_kw, capacity_kw, thermostat.given_kj)
    if call.full:
        return 0.0
    return heat_kw if call.stored else min(heat_kw, wanted_kw)
