"""The brine's way through the ground, on the borefield's own linear model."""

from components.quantities import Array
from components.simulator.parameters import PlantParameters
from components.simulator.variables import Flows


def dot(one: Array, other: Array) -> float:
    """Written out, since BLAS would cost more to call and may sum in another order on another machine."""
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


def leaving_brine_c(plant: PlantParameters) -> float:
    """What will leave the ground in this step if the pump runs. Brine that enters now has not yet come round."""
    return plant.ground.undisturbed_c + dot(plant.ground.flowing.outlet_from_state, plant.state.ground)


def advance_ground(plant: PlantParameters, flow: Flows, leaving_c: float, scratch: Array) -> float:
    """Pass the step's heat to the ground, and give the mean of inlet and outlet."""
    ground, state = plant.ground, plant.state.ground
    heat_kw = flow.regeneration_kw + flow.free_cooling_kw + flow.injection_kw - flow.from_brine_kw
    flow.ground_injected_kw, flow.ground_extracted_kw = max(heat_kw, 0.0), max(-heat_kw, 0.0)
    if flow.ground_pump_fraction > 0:
        step = ground.flowing
        flow.ground_outlet_c = leaving_c + step.outlet_from_heat * heat_kw
        flow.ground_inlet_c = flow.ground_outlet_c + heat_kw / ground.brine_kw_per_k
        flow.source_electricity_kw += ground.pump_kw
        fluid_c = (flow.ground_inlet_c + flow.ground_outlet_c) / 2
    else:
        step, fluid_c = ground.standing, leaving_c

    columns, heat_gain = step.columns, step.heat_gain
    for i in range(len(state)):
        scratch[i] = heat_gain[i] * heat_kw
    for j in range(len(state)):
        value = state[j]
        for i in range(len(state)):
            scratch[i] += columns[j, i] * value
    for i in range(len(state)):
        state[i] = scratch[i]
    return fluid_c
