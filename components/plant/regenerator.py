"""The regeneration exchanger and its pump: Cupeiro Figueroa et al. (2020), Equations 15 and 16."""

import math

from components.plant.sources import Regenerator
from components.plant.tank.physics import WATER_KJ_PER_KGK


def counterflow_effectiveness(transfer_units: float, capacity_ratio: float) -> float:
    """`ε = (1 − e) / (1 − C e)`, with `e = exp(−NTU (1 − C))`, `NTU = UA / C_min` and `C = C_min / C_max`."""
    if capacity_ratio > 1 - 1e-9:
        return transfer_units / (1 + transfer_units)
    decay = math.exp(-transfer_units * (1 - capacity_ratio))
    return (1 - decay) / (1 - capacity_ratio * decay)


def regeneration_kw_per_k(regenerator: Regenerator, signal: float, brine_kw_per_k: float) -> float:
    """Heat into the brine for each kelvin by which the source is warmer than the brine that leaves the ground.

    The signal sets the pump's head, so the flow goes as its root. `brine_kw_per_k` is flow times heat capacity.
    """
    if signal <= 0:
        return 0.0
    source_kw_per_k = regenerator.flow_kg_per_s * math.sqrt(signal) * WATER_KJ_PER_KGK
    least, most = sorted((source_kw_per_k, brine_kw_per_k))
    return least * counterflow_effectiveness(regenerator.conductance_kw_per_k / least, least / most)


def regeneration_pump_kw(regenerator: Regenerator, signal: float) -> float:
    """The pump's electric power, `pump_kw × signal³`, for a signal from 0 to 1."""
    return regenerator.pump_kw * signal**3
