"""The heating's side of the house: the curve, its control, and what the emitter gives."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from components.plant.building.needs import supply_c
from components.plant.hydronics.physics import OUTDOOR_MEAN_S, loop_model, valve_opening
from components.plant.tank.physics import WATER_KJ_PER_KGK
from components.quantities import DAY_S, Array
from twin.calibration.estimation import LEAST_POINTS, Estimate, Parameter, Problem
from twin.calibration.house.fitting import Fitting, quantile_estimate
from twin.calibration.house.log import HouseLog
from twin.calibration.house.regression import regress

_COLD, _MILD = "building.heating_curve.cold_supply_c", "building.heating_curve.mild_supply_c"
_INFLUENCE, _FLOW, _EMITTER = "heating_loop.room_influence", "heating_loop.flow_kg_per_s", "building.zone.emitter_kw"
_SHUT, _BAND = "heating_loop.valves_shut_c", "heating_loop.valve_band_k"
_VALVES, _FOLLOWS_THE_ROOM = "building.zone.valves", 0.5  # the misfit that is left of the heat's scatter
_VALVES_EXPLAIN = 0.75  # they must cut the misfit to this share
_PLATEAU_K, _PLATEAU_DAYS = 0.1, 2  # a target that stands at one extreme for this long is at its limit
_LEAST_SUMMER_DAYS = 10
_LEAST_SPAN_K = 2.0
_FLOOR_SPARE_K = 3.0  # for colder weather than the log has


def fit_loop(fitting: Fitting, log: HouseLog, heated_c: Array) -> None:
    """`heated_c` is the floor or the room, by the hour."""
    _limits(fitting, log)
    _curve(fitting, log)
    _flow(fitting, log)
    _emitter(fitting, log, heated_c)
    _thresholds(fitting, log)


def fit_emitter_on_tank(fitting: Fitting, log: HouseLog, heated_c: Array) -> None:
    """Valves throttle it. On/off ones show what it can give only in the hours in which it took most for its water."""
    building, zone = fitting.site.building, fitting.site.zone
    assert building and zone
    curve = building.heating_curve
    water_c = np.minimum(supply_c(curve, log.hourly("outdoor_c")), log.hourly("tank_top_c"))
    span_k = np.where(log.hours["seen"] & log.hours["heated"], water_c - heated_c, np.nan)
    kw_per_k = log.hourly("heating_kw")[span_k > _LEAST_SPAN_K] / span_k[span_k > _LEAST_SPAN_K]
    # The simulator's rating: at the curve's cold end, over the room and half of what a floor then lies above it.
    floor_k_per_kw = 0.5 / zone.floor_kw_per_k if zone.emitter == "floor" else 0.0
    rated_kw = kw_per_k * (curve.cold_supply_c - zone.heating_c) / (1 + kw_per_k * floor_k_per_kw)
    if log.has("room_c") and _fit_proportional_valves(fitting, log, span_k, floor_k_per_kw):
        return
    found = quantile_estimate(rated_kw, 0.99, zone.emitter_kw, (zone.emitter_kw / 10, 10 * zone.emitter_kw))
    if found.determined and found.value > zone.emitter_kw:  # less may only mean that the valves never stood open
        fitting.keep({_EMITTER: found})


def _fit_proportional_valves(fitting: Fitting, log: HouseLog, span_k: Array, floor_k_per_kw: float) -> bool:
    """False if the valves are on/off ones, whose heat does not follow the room from hour to hour."""
    building, zone = fitting.site.building, fitting.site.zone
    assert building and zone
    short_k = zone.heating_c - pd.Series(log.hourly("room_c")).rolling(2).mean().to_numpy()
    hours = log.heating_hours(heat_kw=log.hourly("heating_kw"), span_k=span_k, short_k=short_k)
    heat_kw, span_k, short_k = hours.to_numpy().T

    def residuals_kw(values: Mapping[str, float]) -> Array:
        rated_kw = values[_EMITTER]
        rated_k = max(building.heating_curve.cold_supply_c - zone.heating_c - floor_k_per_kw * rated_kw, 1.0)
        opening = np.clip(0.5 + short_k / zone.dead_band_k, 0, 1)
        return np.asarray(heat_kw - opening * rated_kw * np.clip(span_k / rated_k, 0, 1))

    rated = Parameter(_EMITTER, zone.emitter_kw, 1.0, True, (zone.emitter_kw / 20, min(zone.emitter_kw * 20, 1e5)))
    problem = Problem([rated], residuals_kw, hours.index.to_numpy(float), 0.05 * zone.emitter_kw)
    if "valves" not in zone.model_fields_set and fitting.wants(_VALVES) and len(hours) >= LEAST_POINTS:
        misfit_kw = np.sqrt(np.mean(residuals_kw({_EMITTER: regress(problem)[_EMITTER].value}) ** 2))
        if misfit_kw < _FOLLOWS_THE_ROOM * np.std(heat_kw):
            fitting.change({_VALVES: "proportional"})
            fitting.notes.append(f'{_VALVES} was set to "proportional": the heat falls evenly as the room warms.')
    if is_proportional := fitting.changes.get(_VALVES, zone.valves) == "proportional":
        fitting.solve(problem)
    return bool(is_proportional)


def fit_floor_limit(fitting: Fitting, log: HouseLog, floor_c: Array) -> None:
    """An unmeasured floor is the slab round the pipes, which a covering keeps well above the surface.

    The default limit, which is the surface's, must not forbid the model what the plant has been seen to do.
    """
    zone = fitting.site.zone
    assert zone
    if zone.emitter == "floor" and not log.has("floor_c") and "max_floor_c" not in zone.model_fields_set:
        found = quantile_estimate(floor_c[log.hours["seen"]] + _FLOOR_SPARE_K, 0.999, zone.max_floor_c, (22, 45))
        if found.value > zone.max_floor_c:
            fitting.keep({"building.zone.max_floor_c": found})


def _limits(fitting: Fitting, log: HouseLog) -> None:
    loop, targets_c = fitting.site.heating_loop, log.seen["supply_target_c"]
    assert loop
    if not len(targets_c := targets_c[np.isfinite(targets_c)]):
        return
    share = min(_PLATEAU_DAYS * DAY_S / log.seen.step_s / len(targets_c), 0.2)
    low_c, high_c = np.quantile(targets_c, [share, 1 - share])
    for key, at_c, is_in_range in (
        ("min_supply_c", low_c, 5 <= low_c <= 50 and low_c < loop.max_supply_c),
        ("max_supply_c", high_c, 25 <= high_c <= 90 and high_c > loop.min_supply_c),
    ):
        beyond = targets_c <= at_c if key == "min_supply_c" else targets_c >= at_c
        at_it = np.mean(np.abs(targets_c - at_c) < _PLATEAU_K / 10)
        if is_in_range and high_c - low_c > 1 and at_it > max(share / 2, beyond.mean() / 2):
            found = Estimate(at_c, at_c - _PLATEAU_K, at_c + _PLATEAU_K, getattr(loop, key), True)
            fitting.keep({f"heating_loop.{key}": found})


def _curve(fitting: Fitting, log: HouseLog) -> None:
    """Where the target is not logged, a day's mean supply stands for it, since degree minutes hold the two equal."""
    building, zone, loop = fitting.site.building, fitting.site.zone, fitting.site.heating_loop
    assert building and zone and loop
    curve, has_target = building.heating_curve, log.has("supply_target_c")
    series = {
        "outdoor_c": log.hourly("outdoor_c"),
        "short_k": zone.heating_c - log.hourly("room_c") if log.has("room_c") else np.zeros(len(log.hours)),
        "target_c": log.hourly("supply_target_c") if has_target else log.loop_hourly("supply_c"),
    }
    points = log.heating_hours(**series) if has_target else log.heating_days(**series)
    parameters = [
        Parameter(_COLD, curve.cold_supply_c, 12.0, False, (20, 90)),
        Parameter(_MILD, curve.mild_supply_c, 8.0, False, (20, 90)),
        Parameter(_INFLUENCE, loop.room_influence, 2.0, False, (0, 10), free=has_target and log.has("room_c")),
    ]
    at_limit = (points["target_c"] <= loop.min_supply_c + _PLATEAU_K) | (
        points["target_c"] >= loop.max_supply_c - _PLATEAU_K
    )
    points = points[~at_limit]

    def residuals_k(values: Mapping[str, float]) -> Array:
        line = curve.model_copy(update={"cold_supply_c": values[_COLD], "mild_supply_c": values[_MILD]})
        wanted_c = supply_c(line, points["outdoor_c"]) + loop.offset_k + values[_INFLUENCE] * points["short_k"]
        return np.asarray(points["target_c"] - wanted_c)

    fitting.solve(Problem(parameters, residuals_k, points.index.to_numpy(float), 0.5))


