"""A stratified tank of equal layers, numbered from the top down.

The functions change `layers_c` in place, conserve energy exactly, and are stable at any step. They use only loops and
scalars, so that the simulator can compile them. A cold tank is the same tank upside down, with temperatures negated.
"""

import math
from typing import NamedTuple

from components.plant.tank.settings import Tank, Vessel
from components.quantities import Array

Layers = Array

WATER_KJ_PER_KGK = 4.186  # a litre is taken as a kilogram
CONDUCTIVITY_KW_PER_MK = 1e-3  # still water, and a little for the steel wall
SLENDERNESS = 2.5  # height over diameter


class TankModel(NamedTuple):
    """A tank's heat capacity and conductances in plain numbers."""

    layer_kj_per_k: float
    side_kw_per_k: float  # the loss of each layer
    end_kw_per_k: float  # and of the lid and of the bottom
    between_kw_per_k: float
    ambient_c: float


def tank_model(vessel: Vessel, volume_l: float) -> TankModel:
    """The model of an upright cylinder of `volume_l`, with the vessel's layers and insulation."""
    volume_m3 = volume_l / 1000
    height_m = vessel.height_m or (4 * volume_m3 * SLENDERNESS**2 / math.pi) ** (1 / 3)
    section_m2 = volume_m3 / height_m
    layer_m = height_m / vessel.layers
    return TankModel(
        layer_kj_per_k=volume_l * WATER_KJ_PER_KGK / vessel.layers,
        side_kw_per_k=vessel.loss_w_per_m2k / 1000 * 2 * math.sqrt(math.pi * section_m2) * layer_m,
        end_kw_per_k=vessel.loss_w_per_m2k / 1000 * section_m2,
        between_kw_per_k=CONDUCTIVITY_KW_PER_MK * section_m2 / layer_m,
        ambient_c=vessel.ambient_c,
    )


def layer_at(vessel: Vessel, height: float) -> int:
    """The layer at a share of the height: 0 is the bottom, and 1 the top."""
    return min(int((1 - height) * vessel.layers), vessel.layers - 1)


def tank_setpoint_c(tank: Tank, supply_c: float) -> float:
    """What the local thermostat holds when the heating curve asks for `supply_c`."""
    return min(supply_c + tank.margin_k, tank.max_c) if tank.setpoint_c is None else tank.setpoint_c


def mix_inversions(layers_c: Layers) -> None:
    """Let warm water rise: each layer mixes with all the colder ones straight above it."""
    for low in range(1, len(layers_c)):
        if layers_c[low] > layers_c[low - 1]:
            high, total_c = low, layers_c[low]
            while high > 0 and total_c > layers_c[high - 1] * (low - high + 1):
                high -= 1
                total_c += layers_c[high]
            for layer in range(high, low + 1):
                layers_c[layer] = total_c / (low - high + 1)


def add_heat(model: TankModel, layers_c: Layers, layer: int, heat_kj: float) -> None:
    """Heat one layer, as a coil does. The heat rises until it meets warmer water."""
    layers_c[layer] += heat_kj / model.layer_kj_per_k
    mix_inversions(layers_c)


def draw_heat(
    model: TankModel, layers_c: Layers, outlet: int, wanted_kj: float, supply_c: float, return_c: float
) -> float:
    """Serve a load from the layer `outlet` through a mixing valve, and return the heat delivered, in kJ.

    The load's flow carries `wanted_kj` between `supply_c` and `return_c`, and comes back into the bottom. Hotter water
    is mixed down, so that less of it is taken; cooler water leaves the load short.
    """
    if supply_c <= return_c:
        return 0.0
    bottom = len(layers_c) - 1
    flow_layers = wanted_kj / (model.layer_kj_per_k * (supply_c - return_c))
    drawn_kj = 0.0
    while flow_layers > 1e-12 and layers_c[outlet] > return_c:
        tank_share = min(1.0, (supply_c - return_c) / (layers_c[outlet] - return_c))
        moved = min(1.0, flow_layers * tank_share)
        drawn_kj += moved * model.layer_kj_per_k * (layers_c[outlet] - return_c)
        for layer in range(outlet, bottom):
            layers_c[layer] += moved * (layers_c[layer + 1] - layers_c[layer])
        layers_c[bottom] += moved * (return_c - layers_c[bottom])
        flow_layers -= moved / tank_share
    mix_inversions(layers_c)
    return drawn_kj


def stand(model: TankModel, layers_c: Layers, step_s: float) -> float:
    """Conduct heat between the layers and through the insulation for `step_s`, and return the heat lost, in kJ.

    For each layer, `C dT/dt = K (T_above − T) + K (T_below − T) − UA (T − T_ambient)`.
    """
    bottom = len(layers_c) - 1
    per_kw_k = step_s / model.layer_kj_per_k
    evened = 0.5 * (1 - math.exp(-2 * model.between_kw_per_k * per_kw_k))
    side = 1 - math.exp(-model.side_kw_per_k * per_kw_k)
    end = 1 - math.exp(-model.end_kw_per_k * per_kw_k)
    lost_k = 0.0
    for layer in range(bottom + 1):
        if layer < bottom:
            passed_k = evened * (layers_c[layer] - layers_c[layer + 1])
            layers_c[layer] -= passed_k
            layers_c[layer + 1] += passed_k
        kept = (1 - side) * (1 - end if layer == 0 else 1.0) * (1 - end if layer == bottom else 1.0)
        fall_k = (1 - kept) * (layers_c[layer] - model.ambient_c)
        layers_c[layer] -= fall_k
        lost_k += fall_k
    mix_inversions(layers_c)
    return lost_k * model.layer_kj_per_k


def shortfall_kj(model: TankModel, layers_c: Layers, lowest: int, target_c: float) -> float:
    """The heat that would bring every layer down to `lowest` up to the target."""
    short_k = 0.0
    for layer in range(lowest + 1):
        if layers_c[layer] < target_c:
            short_k += target_c - layers_c[layer]
    return short_k * model.layer_kj_per_k


def usable_kj(model: TankModel, layers_c: Layers, min_useful_c: float) -> float:
    """The heat above the lowest useful temperature: Taebnia et al. (2020), Equation 1, layer by layer."""
    above_k = 0.0
    for layer_c in layers_c:
        if layer_c > min_useful_c:
            above_k += layer_c - min_useful_c
    return above_k * model.layer_kj_per_k
