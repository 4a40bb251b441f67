"""Turns a heat pump's curves, in any of their forms, into one table of full-load capacity and power."""

from functools import lru_cache

import numpy as np

from components.plant.heat_pump.performance import SINKS_C, SOURCES_C, Grid, PerformanceMap, full_load
from components.plant.heat_pump.settings import (
    KELVIN,
    CompressorPolynomials,
    Curves,
    EquationFit,
    HeatPump,
    LinearFit,
    RatedPoint,
)

TANG_REFERENCE_K = 283.0
COP_RANGE = (1.0, 12.0)  # holds a fit that is taken far from its data to what a machine can do

# Typical of a scroll compressor; they shape the curves around a rated point.
EXCHANGERS_K = 10.0  # the refrigerant's lift exceeds that between brine and water by this
LEAST_LIFT_K = 20.0  # the expansion valve needs a pressure difference
CAPACITY_PER_COLD_SIDE_K = 0.028
CAPACITY_PER_WARM_SIDE_K = {False: -0.004, True: -0.009}  # in heating, and in cooling

_SOURCE_C, _SINK_C = np.meshgrid(SOURCES_C, SINKS_C, indexing="ij")


def heating_table(heat_pump: HeatPump) -> PerformanceMap:
    """Full-load heat and compressor power, by entering brine and leaving water."""
    return _table(heat_pump.heating, heat_pump.rise_k, heat_pump.max_heat_kw, cooling=False)


def rated_kw(heat_pump: HeatPump) -> float:
    """The heat at full load at B0/W35: brine entering at 0 °C, and water leaving at 35 °C."""
    return full_load(heating_table(heat_pump), 0.0, 35.0)[0]


def full_loads(table: PerformanceMap, source_c: Grid, sink_c: Grid) -> tuple[Grid, Grid]:
    """`full_load` for arrays of temperatures."""
    x = np.clip(source_c - SOURCES_C[0], 0, len(SOURCES_C) - 1.000001)
    y = np.clip(sink_c - SINKS_C[0], 0, len(SINKS_C) - 1.000001)
    i, j = x.astype(int), y.astype(int)

    def bilinear(grid: Grid) -> Grid:
        low, high = (grid[row, j] + (y - j) * (grid[row, j + 1] - grid[row, j]) for row in (i, i + 1))
        return np.asarray(low + (x - i) * (high - low))

    return bilinear(table.capacity_kw), bilinear(table.power_kw)


def cooling_table(heat_pump: HeatPump) -> PerformanceMap | None:
    """Full-load cooling and compressor power, by entering brine and leaving water. None unless it is reversible."""
    return _table(heat_pump.cooling, heat_pump.rise_k, None, cooling=True) if heat_pump.cooling else None


@lru_cache(maxsize=16)
def _table(curves: Curves, rise_k: float, max_kw: float | None, *, cooling: bool) -> PerformanceMap:
    if curves.compressor:
        capacity_kw, power_kw = _from_compressor(curves.compressor, cooling)
    elif curves.equation_fit:
        capacity_kw, power_kw = _from_equation_fit(curves.equation_fit, cooling)
    elif curves.linear_fit:
        capacity_kw, power_kw = _from_linear_fit(curves.linear_fit, rise_k, cooling)
    else:
        capacity_kw, power_kw = _from_datasheet(curves.points, cooling)
    cop = np.clip(curves.cop_factor * capacity_kw / np.maximum(power_kw, 1e-9), *COP_RANGE)
    capacity_kw = np.clip(curves.capacity_factor * capacity_kw, 0, max_kw)
    return PerformanceMap(capacity_kw, capacity_kw / cop)


