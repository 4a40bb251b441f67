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
from components.quantities import DAY_S, HOUR_S, YEAR_S, Array
from twin.calibration.estimation import Parameter, Problem
from twin.calibration.free_run import Excitation, run_free, tick_matrices
from twin.calibration.history import METER_ERROR
from twin.calibration.past import past_parameters
from twin.calibration.response_test import is_response_test, settled

RESISTANCE = "borefield.resistance_mk_per_w"
CONDUCTIVITY = "borefield.ground.conductivity_w_per_mk"
TEMPERATURE = "borefield.ground.temperature_c"
HEAT_CAPACITY = "borefield.ground.heat_capacity_j_per_m3k"
FILLING_CAPACITY = "borefield.filling.heat_capacity_j_per_m3k"
DARCY = "borefield.ground.darcy_m_per_year"
NEIGHBOURS = "borefield.neighbours_factor"

_RESOLUTION_K, _LEAST_ERROR_K = 0.1, 0.002
# The model warms all the filling by half of Rb's drop. Real grout stays nearer the wall's temperature, and so acts like
# about half as much. A response test feels the difference: with the whole of it, it would find too good a ground.
_ACTING_FILLING_J_PER_M3K = 2e6
_LEAST_RIG_ERROR_K = 0.03  # the weather reaches a response test through its hoses

_Values = tuple[tuple[str, float], ...]

_SENSOR_ERROR_K = 0.05
# A trend in K a year that the model has no cause for. It is kept out of the other values, and the outlook judges it.
_DRIFT = Parameter("drift", 0.0, 0.1, latent=True)
_SHORTEST_DRIFT_S = 400 * DAY_S  # in less, a drift cannot be told from the seasons
# When in a tick a cycling pump ran is only guessed. What that gets wrong is counted as resistances, in m K/W, to
# the heat while running and to the mean heat, each times the share of standing.
_CYCLING = Parameter("short runs", 0.0, 0.005, free=False), Parameter("long runs", 0.0, 0.02, free=False)


def ground_parameters(field: Borefield, drive: Excitation | None = None) -> list[Parameter]:
    """All that can be fitted, with the site's values as priors. Those not `free` are fitted only on request."""
    ground, filling = field.ground, field.filling
    resistance = field.resistance_mk_per_w or BoreholeResistance(field).at(field.nominal_flow_kg_per_s).effective
    capacity = Parameter(FILLING_CAPACITY, filling.heat_capacity_j_per_m3k, 0.25, True, (1e4, 8e6), free=False)
    if "heat_capacity_j_per_m3k" not in filling.model_fields_set:
        capacity = replace(capacity, sigma=0.5, free=True, latent=True)
        if drive and is_response_test(field, drive):
            capacity = replace(capacity, prior=_ACTING_FILLING_J_PER_M3K, sigma=0.35)
    parameters = [
        Parameter(RESISTANCE, resistance, 0.5, True, (0.005, 2.0)),
        Parameter(CONDUCTIVITY, ground.conductivity_w_per_mk, 0.35, True, (0.2, 12.0)),
        Parameter(TEMPERATURE, ground.temperature_c, 3.0, False, (-15.0, 80.0), latent=True),
        *past_parameters(field, drive),
        Parameter(HEAT_CAPACITY, ground.heat_capacity_j_per_m3k, 0.1, True, (5e5, 6e6), free=False),
        capacity,
    ]
    if ground.darcy_m_per_year:
        parameters.append(Parameter(DARCY, ground.darcy_m_per_year, 0.5, True, (1e-9, 100.0)))
    if field.neighbours:
        parameters.append(Parameter(NEIGHBOURS, field.neighbours_factor, 0.15, False, (0.0, 10.0)))
    return parameters


def field_with(field: Borefield, values: Mapping[str, Any]) -> Borefield:
    """The field with those of the values whose keys are the borefield's."""
    data = field.model_dump(exclude_unset=True)
    for key, value in values.items():
        table, *path = key.split(".")
        if table == "borefield":
            place: Any = data
            for name in path[:-1]:
                place = place[int(name) - 1] if name.isdigit() else place.setdefault(name, {})
            place[path[-1]] = value
    return Borefield.model_validate(data)


def ground_problem(
    field: Borefield, drive: Excitation, wanted: Collection[str] | None, heat_error: float = METER_ERROR
) -> Problem:
    """`wanted` are the keys to fit. Temperature and earlier load are taken as known if they are not among them.

    `heat_error` is the relative standard error of the heat as a whole.
    """
    usable, least_k = np.isfinite(drive.fluid_c), _LEAST_ERROR_K
    if is_test := is_response_test(field, drive):
        wanted = (RESISTANCE, CONDUCTIVITY) if wanted is None else wanted
        usable, least_k = usable & settled(field, drive), _LEAST_RIG_ERROR_K
    parameters = ground_parameters(field, drive)
    if wanted is not None:  # the grout's heat capacity is never taken as known: it sways the conductivity too much
        parameters = [
            replace(p, free=p.key in wanted or (p.free and p.key == FILLING_CAPACITY))
            for p in parameters
            if p.key in (*wanted, HEAT_CAPACITY, FILLING_CAPACITY, DARCY, NEIGHBOURS)
        ]
    unseen = {CONDUCTIVITY: heat_error, RESISTANCE: -heat_error, TEMPERATURE: _SENSOR_ERROR_K}
    parameters = [replace(p, unseen=unseen.get(p.key, 0.0)) for p in parameters]
    parameters += _CYCLING if any(0 < pumping.parts_running < SHARE_PARTS for pumping in drive.kinds[0]) else ()
    times_s = drive.times_s[usable]
    if len(times_s) and np.ptp(times_s) > _SHORTEST_DRIFT_S:
        parameters.append(_DRIFT)
    shares = np.array([pumping.parts_running or SHARE_PARTS for pumping in drive.pumping]) / SHARE_PARTS
    cycling_w_per_m = np.array([1 / shares - 1, 1 - shares]) * drive.heat_kw * 1000 / field.total_length_m
    cycling_w_per_m *= min(drive.step_s / HOUR_S, 1.0)  # a shorter tick leaves less to guess

    def residuals_k(values: Mapping[str, float]) -> Array:
        own = {key: value for key, value in values.items() if key.startswith("borefield.")}
        fluid_c = free_running_c(tuple(own.items()))
        cycling_k = np.dot([values.get(parameter.key, 0.0) for parameter in _CYCLING], cycling_w_per_m)
        drift_k = values.get(_DRIFT.key, 0.0) * (times_s - times_s.mean()) / YEAR_S
        return np.asarray((drive.fluid_c - fluid_c - cycling_k)[usable] - drift_k)

    @lru_cache(maxsize=16)
    def free_running_c(values: _Values) -> Array:
        model = GroundModel(field_with(field, dict(values)), keep=False)
        physical = tuple(entry for entry in values if "_load." not in entry[0] and entry[0] != NEIGHBOURS)
        return run_free(model, drive, matrices=matrices(physical))[0]

    @lru_cache(maxsize=8)
    def matrices(values: _Values) -> Array:
        return tick_matrices(GroundModel(field_with(field, dict(values)), keep=False), drive)

    return Problem(
        parameters,
        residuals_k,
        np.flatnonzero(usable).astype(float),
        _RESOLUTION_K,
        least_k / _RESOLUTION_K,
        not is_test,
    )
