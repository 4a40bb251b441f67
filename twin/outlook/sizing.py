"""The borehole length that keeps the brine within both of its limits."""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from bus.errors import InputError
from components.borefield.fluids import brine_limits_c
from components.borefield.g_function import line_g_function
from components.borefield.model import GroundModel
from components.borefield.settings import Borefield
from components.quantities import Array
from twin.api import Files
from twin.calibration.free_run import Excitation
from twin.calibration.ground import field_with
from twin.calibration.typical_year import YEAR_DAYS, TypicalYear, typical_year
from twin.outlook.load import check_years, design_load, is_one_year, simulated_year
from twin.outlook.projection import AT_REST, Projection, running_w_per_m, undisturbed_c, viscosity_k
from twin.outlook.warnings import viscosity_warnings
from twin.site.file import Overrides, load_site, with_overrides
from twin.site.model import Site

_SHORTEST_M, _LONGEST_M = 5.0, 2000.0
_USUAL_W_PER_M = 40.0
_DEEP_M = 400.0
_MOST_TRIALS = 25
_MOST_SIMULATIONS, _SAME_LOAD_SHARE = 4, 0.03

_Outlets = Callable[[GroundModel, TypicalYear, datetime, int], Array]


@dataclass(frozen=True)
class Sizing:
    """Lengths are those of one borehole. Unequal ones keep their proportions, and these are then their mean."""

    site: str
    years: int
    load_from: Literal["design load", "simulation"]
    boreholes: int
    length_m: float
    steady_length_m: float  # without the heat that the borehole itself stores, as most sizing tools reckon
    total_length_m: float
    limit: Literal["lower", "upper"]  # the one that decides `length_m`
    limit_year: int  # in which it is reached
    outlet_min_c: float
    outlet_max_c: float
    warnings: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return asdict(self)


def size(site: str | Path | Site, load: Files = (), *, years: int = 30, overrides: Overrides = ()) -> Sizing:
    """The shortest boreholes whose outlet stays within the limits for `years`, from undisturbed ground and year 1 on.

    `load` is a year of ground load. Without it the site's year is simulated, and again at the length found, since a
    heat pump takes more from warmer brine.
    """
    check_years(years)
    given = load_site(site, overrides)
    loaded = with_overrides(given, {"borefield.earlier_load": [], "borefield.unlogged_load": {}})
    field = loaded.borefield
    low_c, high_c = brine_limits_c(field)
    if not low_c < field.ground.temperature_c < high_c:
        raise InputError(
            f"borefield: no length will do, since the ground's {field.ground.temperature_c:g} °C is not between the "
            f"brine's limits of {low_c:.1f} and {high_c:.1f} °C. Check brine_min_c, brine_max_c and the fluid."
        )
    trial_m = field.mean_length_m
    for _ in range(_MOST_SIMULATIONS):
        if load:
            drive = design_load(loaded, load)
        else:
            trial = _with_length(field, trial_m)
            drive = Excitation.of(trial, simulated_year(loaded.model_copy(update={"borefield": trial})))
        search = _Search(field, drive, years)
        length_m = search.length_m(_outlets_c, None if load else trial_m, draft=True)
        if is_settled := bool(load) or abs(length_m / trial_m - 1) < _SAME_LOAD_SHARE:
            break
        trial_m = length_m

    length_m = search.length_m(_outlets_c, length_m, draft=False)  # to agree with an outlook to the last digit
    outlet_c = search.outlets_c(_outlets_c, length_m, False)
    side, year = np.unravel_index(search.shares(outlet_c).argmax(), (2, years))
    return Sizing(
        site=loaded.name,
        years=years,
        load_from="design load" if load else "simulation",
        boreholes=field.count,
        length_m=length_m,
        steady_length_m=search.length_m(_steady_outlets_c, length_m, draft=True),
        total_length_m=round(field.count * length_m, 1),
        limit="upper" if side else "lower",
        limit_year=int(year) + 1,
        outlet_min_c=float(outlet_c.min()),
        outlet_max_c=float(outlet_c.max()),
        warnings=tuple(_warnings(given.borefield, drive, search.year, length_m, float(outlet_c.min()), is_settled)),
    )