def _loop_days(log: HouseLog, **more: Array) -> tuple[Array, ...]:
    days = log.heating_spells(heat_kw=log.hourly("heating_kw"), supply_c=log.loop_hourly("supply_c"), **more)
    return days.index.to_numpy(float), *days.to_numpy().T


def _flow(fitting: Fitting, log: HouseLog) -> None:
    """Over a day, supply less return is the heat over m cp."""
    site = fitting.site
    assert site.heating_loop and site.zone and site.heat_pump
    if not log.has("return_c"):
        return
    times, heat_kw, leaving_c, return_c = _loop_days(log, return_c=log.loop_hourly("return_c"))
    prior = loop_model(site.heating_loop, site.zone, site.heat_pump).flow_kw_per_k / WATER_KJ_PER_KGK

    def residuals_k(values: Mapping[str, float]) -> Array:
        return leaving_c - return_c - values["offset"] - heat_kw / (values[_FLOW] * WATER_KJ_PER_KGK)

    parameters = [Parameter(_FLOW, prior, 0.7, True, (prior / 5, prior * 5)), Parameter("offset", 0.0, 0.5)]
    fitting.solve(Problem(parameters, residuals_k, times, 0.2))


def _emitter(fitting: Fitting, log: HouseLog, heated_c: Array) -> None:
    """Q = opening × Q_rated (excess / rated excess)^n, on daily means.

    Room valves show as an output that falls while the room warms. They are fitted if the site has them, or if they
    explain far more than an open emitter can.
    """
    site = fitting.site
    assert site.heating_loop and site.zone and site.heat_pump
    model = loop_model(site.heating_loop, site.zone, site.heat_pump)
    rooms_c = log.hourly("room_c") if log.has("room_c") else np.full(len(heated_c), site.zone.heating_c)
    times, heat_kw, leaving_c, against_c, room_c = _loop_days(log, heated_c=heated_c, room_c=rooms_c)
    if len(times) < LEAST_POINTS:
        return
    excess_k = np.maximum(leaving_c - against_c - heat_kw / (2 * model.flow_kw_per_k), 0)

    def residuals_kw(values: Mapping[str, float]) -> Array:
        valves = model._replace(**{key.partition(".")[2]: values[key] for key in (_SHUT, _BAND) if key in values})
        opening = np.array([valve_opening(valves, at_c) for at_c in room_c.tolist()])
        return np.asarray(heat_kw - opening * values[_EMITTER] * (excess_k / model.rated_excess_k) ** model.exponent)

    def problem(*valves: Parameter) -> Problem:
        rated = Parameter(_EMITTER, model.rated_kw, 1.0, True, (model.rated_kw / 20, min(model.rated_kw * 20, 1e5)))
        return Problem([rated, *valves], residuals_kw, times, 0.05 * float(heat_kw.mean()))

    def misfit_kw(tried: Problem) -> float:
        return float(np.std(residuals_kw({key: each.value for key, each in regress(tried).items()})))

    shut_c = site.heating_loop.valves_shut_c or float(np.clip(np.quantile(room_c, 0.9) + 0.3, 11, 34))
    band = Parameter(_BAND, model.valve_band_k, 0.7, True, (0.2, 10))
    best, throttled = problem(), problem(Parameter(_SHUT, shut_c, 1.0, False, (10, 35)), band)
    if site.heating_loop.valves_shut_c:
        best = throttled if log.has("room_c") else best
    elif log.has("room_c") and fitting.wants(_SHUT) and misfit_kw(throttled) < _VALVES_EXPLAIN * misfit_kw(best):
        best = throttled
        fitting.change({_SHUT: round(shut_c, 2)})
        fitting.notes.append(
            "The heating gives less as the room warms, as it does with room thermostats or thermostatic valves. "
            "They resist preheating, so a controller saves more if they are opened."
        )
    fitting.solve(best)


