"""Fits a site to its log: first the sensors, then the ground, the heat pump and the building."""

import difflib
from collections.abc import Collection
from dataclasses import replace
from datetime import datetime
from itertools import filterfalse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bus.errors import InputError
from components.borefield.model import GroundModel
from twin.api import Files
from twin.calibration.equipment import (
    INLET_OFFSET,
    OUTLET_OFFSET,
    SPAN_OFFSET,
    heat_pump_problems,
    signature_problems,
    span_problem,
)
from twin.calibration.estimation import LEAST_POINTS, Estimate, Fit, Problem, fit
from twin.calibration.free_run import Excitation, run_free
from twin.calibration.ground import RESISTANCE, field_with, ground_parameters, ground_problem
from twin.calibration.history import ScreenedLog, read_history
from twin.calibration.house.fit import fit_house, is_house_key
from twin.calibration.past import AGE, UNLOGGED, assumed_past
from twin.calibration.response_test import is_response_test, line_source, start_of_test, with_recovery
from twin.calibration.result import Calibration, free_running_rmse_k
from twin.calibration.warnings import fit_warnings, response_test_warnings
from twin.running.specification import When, moment
from twin.site.file import Overrides, load_site, with_overrides
from twin.site.model import Site

_OFFSETS = {INLET_OFFSET: ("ground_inlet", 1), OUTLET_OFFSET: ("ground_outlet", -1)}
_DIGITS = 5


def calibrate(
    site: str | Path | Site, logs: Files, *, until: When | None = None, overrides: Overrides = ()
) -> Calibration:
    """Fit a site's ground, heat pump and house to `logs`: files, an InfluxDB address or a run's folder.

    Data after `until` is held back to test the fit. `site` and `overrides` are as for `load_site`.
    """
    loaded = load_site(site, overrides)
    end = moment(until, loaded.timezone) if until else None
    return calibrate_on(loaded, read_history(loaded, logs), end)


def calibrate_on(site: Site, history: ScreenedLog, until: datetime | None = None) -> Calibration:
    seen = _before(history, until)
    span = span_problem(site, seen)
    others = [*heat_pump_problems(site, seen), *signature_problems(site, seen)]
    wanted = _wanted_keys(site, span, others)

    parameters = _offsets(site, span, wanted) if span else {}
    history = _corrected(history, parameters)
    seen = _before(history, until)
    changes: dict[str, Any] = _nominal_flow(site, seen, wanted)
    field = field_with(site.borefield, changes)
    drive = Excitation.of(field, seen)
    is_test = is_response_test(field, drive)
    start, assumptions = _assumed_start(site, drive, seen, wanted)
    field, changes = field_with(field, start), changes | start
    drive = with_recovery(field, drive) if is_test else drive
    problem = ground_problem(field, drive, wanted, seen.heat_error)
    if len(problem.times) < LEAST_POINTS and not others:
        raise InputError(
            f"The log has {len(problem.times)} ticks with both a brine temperature and the heat while the pump runs, "
            f"and a fit needs {LEAST_POINTS}. [signals] must give ground_heat, or ground_flow with inlet and outlet."
        )
    ground = fit(problem)
    parameters = _free_estimates(problem, ground) | parameters
    for other in others:
        if wanted is not None:
            other = other._replace(parameters=[replace(p, free=p.key in wanted) for p in other.parameters])
        parameters |= _free_estimates(other, fit(other))

    parameters = {key: _rounded(estimate) for key, estimate in parameters.items()}
    changes |= {key: estimate.value for key, estimate in parameters.items() if estimate.is_new}
    changes["calibration.fitted"] = _intervals(ground)
    fitted = with_overrides(site, changes)
    house = fit_house(fitted, history, until)
    fitted, changes = with_overrides(fitted, house.changes), changes | house.changes
    parameters |= house.estimates
    series = _series(site, fitted, history, until, is_test)
    warnings = (*fit_warnings(parameters, free_running_rmse_k(series), history), *house.notes)
    by_line = line_source(fitted.borefield, drive) if is_test else None
    if is_test:
        warnings += (*assumptions, *response_test_warnings(fitted.borefield, drive, by_line))
    return Calibration(fitted, changes, parameters, series, until, warnings, house, by_line)


def _before(history: ScreenedLog, until: datetime | None) -> ScreenedLog:
    seen = history.until(until) if until else history
    if seen.readings.empty:
        first = history.readings.index[0]
        raise InputError(
            f"--until leaves nothing to fit: the log begins at {first:%Y-%m-%d %H:%M} UTC. Give a later date."
        )
    return seen


