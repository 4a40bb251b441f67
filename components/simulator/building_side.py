"""The building's side of the plant: what it asks for, what the tanks and sources give it, and how the room answers."""

from components.plant.tank.physics import add_heat, draw_heat, stand
from components.quantities import DAY_S
from components.simulator.parameters import PlantParameters
from components.simulator.thermostats import emitter_c, room_is_full, room_setpoint_c, switch
from components.simulator.variables import BoundaryConditions, Flows

AIRING_LOSS_FACTOR = 5.0  # open windows lose this many times what the closed building does


def ask(plant: PlantParameters, now: BoundaryConditions, flow: Flows) -> None:
    """Set what the building wants from the pipes. A zone opens and shuts its valves by the room's thermostat."""
    room, state = plant.room, plant.state
    if not room.present:
        flow.heating_wanted_kw, flow.cooling_wanted_kw = now.heating_kw, now.cooling_kw
    else:
        short_k = room_setpoint_c(plant, now) - state.room_c
        opening = 1.0 if switch(state.room_heating, short_k, room.band_k) else 0.0
        if room.proportional_valves:
            opening = min(max(0.5 + short_k / room.band_k, 0.0), 1.0)
        if opening > 0 and plant.hot.layers and not room_is_full(plant):
            span_k = _emitter_supply_c(plant, now) - emitter_c(plant)
            flow.heating_wanted_kw = opening * min(max(room.emitter_kw_per_k * span_k, 0.0), room.emitter_kw)
        if switch(state.room_cooling, state.room_c - room.cooling_c, room.band_k) and plant.network.can_cool:
            flow.cooling_wanted_kw = room.emitter_kw
    if flow.heating_wanted_kw > 0 or flow.cooling_wanted_kw > 0:
        state.cooling_season = flow.cooling_wanted_kw > flow.heating_wanted_kw


def _emitter_supply_c(plant: PlantParameters, now: BoundaryConditions) -> float:
    return float(min(now.supply_c + plant.orders.supply_k, plant.state.hot_layers_c[plant.hot.outlet_layer]))


def deliver_heat(plant: PlantParameters, now: BoundaryConditions, flow: Flows) -> None:
    hot, network, step_s = plant.hot, plant.network, plant.step_s
    if not hot.layers:
        flow.heating_kw = flow.heat_pump_heat_kw + flow.backup_heat_kw
        return
    layers_c = plant.state.hot_layers_c[: hot.layers]
    if flow.heating_wanted_kw > 0:
        supply_c = _emitter_supply_c(plant, now) if plant.room.present else now.supply_c
        return_c = supply_c - network.heating_drop_k
        if plant.room.present:
            return_c = max(return_c, emitter_c(plant))
        wanted_kj = flow.heating_wanted_kw * step_s
        flow.heating_kw = draw_heat(hot.model, layers_c, hot.outlet_layer, wanted_kj, supply_c, return_c) / step_s
    if now.hot_water_kw > 0:
        wanted_kj = now.hot_water_kw * step_s
        flow.hot_water_kw = draw_heat(hot.model, layers_c, 0, wanted_kj, network.hot_water_c, network.mains_c) / step_s
    for layer, heat_kw in (
        (hot.layers - 1, flow.solar_heat_kw),
        (hot.heat_pump_layer, flow.heat_pump_heat_kw),
        (hot.backup_layer, flow.backup_heat_kw),
    ):
        if heat_kw > 0:
            add_heat(hot.model, layers_c, layer, heat_kw * step_s)
    if not (network.shared_vessel and plant.state.cooling_season):
        flow.tank_loss_kw += stand(hot.model, layers_c, step_s) / step_s


def deliver_cold(plant: PlantParameters, flow: Flows) -> None:
    cold, network, step_s = plant.cold, plant.network, plant.step_s
    made_kw = flow.heat_pump_cooling_kw + flow.chiller_cooling_kw
    flow.cooling_kw = flow.free_cooling_kw
    if not cold.layers:
        flow.cooling_kw += made_kw
        return
    layers_c = plant.state.cold_layers_c[: cold.layers]
    if flow.cooling_wanted_kw > 0:
        wanted_kj, supply_c = flow.cooling_wanted_kw * step_s, -network.cooling_supply_c
        drawn_kj = draw_heat(
            cold.model, layers_c, cold.outlet_layer, wanted_kj, supply_c, supply_c - network.cooling_rise_k
        )
        flow.cooling_kw += drawn_kj / step_s
    if made_kw > 0:
        add_heat(cold.model, layers_c, cold.heat_pump_layer, made_kw * step_s)
    if plant.state.cooling_season or not network.shared_vessel:
        flow.tank_loss_kw -= stand(cold.model, layers_c, step_s) / step_s


def advance_room(plant: PlantParameters, now: BoundaryConditions, flow: Flows) -> None:
    room, state = plant.room, plant.state
    before_c = state.room_c
    opening = min(max(before_c - room.airing_c, 0.0), 1.0)
    gains_kw = now.gains_kw - opening * AIRING_LOSS_FACTOR * room.loss_kw_per_k * max(before_c - now.outdoor_c, 0.0)
    state.room_c, state.floor_c = (
        _zone_node_c(plant, 0, now.outdoor_c, gains_kw - flow.cooling_kw, flow.heating_kw),
        _zone_node_c(plant, 1, now.outdoor_c, gains_kw - flow.cooling_kw, flow.heating_kw),
    )
    mean_c = (before_c + state.room_c) / 2
    flow.zone_loss_kw = room.loss_kw_per_k * (mean_c - now.outdoor_c) - gains_kw
    too_warm_k = mean_c - room.comfort_max_c if plant.network.can_cool else 0.0
    flow.discomfort_k = max(now.comfort_min_c - mean_c, too_warm_k, 0.0)
    heated = flow.heat_pump_heat_kw + flow.backup_heat_kw > flow.cylinder_heat_kw and flow.heating_kw > 0
    state.since_heated_s = 0.0 if heated else state.since_heated_s + plant.step_s
    if mean_c > room.heated_max_c and state.since_heated_s < DAY_S:
        flow.overheated_fraction = 1.0


def _zone_node_c(plant: PlantParameters, node: int, outdoor_c: float, gains_kw: float, heating_kw: float) -> float:
    """One row of the `ZoneStep`."""
    step = plant.room.step
    carried_c = step.state[node, 0] * plant.state.room_c + step.state[node, 1] * plant.state.floor_c
    return float(
        carried_c + step.outdoor[node] * outdoor_c + step.gains[node] * gains_kw + step.heating[node] * heating_kw
    )