def _thresholds(fitting: Fitting, log: HouseLog) -> None:
    loop, ticks = fitting.site.heating_loop, log.seen
    assert loop
    if log.has("degree_minutes", "heat_pump_run_fraction"):
        # The count falls towards its threshold, so the lowest readings before a start lie just above it.
        run, diverted = ticks["heat_pump_run_fraction"], np.nan_to_num(ticks["diverter_fraction"])
        before_start = (run[:-1] == 0) & (run[1:] > 0) & (diverted[1:] == 0)
        bounds = (max(loop.backup_degree_minutes + 1, -1000), -1)
        found = quantile_estimate(ticks["degree_minutes"][:-1][before_start], 0.1, loop.start_degree_minutes, bounds)
        fitting.keep({"heating_loop.start_degree_minutes": found})
    hours = log.hours[log.hours["seen"]]
    mean_c = hours["outdoor_c"].ewm(alpha=min(log.period.step_s / OUTDOOR_MEAN_S, 1), ignore_na=True).mean()
    found = quantile_estimate(mean_c[hours["heating_kw"] > 0].to_numpy(), 0.995, loop.stop_outdoor_c, (0, 40))
    if (mean_c > found.value).sum() * log.period.step_s >= _LEAST_SUMMER_DAYS * DAY_S:
        fitting.keep({"heating_loop.stop_outdoor_c": found})
