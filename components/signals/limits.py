"""What each sensor can read on this plant."""

import math
from typing import NamedTuple

from components.borefield.fluids import brine_of
from components.borefield.settings import Borefield
from components.quantities import HOUR_S
from components.signals.catalogue import CATALOGUE

DESIGN_KW_PER_M = 0.03
_MOST_KW_PER_M = 0.5  # several times the hardest response test
_MOST_PLANT_KW_PER_M = 20.0  # far beyond any hybrid plant; a meter that is replaced jumps by more
_MOST_FLOW = 50  # times nominal, which may be a guess
_BELOW_COLDEST_K = 5.0
_ABOVE_WARMEST_K = {"ground_outlet": 25.0, "ground_fluid": 35.0, "ground_inlet": 40.0}
_ZERO_ERROR = 0.02  # of a meter's range
JUMP_K = {"outdoor": 15.0, "room": 8.0, "floor": 10.0}  # between two ticks, and as much again for every hour
_UNITS = {"temperature": " °C", "power": " kW", "mass_flow": " kg/s", "irradiance": " W/m²"}


class Limits(NamedTuple):
    low: float
    high: float
    slack: float  # a reading this little beyond a limit is taken as the limit
    jump: float
    unit: str


def design_kw(field: Borefield) -> float:
    """The size of the plant, as far as its boreholes tell."""
    return DESIGN_KW_PER_M * field.total_length_m


def limits_of(signal: str, field: Borefield, step_s: float) -> Limits:
    kind = CATALOGUE[signal]
    low, high = kind.low, kind.high
    if signal in _ABOVE_WARMEST_K:
        low = min(brine_of(field).freezing_c, field.brine_min_c) - _BELOW_COLDEST_K
        high = min(high, max(field.brine_max_c, field.ground.temperature_c) + _ABOVE_WARMEST_K[signal])
    elif signal == "ground_heat":
        high = _MOST_KW_PER_M * field.total_length_m
        low = -high
    elif kind.quantity == "power":
        high = min(high, _MOST_PLANT_KW_PER_M * field.total_length_m * max(1, 60 / step_s))  # coarse meters in a trial
    elif signal == "ground_flow":
        high = _MOST_FLOW * field.nominal_flow_kg_per_s
    sizes = {"power": design_kw(field), "mass_flow": field.nominal_flow_kg_per_s, "irradiance": 1000, "fraction": 1}
    jump = JUMP_K.get(signal, math.inf) * (1 + step_s / HOUR_S)
    return Limits(low, high, _ZERO_ERROR * sizes.get(kind.quantity, 0), jump, _UNITS.get(kind.quantity, ""))
