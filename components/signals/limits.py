"""What each sensor can read on this plant."""

import math
from typing import NamedTuple

from components.borefield.fluids import brine_of
from components.borefield.settings import Borefield
from components.plant import Plant
from components.plant.heat_pump.curves import heating_table
from components.plant.heat_pump.performance import full_load
from components.quantities import HOUR_S
from components.signals.catalogue import CATALOGUE

DESIGN_KW_PER_M = 0.03
_MOST_KW_PER_M = 0.5  # several times the hardest response test
_MOST_PLANT_KW_PER_M = 20.0  # far beyond any hybrid plant; a meter that is replaced jumps by more
_MOST_FLOW = 50  # times nominal, which may be a guess
_BELOW_COLDEST_K = 5.0
_ABOVE_WARMEST_K = {"ground_outlet": 25.0, "ground_fluid": 35.0, "ground_inlet": 40.0}
_ZERO_ERROR = 0.02  # of a meter's range
_MOST_OF_RATED = 3.0  # heat from a machine with warm brine and an immersion heater, over that at B0/W35
_HOUSEHOLD_KW = 25.0  # what else may share a meter with the plant
_BEYOND_THE_PLANT = ("grid", "grid_export", "household", "pv")  # its size says little of these
_NET_METERS = ("ground_heat", "grid")  # any other counter that falls was reset or misread
_MOST_STARTS_PER_HOUR = 120.0
JUMP_K = {"outdoor": 15.0, "room": 8.0, "floor": 10.0}  # between two ticks, and as much again for every hour
_UNITS = {"temperature": " °C", "power": " kW", "mass_flow": " kg/s", "irradiance": " W/m²"}


class Limits(NamedTuple):
    low: float
    high: float
    slack: float  # a reading this little beyond a limit is taken as the limit
    jump: float
    unit: str


class MeterSize(NamedTuple):
    per_hour: float  # the most that it can count, in kWh, kg, kWh/m² or events
    may_fall: bool  # it counts in both directions
    leeway: float = 1.0  # the factor by which the plant may be larger than it seems


def design_kw(field: Borefield) -> float:
    """The size of the plant, as far as its boreholes tell."""
    return DESIGN_KW_PER_M * field.total_length_m


def full_load_kw(plant: Plant) -> tuple[float, float]:
    """Heat and electricity of the heat pump at B0/W35; a guess from the boreholes where the site describes none."""
    if plant.heat_pump is None:
        return 4 / 3 * design_kw(plant.borefield), design_kw(plant.borefield) / 3
    return full_load(heating_table(plant.heat_pump), 0.0, 35.0)


def meter_size(signal: str, plant: Plant) -> MeterSize:
    """How fast this signal's meter can count, by the plant's size."""
    kind, field = CATALOGUE[signal], plant.borefield
    if kind.quantity != "power":
        per_hour = {"mass_flow": 10 * field.nominal_flow_kg_per_s * HOUR_S, "irradiance": kind.high / 1000}
        return MeterSize(per_hour.get(kind.quantity, _MOST_STARTS_PER_HOUR), False)
    may_fall = signal in _NET_METERS
    if plant.heat_pump is None:
        return MeterSize(_MOST_KW_PER_M * field.total_length_m, may_fall, leeway=10)
    most_kw = _MOST_OF_RATED * full_load_kw(plant)[0]
    if signal == "heat_pump_electricity":
        most_kw /= 2
    elif not signal.startswith(("heat_pump", "ground")):
        most_kw += _HOUSEHOLD_KW + (plant.backup.capacity_kw if plant.backup else 0.0)
    if signal in _BEYOND_THE_PLANT:
        return MeterSize(most_kw + (plant.pv.peak_kw if plant.pv else 0.0), may_fall, leeway=10)
    return MeterSize(most_kw, may_fall)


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
        low = max(low, -_MOST_KW_PER_M * field.total_length_m if signal == "electricity" else -high)
    elif signal == "ground_flow":
        high = _MOST_FLOW * field.nominal_flow_kg_per_s
    sizes = {"power": design_kw(field), "mass_flow": field.nominal_flow_kg_per_s, "irradiance": 1000, "fraction": 1}
    jump = JUMP_K.get(signal, math.inf) * (1 + step_s / HOUR_S)
    return Limits(low, high, _ZERO_ERROR * sizes.get(kind.quantity, 0), jump, _UNITS.get(kind.quantity, ""))
