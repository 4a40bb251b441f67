"""What a log says beside the ground: the brine sensors' offsets, the heat pump's curves, the building's signature."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from components.borefield.fluids import brine_of
from components.estimators.forecaster.first_guess import first_guess
from components.plant.heat_pump.curves import cooling_table, heating_table
from components.plant.heat_pump.performance import full_load
from components.quantities import DAY_S, Array
from components.signals.routes import is_from_curves
from components.signals.settings import Signal
from twin.calibration.estimation import Parameter, Problem
from twin.calibration.history import ScreenedLog
from twin.site.model import Site

INLET_OFFSET, OUTLET_OFFSET = "signals.ground_inlet.offset", "signals.ground_outlet.offset"
SPAN_OFFSET = "inlet less outlet"

_METER_RATIO = Parameter("meters", 1.0, 0.015, free=False)
_LEAST_SPAN_S = DAY_S / 4  # in less, the two differ mainly by the brine's time of travel


def span_problem(site: Site, history: ScreenedLog) -> Problem | None:
    """Inlet less outlet must vanish with the metered heat. What remains then is the two sensors' disagreement."""
    signals = site.signals
    if not (signals.ground_inlet and isinstance(signals.ground_outlet, Signal) and signals.ground_heat):
        return None
    flow = history["ground_flow_kg_per_s"]
    flowing = (flow > 0.2 * site.borefield.nominal_flow_kg_per_s) & ~(history["ground_pump_fraction"] < 1)
    kj_per_kgk = brine_of(site.borefield).heat_capacity_j_per_kgk / 1000
    metered_k = history["ground_heat_kw"] / np.where(flowing, flow, np.nan) / kj_per_kgk
    span_k = history["ground_inlet_c"] - history["ground_outlet_c"]
    usable = np.isfinite(span_k + metered_k)
    if usable.sum() * history.step_s < _LEAST_SPAN_S:
        return None
    return Problem(
        [Parameter("meter gain", 1.0, 0.2), Parameter(SPAN_OFFSET, 0.0, 0.3)],
        lambda values: span_k[usable] + values[SPAN_OFFSET] - values["meter gain"] * metered_k[usable],
        np.flatnonzero(usable).astype(float),
        0.1,
    )


def heat_pump_problems(site: Site, history: ScreenedLog) -> Iterator[Problem]:
    """Factors on the curves, from the ticks in which the machine ran in one mode, on the ground."""
    if (pump := site.heat_pump) is None or is_from_curves(history.derived):
        return
    electricity_kw, heat_kw, cold_kw = (history[f"heat_pump_{name}_kw"] for name in ("electricity", "heat", "cooling"))
    brine_c = history["ground_outlet_c"]
    source_c = np.where(np.isnan(history["evaporator_inlet_c"]), brine_c, history["evaporator_inlet_c"])
    modes = (
        ("heating", pump.heating, heating_table(pump), heat_kw, cold_kw, source_c, history["condenser_outlet_c"]),
        ("cooling", pump.cooling, cooling_table(pump), cold_kw, heat_kw, brine_c, history["evaporator_outlet_c"]),
    )
    for mode, curves, table, useful_kw, other_kw, from_c, to_c in modes:
        usable = (useful_kw > 0) & (electricity_kw > 0) & np.isfinite(from_c + to_c)
        usable &= ~(other_kw > 0) & ~(history["air_source_fraction"] > 0)
        if curves is None or table is None or not usable.any():
            continue
        capacity_kw, power_kw = np.transpose([full_load(table, *at) for at in np.c_[from_c, to_c][usable].tolist()])
        ticks, useful_kw = np.flatnonzero(usable).astype(float), useful_kw[usable]
        cop = Parameter(f"heat_pump.{mode}.cop_factor", curves.cop_factor, 0.15, True, (0.3, 3.0))
        yield _factor_problem(cop, useful_kw, electricity_kw[usable] * capacity_kw / np.maximum(power_kw, 1e-9), ticks)
        running = history["heat_pump_run_fraction"][usable]
        is_timed = not pump.modulating and "heat_pump_run_fraction" not in history.derived
        if is_timed and (timed := running > 0).any():  # a modulating one does not show its capacity
            capacity = Parameter(f"heat_pump.{mode}.capacity_factor", curves.capacity_factor, 0.2, True, (0.01, 100.0))
            yield _factor_problem(capacity, useful_kw[timed], (capacity_kw * running)[timed], ticks[timed])


def _factor_problem(factor: Parameter, measured_kw: Array, expected_kw: Array, ticks: Array) -> Problem:
    def residuals_kw(values: Mapping[str, float]) -> Array:
        return measured_kw * values[_METER_RATIO.key] - expected_kw * values[factor.key] / factor.prior

    return Problem([factor, _METER_RATIO], residuals_kw, ticks, 0.05 * float(measured_kw.mean()))


def signature_problems(site: Site, history: ScreenedLog) -> Iterator[Problem]:
    """Daily heating and cooling against the outdoor temperature, as the forecaster's first guesses."""
    if "outdoor_c" not in history.readings:
        return
    guess = first_guess(site.plant(), site.forecaster, site.weather.synthetic)
    needs = (
        ("heating", "below", -1, guess.heating_kw_per_k, guess.heating_below_c, (-10.0, 30.0)),
        ("cooling", "above", 1, guess.cooling_kw_per_k, guess.cooling_above_c, (-10.0, 40.0)),
    )
    for need, word, side, slope, balance_c, bounds in needs:
        if not np.nansum(history[f"{need}_kw"]) > 0:
            continue
        by_day = history.readings[["outdoor_c", f"{need}_kw"]].dropna().resample("24h")
        whole = (by_day.size() >= 0.8 * DAY_S / history.step_s).to_numpy()
        outdoor_c, need_kw = by_day.mean().to_numpy()[whole].T
        if not need_kw.sum() > 0:
            continue
        parameters = [
            Parameter(f"forecaster.{need}_kw_per_k", slope or need_kw.max() / 10, 1.0, True, (1e-6, 1e6)),
            Parameter(f"forecaster.{need}_{word}_c", float(np.clip(balance_c, *bounds)), 4.0, False, bounds),
        ]
        residuals = partial(_signature_residuals_kw, [p.key for p in parameters], side, outdoor_c, need_kw)
        yield Problem(parameters, residuals, np.flatnonzero(whole).astype(float), 0.05 * float(need_kw.max()))


def _signature_residuals_kw(
    keys: list[str], side: int, outdoor_c: Array, need_kw: Array, values: Mapping[str, float]
) -> Array:
    slope, balance_c = (values[key] for key in keys)
    return need_kw - slope * np.maximum(side * (outdoor_c - balance_c), 0)
