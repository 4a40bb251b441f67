"""The ways to work out a signal that a plant lacks, best first, and the choice among them.

Each route's error is that of a month's total. It is an engineering estimate, unless `docs/validation.md` measures it.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from components.base.units import RATE_FACTORS, find_unit
from components.plant import Plant
from components.signals.settings import Signal


class Route(NamedTuple):
    signal: str
    rule: str  # the method of `Derivation` that works it out
    inputs: str  # signals, and facts about the plant in capitals, that it needs
    how: str
    error: float  # as a share, beyond that of its inputs

    @property
    def needs(self) -> list[str]:
        """The signals among its inputs."""
        return [name for name in self.inputs.split() if name.islower()]


_BRINE = "ground_inlet ground_outlet"
ROUTES = (
    Route("heat_pump_run", "above_zero", "compressor_speed", "the compressor's speed", 0),
    Route("heat_pump_run", "above_standby", "heat_pump_electricity ELECTRIC_POWER", "the compressor's power", 0.03),
    Route("heat_pump_run", "gives_heat", "heat_pump_heat HEAT_POWER HEATS_ONLY", "the condenser's heat", 0.03),
    Route("ground_pump", "flows", "ground_flow", "the brine's flow", 0),
    Route("ground_pump", "above_zero", "ground_pump_speed", "the brine pump's speed", 0),
    Route("ground_pump", "with_compressor", "heat_pump_run EXTRACTS_ONLY", "the compressor's state", 0.02),
    Route(
        "heat_pump_run",
        "cools_brine",
        f"{_BRINE} HEAT_PUMP EXTRACTS_ONLY NO_GROUND_METER",
        "the brine's temperatures",
        0.05,
    ),
    Route("heat_pump_starts", "starts", "heat_pump_run", "the compressor's state at each reading", 0),
    Route(
        "ground_heat", "flow_and_span", f"ground_pump ground_flow {_BRINE}", "the brine's flow and temperatures", 0.07
    ),
    Route(
        "ground_heat",
        "condenser_balance",
        "heat_pump_heat heat_pump_electricity HEAT_PUMP_ALONE",
        "condenser heat minus electricity",
        0.07,
    ),
    Route(
        "ground_heat",
        "speed_and_span",
        f"ground_pump_speed {_BRINE} FLOW_GIVEN",
        "the brine's temperatures, and borefield.flow_kg_per_s times the pump's speed",
        0.25,
    ),
    Route(
        "ground_heat",
        "state_and_span",
        f"ground_pump {_BRINE} FLOW_GIVEN",
        "the brine's temperatures and borefield.flow_kg_per_s, while the pump runs",
        0.15,
    ),
    Route(
        "heat_pump_electricity", "heat_over_cop", "heat_pump_heat CURVES", "the heat and the heat pump's curves", 0.15
    ),
    Route(
        "heat_pump_heat",
        "power_times_cop",
        "heat_pump_electricity CURVES",
        "the electricity and the heat pump's curves",
        0.15,
    ),
    Route(
        "heat_pump_heat",
        "speed_and_capacity",
        "compressor_speed CURVES",
        "the compressor's speed and the heat pump's curves",
        0.2,
    ),
    Route(
        "heat_pump_heat",
        "run_and_capacity",
        "heat_pump_run CURVES SINGLE_SPEED",
        "the run time and the heat pump's curves",
        0.1,
    ),
    Route(
        "heat_pump_heat",
        "ground_and_cop",
        "ground_heat heat_pump_run CURVES EXTRACTS_ONLY",
        "the ground's heat and the heat pump's curves",
        0.05,
    ),
    Route(
        "heating",
        "to_building",
        "heat_pump_heat diverter",
        "the heat made while the diverter valve is turned to the building",
        0.03,
    ),
    Route(
        "hot_water",
        "to_cylinder",
        "heat_pump_heat diverter",
        "the heat made while the diverter valve is turned to the cylinder, losses included",
        0.03,
    ),
)

_BY_CURVES = "compressor_speed; for a single-speed machine heat_pump_run will do"
# What would give each signal that the twin's results rest on.
_WANTED = {
    "ground_heat": "map it, or ground_flow, or both heat_pump_heat and heat_pump_electricity; with ground_inlet and "
    "ground_outlet it is enough to set borefield.flow_kg_per_s",
    "heat_pump_heat": f"map it, heat_pump_electricity or {_BY_CURVES}",
    "heat_pump_electricity": f"map it, heat_pump_heat or {_BY_CURVES}",
    "heating": "map it, or diverter, the valve that sends the heat to either the building or the hot water",
}
_OTHER_GROUND_USES = {"heat_pump_cooling", "cooling", "injection", "regeneration", "air_source"}


class Derived(NamedTuple):
    """A route that is taken."""

    route: Route
    error: float  # with that of its derived inputs

    def __str__(self) -> str:
        size = f", to about ±{round(100 * self.error)} %" if self.error else ""
        return f"{self.route.signal} is derived from {self.route.how}{size}."


def choose_routes(plant: Plant, measured: Collection[str], metered: Collection[str] = ()) -> dict[str, Derived]:
    """The signals that can be derived, in the order in which to work them out.

    Args:
        plant: Decides which routes are sound.
        measured: The signals that have a sensor.
        metered: Those of them that come from a meter of amounts, which is too coarse to show a start or a stop.
    """
    have, chosen = {*measured, *_facts(plant, set(measured), set(metered))}, dict[str, Derived]()
    while route := next((r for r in ROUTES if r.signal not in have and have.issuperset(r.inputs.split())), None):
        inherited = max((chosen[name].error for name in route.needs if name in chosen), default=0.0)
        chosen[route.signal] = Derived(route, math.hypot(route.error, inherited))
        have.add(route.signal)
    return chosen


def routes_of(plant: Plant, sensors: Iterable[tuple[str, Signal]]) -> dict[str, Derived]:
    """`choose_routes` for these sensors, each with its signal's name."""
    units = [(name, find_unit(signal.unit or "")) for name, signal in sensors]
    metered = {name for name, unit in units if unit and unit.quantity in RATE_FACTORS}
    return choose_routes(plant, {name for name, _ in units}, metered)


