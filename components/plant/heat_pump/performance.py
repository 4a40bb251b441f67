"""A heat pump's full-load capacity and power at given temperatures, from the ground or from outdoor air.

At part load both scale alike, but for `part_load_factor`. The functions use only scalars, so that they compile.
"""

import math
from typing import NamedTuple

import numpy as np

from components.plant.heat_pump.settings import AirSource
from components.quantities import Array

Grid = Array

LOWEST_SOURCE_C = -45.0
LOWEST_SINK_C = 0.0
SOURCES_C = np.arange(LOWEST_SOURCE_C, 61.0)  # both axes step by 1 K
SINKS_C = np.arange(LOWEST_SINK_C, 81.0)

WORST_FROST_C = -1.0  # colder air holds less water
FROST_FADES_K = 25.0
DEFROST_DRAW = 0.5  # the reversed cycle takes this share of the heating capacity back from the building


class PerformanceMap(NamedTuple):
    """Indexed by source and sink. In cooling, the capacity is the heat taken from the building."""

    capacity_kw: Grid
    power_kw: Grid


class AirSide(NamedTuple):
    """`AirSource` in plain numbers."""

    approach_k: float
    defrost_below_c: float
    worst_defrost_share: float


def air_side(air: AirSource) -> AirSide:
    return AirSide(air.approach_k, air.defrost_below_c, air.defrost_minutes / air.defrost_every_minutes)


def _bilinear(grid: Grid, x: float, y: float) -> float:
    i, j = int(x), int(y)
    low = grid[i, j] + (y - j) * (grid[i, j + 1] - grid[i, j])
    high = grid[i + 1, j] + (y - j) * (grid[i + 1, j + 1] - grid[i + 1, j])
    return float(low + (x - i) * (high - low))


def full_load(table: PerformanceMap, source_c: float, sink_c: float) -> tuple[float, float]:
    """Capacity and compressor power in kW, for brine entering at `source_c` and water leaving at `sink_c`.

    The table is interpolated bilinearly. Beyond its edge, the edge's value holds.
    """
    sources, sinks = table.capacity_kw.shape
    x = min(max(source_c - LOWEST_SOURCE_C, 0.0), sources - 1.000001)
    y = min(max(sink_c - LOWEST_SINK_C, 0.0), sinks - 1.000001)
    return _bilinear(table.capacity_kw, x, y), _bilinear(table.power_kw, x, y)


def part_load_factor(at_least: float, least_share: float, share: float) -> float:
    """The factor on the COP at `share` of full load: linear from `at_least` at `least_share` to 1 at full load."""
    if share >= 1 or at_least == 1:
        return 1.0
    return 1 + (at_least - 1) * min((1 - share) / max(1 - least_share, 1e-9), 1.0)


def start_up_factor(start_up_s: float, run_s: float, step_s: float) -> float:
    """The share of the steady heat from the source that is reached in the step that begins `run_s` after a start.

    This is the step's mean of `1 - exp(-t / start_up_s)`, the first-order model of cycling losses.
    """
    return 1 - start_up_s / step_s * math.exp(-run_s / start_up_s) * (1 - math.exp(-step_s / start_up_s))


def defrost_share(air: AirSide, outdoor_c: float) -> float:
    """The share of the running time spent defrosting: linear from 0 at `defrost_below_c` to its worst, and back."""
    onset = (air.defrost_below_c - outdoor_c) / (air.defrost_below_c - WORST_FROST_C)
    fading = 1 - (WORST_FROST_C - outdoor_c) / FROST_FADES_K
    return air.worst_defrost_share * max(min(onset, fading), 0.0)


def full_load_on_air(
    table: PerformanceMap, air: AirSide, outdoor_c: float, sink_c: float, cooling: bool
) -> tuple[float, float]:
    """`full_load` with outdoor air as the source, as a mean over the defrost cycle. The fan is not included.

    Air counts as brine that is `approach_k` colder, or in cooling warmer.
    """
    if cooling:
        return full_load(table, outdoor_c + air.approach_k, sink_c)
    capacity_kw, power_kw = full_load(table, outdoor_c - air.approach_k, sink_c)
    return capacity_kw * (1 - (1 + DEFROST_DRAW) * defrost_share(air, outdoor_c)), power_kw
