"""Every signal that a plant can supply: one entry for each number in `Measurements`."""

from typing import Literal, NamedTuple

from components.base.units import Quantity

Averaging = Literal[
    "mean",  # over the tick
    "ground_loop",  # over the time in which the brine flowed, or over the tick if it never did
    "heat_pump_loop",  # likewise, over the time in which the compressor ran
    "last",  # the value at the tick's end
    "sum",  # of the events in the tick
]

# What a sensor may report for each quantity: the quantity itself, or an amount that gives it as a rate.
SOURCES: dict[Quantity, tuple[Quantity, ...]] = {
    "temperature": ("temperature",),
    "power": ("power", "energy"),
    "mass_flow": ("mass_flow", "volume_flow", "mass", "volume"),
    "irradiance": ("irradiance", "irradiation"),
    "fraction": ("fraction",),
    "count": ("count",),
}


class SignalKind(NamedTuple):
    field: str  # in Measurements
    quantity: Quantity
    averaging: Averaging
    hold_minutes: float  # how long a reading stands for the present, unless the site says otherwise
    low: float  # the plausible range, in the field's unit
    high: float
    description: str


_MAX_KW = 1e5


def _temperature(
    name: str, averaging: Averaging, hold_minutes: float, low: float, high: float, description: str
) -> tuple[str, SignalKind]:
    return name, SignalKind(f"{name}_c", "temperature", averaging, hold_minutes, low, high, description)


def _power(name: str, description: str, low: float = 0.0) -> tuple[str, SignalKind]:
    return name, SignalKind(f"{name}_kw", "power", "mean", 30, low, _MAX_KW, description)


def _fraction(name: str, description: str) -> tuple[str, SignalKind]:
    return name, SignalKind(f"{name}_fraction", "fraction", "mean", 30, 0, 1, description)


def _other(name: str, kind: SignalKind) -> tuple[str, SignalKind]:
    return name, kind


CATALOGUE: dict[str, SignalKind] = dict(
    [
        _temperature("outdoor", "mean", 180, -60, 60, "Outdoor air temperature"),
        _other(
            "irradiance",
            SignalKind("irradiance_w_per_m2", "irradiance", "mean", 60, 0, 1600, "Global horizontal irradiance"),
        ),
        _temperature("ground_inlet", "ground_loop", 30, -30, 95, "Brine entering the ground"),
        _temperature("ground_outlet", "ground_loop", 30, -30, 95, "Brine leaving the ground"),
        _temperature("ground_fluid", "ground_loop", 30, -30, 95, "Mean of inlet and outlet, where only that is logged"),
        _power("ground_heat", "Heat into the ground; extraction is negative", low=-_MAX_KW),
        _other(
            "ground_flow",
            SignalKind("ground_flow_kg_per_s", "mass_flow", "mean", 30, 0, 5000, "Brine flow through the whole field"),
        ),
        _fraction("ground_pump", "Whether the brine pump runs"),
        _power("heat_pump_heat", "Heat from the condenser"),
        _power("heat_pump_cooling", "Cooling from the heat pump"),
        _power("heat_pump_electricity", "Electricity to the compressor"),
        _fraction("heat_pump_run", "Whether the compressor runs"),
        _other("heat_pump_starts", SignalKind("heat_pump_starts", "count", "sum", 30, 0, 1000, "Compressor starts")),
        _fraction("air_source", "Whether the heat pump draws on outdoor air"),
        _temperature("evaporator_inlet", "heat_pump_loop", 30, -40, 60, "Fluid entering the evaporator"),
        _temperature("evaporator_outlet", "heat_pump_loop", 30, -40, 60, "Fluid leaving the evaporator"),
        _temperature("condenser_inlet", "heat_pump_loop", 30, -10, 100, "Water entering the condenser"),
        _temperature("condenser_outlet", "heat_pump_loop", 30, -10, 100, "Water leaving the condenser"),
        _temperature("tank_top", "last", 60, 0, 110, "Top of the tank"),
        _temperature("tank_middle", "last", 60, 0, 110, "Middle of the tank"),
        _temperature("tank_bottom", "last", 60, 0, 110, "Bottom of the tank"),
        _temperature("cold_tank", "last", 60, -15, 60, "The cold tank"),
        _temperature("room", "last", 180, -20, 55, "Room air"),
        _temperature("floor", "last", 180, -20, 70, "The heated floor"),
        _power("heating", "Space heating delivered to the building"),
        _power("cooling", "Cooling delivered to the building"),
        _power("hot_water", "Heat drawn as hot water"),
        _power("backup_heat", "Heat from the backup heater or district heating"),
        _power("injection", "Heat from the brine heater"),
        _power("regeneration", "Heat sent to regenerate the ground"),
        _power("solar_heat", "Heat from the solar collectors"),
        _power("source_electricity", "Electricity to brine pumps and source fans"),
        _power("distribution_electricity", "Electricity to the pumps on the building's side"),
        _power("electricity", "Electricity to the whole plant, as billed"),
    ]
)