def described(derived: Mapping[str, Derived]) -> dict[str, dict[str, str | float]]:
    """As results give them."""
    return {name: {"from": one.route.how, "uncertainty": round(one.error, 2)} for name, one in derived.items()}


def is_from_curves(derived: Collection[str]) -> bool:
    """Whether, by these derived fields, the heat pump's COP is only what its curves say. It cannot then check them."""
    return "heat_pump_heat_kw" in derived or "heat_pump_electricity_kw" in derived


def lacking(plant: Plant, signals: Collection[str]) -> Iterator[str]:
    """A note for each important signal that is neither measured nor derived, with what would give it."""
    has_span = {"ground_inlet", "ground_outlet"} <= set(signals)
    is_driven = "ground_inlet" in signals and "ground_outlet" not in signals  # the model then works from the inlet
    for name, remedy in _WANTED.items():
        if name == "ground_heat":
            is_wanted = not (is_driven or (has_span and plant.borefield.flow_kg_per_s))
        else:
            is_wanted = plant.heat_pump is not None and (name != "heating" or "heat_pump_heat" in signals)
        if is_wanted and name not in signals:
            yield f"{name} is not known, and cannot be derived. In [signals], {remedy}."


def _facts(plant: Plant, measured: set[str], metered: set[str]) -> set[str]:
    pump = plant.heat_pump
    others = plant.air_source or plant.free_cooling or plant.regenerator or plant.brine_heater
    heats_only = not plant.reversible and "heat_pump_cooling" not in measured
    facts = {
        "HEAT_PUMP": pump,
        "CURVES": pump and heats_only and not plant.air_source,
        "SINGLE_SPEED": pump and not pump.modulating,
        "HEATS_ONLY": heats_only,
        "EXTRACTS_ONLY": not (others or plant.reversible or measured & _OTHER_GROUND_USES),
        "HEAT_PUMP_ALONE": not (others or measured & (_OTHER_GROUND_USES - {"heat_pump_cooling", "cooling"}))
        and (heats_only or "heat_pump_cooling" in measured),
        "FLOW_GIVEN": plant.borefield.flow_kg_per_s,
        "NO_GROUND_METER": "ground_heat" not in measured,
        "ELECTRIC_POWER": "heat_pump_electricity" in measured - metered,
        "HEAT_POWER": "heat_pump_heat" in measured - metered,
    }
    return {fact for fact, holds in facts.items() if holds}
