"""Finds the cheapest hourly stop temperatures of the hot water cylinder, by forward dynamic programming.

Each path carries the cylinder's layers under its thermostat. A coil in the bottom lifts the coldest water first, so a
charge takes `sum(work(stop) - work(layer))` of electricity, where `work` integrates a layer's heat over the COP.
The functions use only loops and scalars, so that they compile.
"""

from typing import NamedTuple

from components.controllers.planning.handles.laws import looked_up
from components.plant.tank.physics import TankModel, stand
from components.plant.tank.taps import draw_slowly
from components.quantities import HOUR_S, Array

COST, WORTH, FIRST, CHANGES, LAYERS = range(5)  # a path's end; FIRST is the level with which it began
BINS = 24  # of stored heat, from mains water to the highest stop temperature
PARTS = 3  # of a step, in each of which the thermostat is asked
NONE = 1e30


class ChargingProblem(NamedTuple):
    """The arrays from `hours` on are by step. Prices and penalties are in one unit."""

    tank: TankModel
    sensor: int  # the thermostat's layer
    band_k: float
    taps_c: float
    mains_c: float
    least_top_c: float
    stops_c: Array  # the levels to choose from, in rising order
    now: int  # the level that the plant holds
    own: int  # and its own, to which it can always be handed back
    work_kwh: Array  # for one layer, by whole °C
    start_kwh: float  # lost in each charge
    change: float
    short: float  # for a kelvin-hour of the top below its least
    work_value: float  # of a kWh of work that is stored
    hours: Array
    use_kwh: Array
    price: Array
    blocked: Array
    changes_left: Array  # from now until the step


def first_level(problem: ChargingProblem, nodes: Array, best: Array, trial: Array) -> int:
    """The level with which the cheapest path begins, or -1 if there is none.

    `nodes` has two rows of `level * BINS + bin` paths, which take turns, and the present state in its first slot.
    `best` and `trial` are scratch: one number for each bin, and one path.
    """
    levels, winner = len(problem.stops_c), -1
    for step in range(len(problem.hours)):
        before, after = nodes[step % 2], nodes[1 - step % 2]
        for slot in range(levels * BINS):
            after[slot, WORTH] = NONE
        for slot in range(levels * BINS if step else 1):
            node, was = before[slot], slot // BINS if step else problem.now
            if node[WORTH] >= NONE:
                continue
            leads, affords = step == 0 or node[WORTH] == best[slot % BINS], node[CHANGES] < problem.changes_left[step]
            for level in range(levels):
                if level == was or (leads and (affords or level == problem.own)):
                    _copy(node, trial)
                    trial[FIRST] = node[FIRST] if step else level
                    trial[CHANGES] += level != was
                    trial[COST] += problem.change * (level != was)
                    end = after[level * BINS + _advance(problem, step, problem.stops_c[level], trial)]
                    if trial[WORTH] < end[WORTH]:
                        _copy(trial, end)
        winner, least = -1, NONE
        best.fill(NONE)
        for slot in range(levels * BINS):
            best[slot % BINS] = min(best[slot % BINS], after[slot, WORTH])
            if after[slot, WORTH] < least:
                winner, least = int(after[slot, FIRST]), after[slot, WORTH]
    return winner


def _copy(source: Array, target: Array) -> None:
    for field in range(len(source)):
        target[field] = source[field]


def _advance(problem: ChargingProblem, step: int, stop_c: float, node: Array) -> int:
    """Take a path through one step, and give its bin."""
    layers_c, hours = node[LAYERS:], problem.hours[step]
    for part in range(PARTS + 1):
        if layers_c[problem.sensor] <= stop_c - problem.band_k and not problem.blocked[step]:
            node[COST] += problem.price[step] * (problem.start_kwh + _charge(problem, layers_c, stop_c))
        if part < PARTS:
            wanted_kj = problem.use_kwh[step] * HOUR_S / PARTS
            draw_slowly(problem.tank, layers_c, wanted_kj, problem.taps_c, problem.mains_c)
            node[COST] += problem.short * hours / PARTS * max(problem.least_top_c - layers_c[0], 0.0)
    stand(problem.tank, layers_c, hours * HOUR_S)
    work_kwh = mean_c = 0.0
    for layer_c in layers_c:
        work_kwh, mean_c = work_kwh + looked_up(problem.work_kwh, layer_c), mean_c + layer_c / len(layers_c)
    node[WORTH] = node[COST] - problem.work_value * work_kwh
    return min(max(int(BINS * (mean_c - problem.mains_c) / (problem.stops_c[-1] - problem.mains_c)), 0), BINS - 1)


def _charge(problem: ChargingProblem, layers_c: Array, stop_c: float) -> float:
    """Lift all cooler layers to `stop_c`, and give the electricity."""
    work_kwh, full_kwh = 0.0, looked_up(problem.work_kwh, stop_c)
    for layer in range(len(layers_c)):
        if layers_c[layer] < stop_c:
            work_kwh += full_kwh - looked_up(problem.work_kwh, layers_c[layer])
            layers_c[layer] = stop_c
    return work_kwh
