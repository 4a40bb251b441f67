"""The plant's books: electricity, unmet demand, and an energy balance that the loop itself never uses."""

from components.simulator.ground_loop import dot
from components.simulator.parameters import PlantParameters
from components.simulator.variables import BoundaryConditions, Flows

ROUNDING_KW = 1e-9


def count_step(plant: PlantParameters, now: BoundaryConditions, flow: Flows) -> None:
    if (flow.circulating if plant.loop.present else flow.heating_kw) > 0 or flow.cooling_kw > 0:
        flow.distribution_electricity_kw += plant.network.pump_kw
    flow.electricity_kw = (
        flow.heat_pump_heating_electricity_kw
        + flow.heat_pump_cooling_electricity_kw
        + flow.backup_heat_kw * plant.backup.electricity_per_kw
        + flow.injection_kw
        + flow.chiller_electricity_kw
        + flow.regeneration_electricity_kw
        + flow.source_electricity_kw
        + flow.distribution_electricity_kw
    )
    flow.unmet_heat_kw = _lack_kw(now.heating_kw, flow.heating_kw) + _lack_kw(now.hot_water_kw, flow.hot_water_kw)
    flow.unmet_cooling_kw = _lack_kw(now.cooling_kw, flow.cooling_kw)


def _lack_kw(demand_kw: float, delivered_kw: float) -> float:
    return demand_kw - delivered_kw if demand_kw - delivered_kw > ROUNDING_KW else 0.0


def stored_heat_kj(plant: PlantParameters) -> float:
    """From the temperatures alone: ground and brine, the tanks, the loop, room and floor."""
    state = plant.state
    heat_kj = dot(plant.ground.stored_kj_from_state, state.ground)
    for layer in range(plant.hot.layers):
        heat_kj += plant.hot.model.layer_kj_per_k * state.hot_layers_c[layer]
    for layer in range(plant.cold.layers):
        heat_kj -= plant.cold.model.layer_kj_per_k * state.cold_layers_c[layer]
    for layer in range(plant.cylinder.tank.layers):
        heat_kj += plant.cylinder.tank.model.layer_kj_per_k * state.cylinder_layers_c[layer]
    heat_kj += plant.loop.model.water_kj_per_k * state.loop.water_c
    return heat_kj + plant.room.room_kj_per_k * state.room_c + plant.room.floor_kj_per_k * state.floor_c


def net_inflow_kw(plant: PlantParameters, flow: Flows) -> float:
    """Across a boundary around ground, plant and zone. No heat that passes between them is counted."""
    inflow_kw = (
        flow.heat_pump_heating_electricity_kw
        + flow.heat_pump_cooling_electricity_kw
        + flow.from_air_kw
        + flow.backup_heat_kw
        + flow.injection_kw
        + flow.solar_heat_kw
        + flow.regeneration_kw
    )
    building_kw = flow.zone_loss_kw if plant.room.present else flow.heating_kw - flow.cooling_kw
    return inflow_kw - building_kw - flow.hot_water_kw - flow.tank_loss_kw - flow.chiller_cooling_kw
