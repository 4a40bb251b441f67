"""The borefield's parameters, and the fit of the free-running model to the brine temperature."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from components.borefield.model import GroundModel
from components.borefield.resistance import BoreholeResistance
from components.borefield.settings import Borefield
from components.borefield.ticks import SHARE_PARTS
from components.quantities import HOUR_S, Array
from twin.calibration.estimation import Parameter, Problem
from twin.calibration.free_run import Excitation, run_free
from twin.calibration.response_test import is_response_test, settled

RESISTANCE = "borefield.resistance_mk_per_w"
CONDUCTIVITY = "borefield.ground.conductivity_w_per_mk"
TEMPERATURE = "borefield.ground.temperature_c"
HEAT_CAPACITY = "borefield.ground.heat_capacity_j_per_m3k"
FILLING_CAPACITY = "borefield.filling.heat_capacity_j_per_m3k"

# No log can tell these two from the ground's own values, so they only widen the intervals.
_METER_GAIN = Parameter("heat meter", 1.0, 0.015, free=False)
_SENSOR_OFFSET = Parameter("brine sensors", 0.0, 0.05, free=False)
# When in a tick a cycling pump ran is only guessed. What that gets wrong is counted as resistances, in m K/W, to
# the heat while running and to the mean heat, each times the share of standing.
_CYCLING = Parameter("short runs", 0.0, 0.005, free=False), Parameter("long runs", 0.0, 0.02, free=False)

_UNLOGGED_SIGMAS_W_PER_M = {"months_kw": 15.0, "days_kw": 20.0, "years_kw": 5.0}


def ground_parameters(field: Borefield) -> list[Parameter]:
    """All that can be fitted, with the site's values as priors. Those not `free` are fitted only on request."""
    ground, kw_per_w_m = field.ground, field.total_length_m / 1000
    resistance = field.resistance_mk_per_w or BoreholeResistance(field).at(field.nominal_flow_kg_per_s).effective
    earlier = [
        Parameter(f"borefield.earlier_load.{number}.heat_kw", spell.heat_kw, 10 * kw_per_w_m)
        for number, spell in reversed(list(enumerate(field.earlier_load, 1)))
    ]
    unlogged = [
        Parameter(f"borefield.unlogged_load.{name}", getattr(field.unlogged_load, name), sigma * kw_per_w_m)
        for name, sigma in _UNLOGGED_SIGMAS_W_PER_M.items()
    ]
    return [
        Parameter(RESISTANCE, resistance, 0.5, True, (0.005, 2.0)),
        Parameter(CONDUCTIVITY, ground.conductivity_w_per_mk, 0.35, True, (0.2, 12.0)),
        Parameter(TEMPERATURE, ground.temperature_c, 3.0, False, (-15.0, 80.0)),
        *(earlier or unlogged),
        Parameter(HEAT_CAPACITY, ground.heat_capacity_j_per_m3k, 0.1, True, (5e5, 6e6), free=False),
        Parameter(FILLING_CAPACITY, field.filling.heat_capacity_j_per_m3k, 0.25, True, (1e4, 8e6), free=False),
    ]


def field_with(field: Borefield, values: Mapping[str, float]) -> Borefield:
    """The field with those of the values whose keys are the borefield's."""
    data = field.model_dump()
    for key, value in values.items():
        table, *path = key.split(".")
        if table == "borefield":
            place: Any = data
            for name in path[:-1]:
                place = place[int(name) - 1] if name.isdigit() else place[name]
            place[path[-1]] = value
    return Borefield.model_validate(data)


def ground_problem(field: Borefield, drive: Excitation, wanted: Collection[str] | None) -> Problem:
    """`wanted` are the keys to fit. Temperature and earlier load are taken as known if they are not among them."""
    usable = np.isfinite(drive.fluid_c)
    if is_response_test(field, drive):
        wanted = (RESISTANCE, CONDUCTIVITY) if wanted is None else wanted
        usable &= settled(field, drive)
    parameters = ground_parameters(field)
    if wanted is not None:
        parameters = [replace(p, free=p.key in wanted) for p in parameters if p.key in wanted or not p.free]
    shares = np.array([pumping.parts_running or SHARE_PARTS for pumping in drive.pumping]) / SHARE_PARTS
    cycling_w_per_m = np.array([1 / shares - 1, 1 - shares]) * drive.heat_kw * 1000 / field.total_length_m
    cycling_w_per_m *= min(drive.step_s / HOUR_S, 1.0)  # a shorter tick leaves less to guess

    def residuals_k(values: Mapping[str, float]) -> Array:
        fluid_c = free_running_c(field_with(field, values), values[_METER_GAIN.key])
        cycling_k = np.dot([values[parameter.key] for parameter in _CYCLING], cycling_w_per_m)
        return np.asarray(drive.fluid_c + values[_SENSOR_OFFSET.key] - fluid_c - cycling_k)[usable]

    @lru_cache(maxsize=16)
    def free_running_c(trial: Borefield, meter_gain: float) -> Array:
        return run_free(GroundModel(trial, keep=False), replace(drive, heat_kw=drive.heat_kw * meter_gain))[0]

    return Problem(
        [*parameters, *_CYCLING, _METER_GAIN, _SENSOR_OFFSET], residuals_k, np.flatnonzero(usable).astype(float), 0.1
    )