def _typical(source_c: Grid, sink_c: Grid, cooling: bool) -> tuple[Grid, Grid]:
    """How capacity and COP vary, each up to a factor: exponentially, and as Carnot's COP."""
    cold_c, warm_c = (sink_c, source_c) if cooling else (source_c, sink_c)
    capacity = np.exp(CAPACITY_PER_COLD_SIDE_K * cold_c + CAPACITY_PER_WARM_SIDE_K[cooling] * warm_c)
    useful_k = KELVIN + sink_c + (-0.5 if cooling else 0.5) * EXCHANGERS_K
    return capacity, useful_k / np.maximum(warm_c - cold_c + EXCHANGERS_K, LEAST_LIFT_K)


def _from_datasheet(points: tuple[RatedPoint, ...], cooling: bool) -> tuple[Grid, Grid]:
    """Interpolate the points' ratios to the typical shape, which then also fills gaps and edges."""
    source_c, sink_c, capacity_kw, cop = np.array(
        sorted((p.source_c, p.sink_c, p.capacity_kw, p.cop) for p in points)
    ).T

    def spread(ratio: Grid) -> Grid:
        sinks_c = np.unique(sink_c)
        by_sink = [np.interp(SOURCES_C, source_c[sink_c == at_c], ratio[sink_c == at_c]) for at_c in sinks_c]
        return np.array([np.interp(SINKS_C, sinks_c, by_source) for by_source in np.transpose(by_sink)])

    capacity_at_points, cop_at_points = _typical(source_c, sink_c, cooling)
    typical_capacity, typical_cop = _typical(_SOURCE_C, _SINK_C, cooling)
    table_kw = typical_capacity * spread(capacity_kw / capacity_at_points)
    return table_kw, table_kw / (typical_cop * spread(cop / cop_at_points))


def _from_compressor(fit: CompressorPolynomials, cooling: bool) -> tuple[Grid, Grid]:
    """EN 12900 polynomials in the evaporating (s) and condensing (d) temperature. Heat is evaporator plus power."""
    if cooling:
        s, d = _SINK_C - fit.sink_approach_k, _SOURCE_C + fit.source_approach_k
    else:
        s, d = _SOURCE_C - fit.source_approach_k, _SINK_C + fit.sink_approach_k
    d = np.maximum(d, s + LEAST_LIFT_K)
    terms = np.stack([np.ones_like(s), s, d, s * s, s * d, d * d, s**3, d * s * s, s * d * d, d**3], axis=-1)
    evaporator_kw, power_kw = (fit.count * terms @ np.array(watts) / 1000 for watts in (fit.evaporator_w, fit.power_w))
    return (evaporator_kw if cooling else evaporator_kw + power_kw), power_kw


def _from_equation_fit(fit: EquationFit, cooling: bool) -> tuple[Grid, Grid]:
    """Laferrière and Cimmino (2019), Equations 1 to 4."""
    source, dry, wet = (
        (KELVIN + at_c) / TANG_REFERENCE_K for at_c in (_SOURCE_C, _SINK_C, _SINK_C - fit.wet_bulb_depression_k)
    )

    def ratio(coefficients: tuple[float, ...], *room: Grid) -> Grid:
        terms = np.broadcast_arrays(1.0, *room, source, fit.air_flow_ratio, fit.source_flow_ratio)
        return np.asarray(np.stack(terms, axis=-1) @ np.array(coefficients))

    if cooling:
        return fit.capacity_kw * ratio(fit.capacity, dry, wet), fit.power_kw * ratio(fit.power, wet)
    return fit.capacity_kw * ratio(fit.capacity, dry), fit.power_kw * ratio(fit.power, dry)


def _from_linear_fit(fit: LinearFit, rise_k: float, cooling: bool) -> tuple[Grid, Grid]:
    """Cupeiro Figueroa et al. (2020), Equation 13, with the nominal evaporator temperature in both lines."""
    return_c = _SINK_C + rise_k if cooling else _SINK_C - rise_k
    condenser_kw, evaporator_kw = (
        (nominal + by_source * (_SOURCE_C - fit.source_c) + by_return * (return_c - fit.return_c)) / 1000
        for nominal, by_source, by_return in (fit.condenser_w, fit.evaporator_w)
    )
    return (evaporator_kw if cooling else condenser_kw), condenser_kw - evaporator_kw
