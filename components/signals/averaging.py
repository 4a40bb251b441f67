"""From signals that change at any moment to one value for each tick, as `Measurements` defines them."""

from collections.abc import Mapping, Sequence

import numpy as np

from components.borefield.settings import Borefield
from components.quantities import Array
from components.signals.catalogue import CATALOGUE
from components.signals.limits import Limits, limits_of
from components.signals.settings import is_summed
from components.signals.steps import Steps, combined, tick_ends, tick_means, tick_sums
from components.tables.table import SECOND, Times

LEAST_KNOWN_SHARE = 0.5  # of a tick, for the mean of a power or flow to count


def outlet_column(number: int) -> str:
    return f"ground_outlet_{number}_c"


def joined(name: str, sensors: Sequence[Steps]) -> Steps:
    """Several sensors as one signal. A sum is unknown while any part is: a meter that is out does not read zero."""
    if len(sensors) == 1:
        return sensors[0]
    if is_summed(name):
        return combined(lambda *parts: np.sum(parts, axis=0), *sensors)
    if CATALOGUE[name].is_state:
        return combined(lambda *parts: np.where(np.fmax.reduce(parts) == 1, 1.0, np.max(parts, axis=0)), *sensors)
    return combined(lambda *parts: _median(parts), *sensors)


def average_into_ticks(
    signals: Mapping[str, Steps], outlets: Sequence[Steps], compressor: Steps | None, edges: Times, field: Borefield
) -> dict[str, Array]:
    """Columns by field of `Measurements`. Several `outlets` also get a column each.

    `compressor` is 1 while it runs, and weighs the heat pump's temperatures as `ground_pump` weighs the brine's.
    """
    loops = {"ground_loop": signals.get("ground_pump"), "heat_pump_loop": compressor}
    running = {loop: (steps, tick_means(steps, edges) > 0) for loop, steps in loops.items() if steps}

    def average(name: str, steps: Steps) -> Array:
        kind, step = CATALOGUE[name], int(edges[1] - edges[0])
        if kind.averaging == "last":
            return tick_ends(steps, edges)
        if kind.averaging == "sum":
            sums, known = tick_sums(steps, edges)
            return np.where(known >= LEAST_KNOWN_SHARE * step, sums / SECOND, np.nan).round(4)
        means = tick_means(steps, edges, least_share=0.0 if kind.quantity == "temperature" else LEAST_KNOWN_SHARE)
        if kind.averaging in running:
            # Standing fluid serves only if the loop never ran; if it ran while the sensor was out, there is no reading.
            weights, has_run = running[kind.averaging]
            means = np.where(has_run, tick_means(steps, edges, weights), means)
        if kind.quantity == "temperature":
            return _with_impossible_kept(means, steps, edges, limits_of(name, field, step / SECOND))
        return means

    columns = {kind.field: average(name, signals[name]) for name, kind in CATALOGUE.items() if name in signals}
    if len(outlets) > 1:
        each = [average("ground_outlet", outlet) for outlet in outlets]
        columns["ground_outlet_c"] = _median(each)
        columns |= {outlet_column(number): values for number, values in enumerate(each, 1)}
    return columns


def _with_impossible_kept(means: Array, steps: Steps, edges: Times, limits: Limits) -> Array:
    """An impossible reading stands for its whole tick: averaged with sound ones, it would pass for plausible."""
    impossible = (steps.values < limits.low) | (steps.values > limits.high)
    if not impossible.any():
        return means
    wrong = tick_means(Steps(steps.starts, np.where(impossible, steps.values, np.nan)), edges)
    return np.where(np.isnan(wrong), means, wrong)


def _median(columns: Sequence[Array]) -> Array:
    """Of the sensors that have a reading."""
    ordered = np.sort(columns, axis=0)  # NaN goes last
    count = np.isfinite(ordered).sum(axis=0)
    every = np.arange(ordered.shape[1])
    return np.asarray((ordered[(count - 1) // 2, every] + ordered[count // 2, every]) / 2)
