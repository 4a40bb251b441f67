"""From sensors' histories to one value for each tick, as `Measurements` defines them."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from components.borefield.fluids import brine_of
from components.borefield.settings import Borefield
from components.quantities import Array
from components.signals.catalogue import CATALOGUE
from components.signals.limits import Limits, limits_of
from components.signals.sensor import SensorHistory
from components.signals.steps import Steps, merged_starts, tick_ends, tick_means
from components.tables.table import SECOND, Times

IDLE_SHARE = 0.02  # of the usual running value; a meter shows about so much noise at a standstill
STANDBY_SHARE = 0.1  # a compressor's meter also sees the controls and the crankcase heater
LEAST_KNOWN_SHARE = 0.5  # of a tick, for the mean of a power or flow to count


def outlet_column(number: int) -> str:
    return f"ground_outlet_{number}_c"


def average_into_ticks(sensors: Sequence[SensorHistory], edges: Times, field: Borefield) -> dict[str, Array]:
    """Columns by field of `Measurements`. Several outlets also get a column each."""
    parts: dict[str, list[Steps]] = {}
    for sensor in sensors:
        parts.setdefault(sensor.name, []).append(sensor.steps(edges))
    outlets = parts.pop("ground_outlet", [])
    steps = {name: reduce(_sum, own) for name, own in parts.items()}
    if outlets:
        starts = merged_starts(*(outlet.starts for outlet in outlets))
        steps["ground_outlet"] = Steps(starts, _median([outlet.at(starts) for outlet in outlets]))
    if "ground_flow" in steps and "ground_pump" not in steps:
        steps["ground_pump"] = _running(steps["ground_flow"], IDLE_SHARE)
    if "ground_heat" not in steps and {"ground_flow", "ground_inlet", "ground_outlet"} <= steps.keys():
        steps["ground_heat"] = _heat_from_flow(steps, brine_of(field).heat_capacity_j_per_kgk)
    powers = [steps[name] for name in ("heat_pump_electricity", "heat_pump_heat") if name in steps]
    compressor = steps.get("heat_pump_run") or (_running(powers[0], STANDBY_SHARE) if powers else None)
    running = {"ground_loop": steps.get("ground_pump"), "heat_pump_loop": compressor}
    columns = {
        kind.field: _average(name, steps[name], edges, running.get(kind.averaging), field)
        for name, kind in CATALOGUE.items()
        if name in steps
    }
    if len(outlets) > 1:
        each = [_average("ground_outlet", outlet, edges, running["ground_loop"], field) for outlet in outlets]
        columns["ground_outlet_c"] = _median(each)
        columns |= {outlet_column(number): values for number, values in enumerate(each, 1)}
    return columns


def _sum(one: Steps, other: Steps) -> Steps:
    """Unknown while either part is: a meter that is out does not read zero."""
    starts = merged_starts(one.starts, other.starts)
    return Steps(starts, one.at(starts) + other.at(starts))


def _average(name: str, steps: Steps, edges: Times, running: Steps | None, field: Borefield) -> Array:
    kind = CATALOGUE[name]
    if kind.averaging == "last":
        return tick_ends(steps, edges)
    means = tick_means(steps, edges, least_share=0.0 if kind.quantity == "temperature" else LEAST_KNOWN_SHARE)
    if kind.averaging == "sum":
        return (means * int(edges[1] - edges[0]) / SECOND).round(4)
    if running is not None:
        # Standing fluid serves only if the loop never ran; if it ran while the sensor was out, there is no reading.
        means = np.where(tick_means(running, edges) > 0, tick_means(steps, edges, running), means)
    if kind.quantity == "temperature":
        return _with_impossible_kept(means, steps, edges, limits_of(name, field, int(edges[1] - edges[0]) / SECOND))
    return means


def _with_impossible_kept(means: Array, steps: Steps, edges: Times, limits: Limits) -> Array:
    """An impossible reading stands for its whole tick: averaged with sound ones, it would pass for plausible."""
    impossible = (steps.values < limits.low) | (steps.values > limits.high)
    if not impossible.any():
        return means
    wrong = tick_means(Steps(steps.starts, np.where(impossible, steps.values, np.nan)), edges)
    return np.where(np.isnan(wrong), means, wrong)


def _running(steps: Steps, idle_share: float) -> Steps:
    size = np.abs(steps.values)
    usual = float(np.quantile(size[size > 0], 0.9)) if (size > 0).any() else 0.0
    return Steps(steps.starts, np.where(np.isnan(size), np.nan, size > idle_share * usual))


def _heat_from_flow(steps: dict[str, Steps], heat_capacity_j_per_kgk: float) -> Steps:
    """Row by row, because the mean of a product is not the product of the means."""
    needed = [steps[name] for name in ("ground_pump", "ground_flow", "ground_inlet", "ground_outlet")]
    starts = merged_starts(*(one.starts for one in needed))
    pump, flow, inlet_c, outlet_c = (one.at(starts) for one in needed)
    return Steps(starts, np.where(pump == 0, 0.0, flow * heat_capacity_j_per_kgk / 1000 * (inlet_c - outlet_c)))


def _median(columns: list[Array]) -> Array:
    """Of the sensors that have a reading."""
    ordered = np.sort(columns, axis=0)  # NaN goes last
    count = np.isfinite(ordered).sum(axis=0)
    every = np.arange(ordered.shape[1])
    return np.asarray((ordered[(count - 1) // 2, every] + ordered[count // 2, every]) / 2)
