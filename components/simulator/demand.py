"""Demands that are given as data: the user's load file, or a log's."""

from typing import NamedTuple

import numpy as np

from bus.errors import InputError
from components.history import History, Intervals
from components.horizon import Array
from components.parts.building_settings import Building, Demand, Signature
from components.period import Period
from components.plant import Plant
from components.timeline import HOUR_S, Timeline

GivenDemand = dict[str, Timeline]  # by the names of `Conditions`; each replaces what the site file implies

FINEST_S = 900.0


class LoggedDemand(NamedTuple):
    """One value for each tick of the period, NaN where there is none. `None` keeps the site's own demand."""

    heating_kw: Array | None = None
    cooling_kw: Array | None = None
    hot_water_kw: Array | None = None


def with_demand_building(plant: Plant) -> Plant:
    """The plant with a building that takes a given demand. A zone becomes its steady signature."""
    if plant.building and plant.building.demand:
        return plant
    heating = Signature(kw_per_k=0, balance_c=15)
    if zone := plant.zone:
        balance_c = zone.heating_c - (zone.gains_kw + zone.occupied_gains_kw / 2) / zone.loss_kw_per_k
        heating = Signature(kw_per_k=zone.loss_kw_per_k, balance_c=max(balance_c, -10))
    demand = Demand(heating=heating)
    building = (plant.building or Building(demand=demand)).model_copy(update={"zone": None, "demand": demand})
    return plant.model_copy(update={"building": building})


def from_log(plant: Plant, period: Period, logged: LoggedDemand) -> GivenDemand:
    """Gaps are bridged by straight lines. Hot water counts as heating in a plant that has no [hot_water]."""
    known = {name: kw for name, kw in logged._asdict().items() if kw is not None and np.isfinite(kw).any()}
    if not known:
        raise InputError("The log has no demand. Map the heat that went to the building in [signals].")
    if plant.hot_water is None and "hot_water_kw" in known:
        known["heating_kw"] = known.pop("hot_water_kw") + known.get("heating_kw", 0.0)
    given = {}
    for name, values_kw in known.items():
        edges_s = period.start.timestamp() + period.step_s * np.arange(len(values_kw) + 1.0)
        step_s = period.step_s if HOUR_S % period.step_s == 0 else FINEST_S
        given[name] = History.join([Intervals(edges_s[:-1], edges_s[1:], values_kw)], step_s).endless()
    return given


def from_file(plant: Plant, period: Period) -> GivenDemand:
    demand = plant.building.demand if plant.building else None
    if demand is None or demand.file is None:
        return {}
    from components.simulator.load_file import read_load_file  # the table reader is slow to import

    return read_load_file(demand.file, demand, plant.timezone, period)