def _wanted_keys(site: Site, span: Problem | None, others: list[Problem]) -> Collection[str] | None:
    """The keys of `calibration.fit`, where a table's key stands for all that can be fitted in it."""
    if site.calibration.fit is None:
        return None
    known = [p.key for p in ground_parameters(site.borefield)] + [AGE] + (list(_OFFSETS) if span else [])
    known += [p.key for problem in others for p in problem.parameters if p.free]
    wanted = []
    for given in filterfalse(is_house_key, site.calibration.fit):
        unlisted = given.startswith("borefield.earlier_load") and not site.borefield.earlier_load
        key = "borefield.unlogged_load" if unlisted else given
        if not (matches := [name for name in known if f"{name}.".startswith(f"{key}.")]):
            nearest = difflib.get_close_matches(key, known, n=1, cutoff=0.8)
            hint = f"Did you mean {nearest[0]}?" if nearest else f"These can: {', '.join(known)}."
            raise InputError(f"calibration.fit: {given} cannot be fitted with this site and log. {hint}")
        wanted += matches
    return wanted


def _offsets(site: Site, span: Problem, wanted: Collection[str] | None) -> dict[str, Estimate]:
    """Only the sensors' difference shows. Two share its correction, and each interval allows that one bears it all."""
    keys = [key for key in _OFFSETS if wanted is None or key in wanted]
    found = fit(span).estimates[SPAN_OFFSET]
    estimates = {}
    for key in keys:
        name, sign = _OFFSETS[key]
        prior = getattr(site.signals, name).offset
        ends = [sign * found.low, sign * found.high, *([0.0] if len(keys) > 1 else [])]
        value = prior + sign * found.value / len(keys)
        estimates[key] = Estimate(value, prior + min(ends), prior + max(ends), prior, found.determined)
    return estimates


def _corrected(history: ScreenedLog, offsets: dict[str, Estimate]) -> ScreenedLog:
    shifted = {
        f"{name}_c": history[f"{name}_c"] + offsets[key].value - offsets[key].prior
        for key, (name, _) in _OFFSETS.items()
        if key in offsets
    }
    return replace(history, readings=history.readings.assign(**shifted))


def _nominal_flow(site: Site, history: ScreenedLog, wanted: Collection[str] | None) -> dict[str, float]:
    """A fitted Rb holds at the nominal flow. Where the site names none, that should be the log's usual flow."""
    share = np.nan_to_num(history["ground_pump_fraction"], nan=1.0)
    flow = history["ground_flow_kg_per_s"] / np.where(share > 0.5, share, np.nan)
    flow = flow[flow > 0.02 * site.borefield.nominal_flow_kg_per_s]
    if site.borefield.flow_kg_per_s or not len(flow) or (wanted is not None and RESISTANCE not in wanted):
        return {}
    return {"borefield.flow_kg_per_s": float(f"{np.median(flow):.3g}")}


def _assumed_start(
    site: Site, drive: Excitation, seen: ScreenedLog, wanted: Collection[str] | None
) -> tuple[dict[str, Any], list[str]]:
    """The keys that say what went before the log, where the site leaves them out; and what to say of them."""
    field = site.borefield
    if is_response_test(field, drive):
        return start_of_test(field, drive, seen.elapsed_s)
    if wanted is None or f"{UNLOGGED}.years_kw" in wanted or field.commissioned:
        return assumed_past(field, drive), []
    return {}, []


def _free_estimates(problem: Problem, found: Fit) -> dict[str, Estimate]:
    """Of the site's keys: a fit may also have unknowns of its own."""
    return {p.key: found.estimates[p.key] for p in problem.parameters if p.free and "." in p.key}


def _rounded(estimate: Estimate) -> Estimate:
    value, low, high = (float(f"{number:.{_DIGITS}g}") for number in estimate[:3])
    return estimate._replace(value=value if estimate.is_new else estimate.prior, low=low, high=high)


def _intervals(ground: Fit) -> list[dict[str, Any]]:
    """The borefield's, as `calibration.fitted` keeps them."""
    rows = {i: key for i, key in enumerate(ground.estimates) if key.startswith("borefield.")}
    intervals = []
    for i, key in rows.items():
        estimate, correlations = _rounded(ground.estimates[key]), ground.correlations[i, list(rows)].round(4) + 0.0
        intervals.append(
            {"key": key, "low": estimate.low, "high": estimate.high, "correlations": correlations.tolist()}
        )
    return intervals


def _series(before: Site, fitted: Site, history: ScreenedLog, until: datetime | None, is_test: bool) -> pd.DataFrame:
    drive, ends = Excitation.of(fitted.borefield, history), history.readings.index
    drive = with_recovery(fitted.borefield, drive) if is_test else drive
    columns = {
        "measured_c": drive.fluid_c,
        "before_c": run_free(GroundModel(before.borefield), Excitation.of(before.borefield, history))[0],
        "fitted_c": run_free(GroundModel(fitted.borefield), drive)[0],
        "heat_kw": np.where(drive.heat_known, drive.heat_kw, np.nan),
        "held_back": ends > (until or ends[-1]),
    }
    return pd.DataFrame(columns, index=ends)