class _Search:
    def __init__(self, field: Borefield, drive: Excitation, years: int) -> None:
        self._field, self._start, self._years = field, drive.start, years
        self.year = typical_year(drive)
        if not self.year.counted.any():
            raise InputError("The ground takes no load in that year, so there is nothing to size.")
        self.outlets_c = cache(self._outlets_c)

    def _outlets_c(self, outlets: _Outlets, length_m: float, draft: bool) -> Array:
        """Each year's lowest and highest."""
        model = GroundModel(_with_length(self._field, length_m), keep=False, draft=draft)
        outlet_c = outlets(model, self.year, self._start, self._years)
        return np.array([outlet_c.min(axis=1), outlet_c.max(axis=1)])

    def shares(self, outlet_c: Array) -> Array:
        """How much of the way from the ground's temperature to each limit the outlet goes."""
        ground_c = self._field.ground.temperature_c
        return np.asarray((outlet_c - ground_c) / (np.array(brine_limits_c(self._field))[:, None] - ground_c))

    def length_m(self, outlets: _Outlets, first_m: float | None, *, draft: bool) -> float:
        """To 0.1 m, by the secant method on logarithms: that share goes nearly as one over the length."""
        usual_m = 1000 * float(np.abs(self.year.heat_kw).max()) / _USUAL_W_PER_M / self._field.count
        trial_m, slope, last = first_m or min(max(round(usual_m), 20), 300), -1.0, None
        holding_m, failing_m = math.inf, 0.0
        for _ in range(_MOST_TRIALS):
            excess = math.log(max(float(self.shares(self.outlets_c(outlets, trial_m, draft)).max()), 1e-3))
            holding_m, failing_m = (holding_m, trial_m) if excess > 0 else (trial_m, failing_m)
            if last:
                slope = min(max((excess - last[1]) / math.log(trial_m / last[0]), -3.0), -0.1)
            last, aim_m = (trial_m, excess), trial_m * math.exp(-excess / slope)
            trial_m = min(max(math.ceil(10 * aim_m) / 10, round(failing_m + 0.1, 1), _SHORTEST_M), _LONGEST_M)
            if failing_m >= _LONGEST_M or holding_m - failing_m < 0.15 or (trial_m >= holding_m and excess <= 0):
                break
            if trial_m >= holding_m:
                trial_m = round((failing_m + holding_m) / 2, 1)
        if holding_m == math.inf:
            raise InputError(
                f"Not even boreholes of {failing_m:,.0f} m keep the brine's limits. Check that the load is in kW, "
                "or has its unit in its heading. If so, the field needs more boreholes, or wider limits."
            )
        return holding_m


def _with_length(field: Borefield, length_m: float) -> Borefield:
    """The neighbours keep theirs."""
    factor, lengths_m = length_m / field.mean_length_m, {"borefield.length_m": length_m}
    for name, axes, scale in (("boreholes", field.axes, factor), ("neighbours", field.neighbour_axes, 1.0)):
        if getattr(field, name):
            lengths_m |= {
                f"borefield.{name}.{i}.length_m": max(scale * axis.length_m, 1.0) for i, axis in enumerate(axes, 1)
            }
    return field_with(field, lengths_m)


def _outlets_c(model: GroundModel, year: TypicalYear, start: datetime, years: int) -> Array:
    return Projection(model, year, start).brine_c(AT_REST, years)[1]


def _steady_outlets_c(model: GroundModel, year: TypicalYear, start: datetime, years: int) -> Array:
    """At each tick's end, by superposition of the g-function, with Rb as a plain resistance at nominal flow."""
    field, ticks = model.field, years * len(year.heat_kw)
    g = line_g_function(field, np.linspace(year.step_s, ticks * year.step_s, ticks))
    steps_w_per_m = np.diff(np.tile(1000 * year.heat_kw / field.total_length_m, years), prepend=0.0)
    transform = partial(rfft, n=(points := next_fast_len(2 * ticks)))
    wall_k = irfft(transform(steps_w_per_m) * transform(g), points)[:ticks] / (
        2 * np.pi * field.ground.conductivity_w_per_mk
    )
    w_per_m, flow = running_w_per_m(model, year), field.nominal_flow_kg_per_s
    fluid_c = undisturbed_c(model, year, start, years) + wall_k.reshape(years, -1)[:, year.counted]
    fluid_c += w_per_m * model.resistance.at(flow).effective
    if field.fluid.follows_temperature:
        at_ground = [kind._replace(viscosity_c=None) for kind in year.pumping]
        fluid_c += viscosity_k(model, replace(year, pumping=at_ground), fluid_c)
    return np.asarray(fluid_c - w_per_m / (2 * model.resistance.capacity_rate_w_per_mk(flow)))


def _warnings(
    field: Borefield, drive: Excitation, year: TypicalYear, length_m: float, coldest_c: float, is_settled: bool
) -> Iterator[str]:
    if not is_settled:
        yield "The simulated load still changed with the length. Simulate the result before you rely on it."
    if not is_one_year(drive) or YEAR_DAYS - year.logged_days >= 7:
        yield "The load is not one whole year. Its last 365 days were used, with like days for any that are missing."
    if not {"brine_min_c", "brine_max_c"} <= field.model_fields_set:
        low_c, high_c = brine_limits_c(field)
        yield (
            f"The brine's limits are taken as {low_c:.1f} and {high_c:.1f} °C. "
            "Set both borefield.brine_min_c and brine_max_c to use your own."
        )
    if field.has_past_load:
        yield "The site's earlier load is left out: a sizing begins on undisturbed ground."
    if length_m > _DEEP_M:
        yield f"Few rigs drill beyond {_DEEP_M:.0f} m, and the ground is warmer there. Try more boreholes."
    if length_m <= _SHORTEST_M:
        yield f"Even {_SHORTEST_M:.0f} m will do, the least that is tried. Check the load's unit, or drill fewer."
    if field.resistance_mk_per_w is None:
        model = GroundModel(_with_length(field, length_m), keep=False, draft=True)
        yield from viscosity_warnings(model, year, field.ground.temperature_c, coldest_c)
