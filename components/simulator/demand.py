"""Demands that are given as data: the user's load file, or a log's."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from bus.errors import InputError
from components.base.period import Period
from components.base.timeline import Timeline
from components.horizon import average_steps
from components.plant import Plant
from components.plant.building.settings import Building, Demand, HeatingCurve, Signature, Zone
from components.quantities import Array

# By the names of `Conditions`. Each gives the means between the edges of ticks, in place of what the site implies.
GivenDemand = dict[str, Callable[[Array], Array]]
Kilowatts = TypeVar("Kilowatts", float, Array)


class LoggedDemand(NamedTuple):
    """One value for each tick of the period, NaN where there is none. `None` keeps the site's own demand."""

    heating_kw: Array | None = None
    cooling_kw: Array | None = None
    hot_water_kw: Array | None = None


def with_demand_building(plant: Plant) -> Plant:
    """The plant with a building that takes a given demand. A zone becomes its steady signature.

    A heating loop keeps its zone, since its control answers to the water and the room, and cannot follow a demand.
    """
    if plant.heating_loop or (plant.building and plant.building.demand):
        return plant
    if plant.building is None or (zone := plant.building.zone) is None:
        nothing = Demand(heating=Signature(kw_per_k=0, balance_c=15))
        return plant.model_copy(update={"building": Building(demand=nothing)})
    balance_c = zone.heating_c - (zone.gains_kw + zone.occupied_gains_kw / 2) / zone.loss_kw_per_k
    heating = Signature(kw_per_k=zone.loss_kw_per_k, balance_c=max(balance_c, -10))
    changes: dict[str, object] = {"zone": None, "demand": Demand(heating=heating)}
    if plant.heat_pump and not plant.tank:
        changes["heating_curve"] = _direct_curve(zone, plant.building.heating_curve, plant.heat_pump.approach_k)
    if plant.heat_pump and not plant.cold_tank and zone.emitter == "air":
        changes["cooling_supply_c"] = zone.cooling_c - plant.heat_pump.approach_k
    return plant.model_copy(update={"building": plant.building.model_copy(update=changes)})


def _direct_curve(zone: Zone, curve: HeatingCurve, approach_k: float) -> HeatingCurve:
    """The heat pump's sink when it heats the zone's air or floor itself, in the steady state."""
    mild_c = zone.heating_c + approach_k
    design_kw = zone.loss_kw_per_k * (zone.heating_c - curve.cold_outdoor_c)
    cold_c = mild_c + (design_kw / zone.floor_kw_per_k if zone.emitter == "floor" else 0.0)
    return curve.model_copy(update={"cold_supply_c": cold_c, "mild_supply_c": mild_c})


def served_demands(plant: Plant, demands: dict[str, Kilowatts]) -> dict[str, Kilowatts]:
    """Those of these demands that the plant's model takes. Without [hot_water], hot water counts as heating."""
    served = dict(demands)
    if plant.hot_water is None and "hot_water_kw" in served:
        served["heating_kw"] = served.pop("hot_water_kw") + served.get("heating_kw", 0.0)
    return {name: kw for name, kw in served.items() if plant.zone is None or name == "hot_water_kw"}


def from_log(plant: Plant, period: Period, logged: LoggedDemand) -> GivenDemand:
    """Gaps are bridged by straight lines."""
    known = {name: _bridged(kw) for name, kw in logged._asdict().items() if kw is not None and np.isfinite(kw).any()}
    if not (known or plant.heating_loop):
        raise InputError("signals: the log gives no demand. Map `heating`, `cooling` or `hot_water` to its column.")
    known = served_demands(plant, known)
    return {name: partial(average_steps, period.start.timestamp(), period.step_s, kw) for name, kw in known.items()}


def _bridged(values: Array) -> Array:
    known = np.flatnonzero(np.isfinite(values))
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def from_file(plant: Plant, period: Period) -> GivenDemand:
    demand = plant.building.demand if plant.building else None
    if demand is None or demand.file is None:
        return {}
    from components.simulator.load_file import read_load_file  # the table reader is slow to import

    def means(timeline: Timeline, edges_s: Array) -> Array:
        return timeline.means(edges_s[0], period.step_s, len(edges_s) - 1)

    timelines = read_load_file(demand.file, demand, plant.timezone, period)
    return {name: partial(means, timeline) for name, timeline in timelines.items()}
