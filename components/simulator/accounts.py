"""The plant's books: electricity, unmet demand, and an energy balance that the loop itself never uses."""

from components.simulator.ground_loop import dot
from components.simulator.rig import Rig
from components.simulator.variables import Conditions, Flows

ROUNDING_KW = 1e-9


def count_step(rig: Rig, now: Conditions, flow: Flows) -> None:
    if flow.heating_kw > 0 or flow.cooling_kw > 0:
        flow.distribution_electricity_kw += rig.network.pump_kw
    flow.electricity_kw = (
        flow.heat_pump_heating_electricity_kw
        + flow.heat_pump_cooling_electricity_kw
        + flow.backup_heat_kw * rig.backup.electricity_per_kw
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


def stored_heat_kj(rig: Rig) -> float:
    """From the temperatures alone: ground and brine, both tanks, room and floor."""
    state = rig.state
    heat_kj = dot(rig.ground.stored_kj_from_state, state.ground)
    for layer in range(rig.hot.layers):
        heat_kj += rig.hot.model.layer_kj_per_k * state.hot_layers_c[layer]
    for layer in range(rig.cold.layers):
        heat_kj -= rig.cold.model.layer_kj_per_k * state.cold_layers_c[layer]
    return heat_kj + rig.room.room_kj_per_k * state.room_c + rig.room.floor_kj_per_k * state.floor_c


def net_inflow_kw(rig: Rig, flow: Flows) -> float:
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
    building_kw = flow.zone_loss_kw if rig.room.present else flow.heating_kw - flow.cooling_kw
    return inflow_kw - building_kw - flow.hot_water_kw - flow.tank_loss_kw - flow.chiller_cooling_kw
