"""Carries the borefield on for decades, under the load of its last year."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from bus.errors import InputError
from components.borefield.fluids import brine_limits_c
from components.borefield.model import SLOW_BIAS, STATES, GroundModel
from components.borefield.settings import Borefield
from components.quantities import DAY_S, Z_90, Array
from twin.api import Files
from twin.calibration.free_run import Excitation, run_free
from twin.calibration.history import ScreenedLog, read_history
from twin.calibration.typical_year import YEAR_DAYS, TypicalYear, typical_year
from twin.outlook.band import neighbours
from twin.outlook.projection import Projection
from twin.outlook.result import Balance, Limit, Outlook, Year
from twin.running.assembly import Assembly
from twin.running.logs import read_recording
from twin.running.specification import MAX_YEARS, Specification, simulated_period, years_later
from twin.running.twin import Options, run_twin
from twin.site.file import Overrides, load_site, with_overrides
from twin.site.model import Site

_SHORTEST_STEP_S = 900.0  # a year of shorter ticks takes long, and the brine's extremes last longer than this
_ANCHOR_S = 30 * DAY_S
_LARGE_BIAS_K = 1.0
_EXTRACTION, _INJECTION, _REGENERATION = np.eye(3)


def outlook(site: str | Path | Site, logs: Files = (), *, years: int = 30, overrides: Overrides = ()) -> Outlook:
    """From the end of logs or of a run's folder. Without any, a simulated year is the first, and is repeated."""
    if not 1 <= years <= MAX_YEARS:
        raise InputError(f"--years {years}: give a whole number from 1 to {MAX_YEARS}.")
    loaded = load_site(site, overrides)
    coarse = with_overrides(loaded, {"step_minutes": max(loaded.step_s, _SHORTEST_STEP_S) / 60})
    if logs:
        return outlook_on(loaded, read_history(coarse, logs), years)
    if not (loaded.heat_pump and loaded.building):
        raise InputError(f"{loaded.name}: it has no [heat_pump] and [building] to simulate. Give a log of its load.")
    return outlook_on(loaded, _simulated_year(coarse), years, simulated=True)


def _simulated_year(site: Site) -> ScreenedLog:
    """A lean run, except that it keeps its ticks."""
    site = with_overrides(site, {"recording.keep_days": YEAR_DAYS + 1})
    period = simulated_period(site, None, YEAR_DAYS, None)
    with TemporaryDirectory(prefix="geotwin-") as folder:
        specification = Specification(site=site, mode="simulated", period=period, folder=Path(folder), lean=True)
        run_twin(Assembly(specification), Options())
        return ScreenedLog(read_recording(site, [folder]).ticks, site.step_s)


def outlook_on(site: Site, history: ScreenedLog, years: int, *, simulated: bool = False) -> Outlook:
    drive, ends = Excitation.of(site.borefield, history), pd.DatetimeIndex(history.readings.index)
    if drive.heat_known.sum() * drive.step_s < DAY_S or not drive.heat_kw.any():
        raise InputError(
            "The log gives the heat to or from the ground for less than a day. An outlook needs more, best a year. "
            "If the log is longer, [signals] must give ground_heat, or ground_flow with inlet and outlet."
        )
    year = typical_year(drive)
    if not any(pumping.parts_running for pumping in year.pumping):
        raise InputError("The brine pump never runs in the log's last year. Check ground_flow and ground_pump.")
    past = None if simulated else drive
    future = _Future.of(site.borefield, past, year)
    extremes_c = future.extremes_c(years)
    shifts_k = [_Future.of(field, past, year).extremes_c(years) - extremes_c for field in neighbours(site)]
    margins_k = Z_90 * np.sqrt(sum((shift**2 for shift in shifts_k), np.zeros_like(extremes_c)))

    start = ends[0] - timedelta(seconds=drive.step_s) if simulated else ends[-1]
    extracted_kwh, injected_kwh = (year.energy_kwh(np.maximum(side * year.heat_kw, 0)) for side in (-1, 1))
    low_c, high_c = brine_limits_c(site.borefield)
    return Outlook(
        site=site.name,
        load_from="simulation" if simulated else "log",
        band_from="calibration" if site.calibration.fitted else "assumed",
        years=tuple(_years(start.to_pydatetime().astimezone(ZoneInfo(site.timezone)), extremes_c, margins_k)),
        balance=Balance(extracted_kwh, injected_kwh, injected_kwh - extracted_kwh),
        lower_limit=future.limit(low_c, -1, margins_k[2], extracted_kwh, year.energy_kwh(year.regeneration_kw)),
        upper_limit=future.limit(high_c, 1, margins_k[3], injected_kwh, None),
        warnings=tuple(_warnings(site, year, float(future.state[SLOW_BIAS]))),
    )


@dataclass(frozen=True)
class _Future:
    """One field's, from one state."""

    projection: Projection
    state: Array
    undisturbed_c: float

    @classmethod
    def of(cls, field: Borefield, past: Excitation | None, year: TypicalYear) -> "_Future":
        """The model is held to the log's last month of readings, so that the outlook begins where the plant is."""
        model = GroundModel(field, keep=False)
        state = model.start_state()
        if past is not None:
            fluid_c, state = run_free(model, past)
            errors_k = (past.fluid_c - fluid_c)[np.isfinite(past.fluid_c)]
            state[SLOW_BIAS] = errors_k[-round(_ANCHOR_S / past.step_s) :].mean() if len(errors_k) else 0.0
        loads_kw = np.column_stack([np.minimum(year.heat_kw, 0), np.maximum(year.heat_kw, 0), year.regeneration_kw])
        return cls(Projection(model, year, loads_kw), state, model.undisturbed_c)

    def extremes_c(self, years: int) -> Array:
        """Rows of each year's lowest and highest brine, and lowest and highest outlet."""
        rises_k = (
            self.projection.rises_k(at, self.state, _EXTRACTION + _INJECTION, years) for at in ("fluid", "outlet")
        )
        return np.array([self.undisturbed_c + end for k in rises_k for end in (k.min(axis=1), k.max(axis=1))])

    def limit(
        self, limit_c: float, side: int, margin_k: Array, load_kwh: float, regeneration_kwh: float | None
    ) -> Limit:
        """`side` is -1 for the lower limit and 1 for the upper. `regeneration_kwh` is that of one kilowatt."""
        years, rises_k = len(margin_k), self.projection.rises_k
        beyond_k = side * (
            self.undisturbed_c + rises_k("outlet", self.state, _EXTRACTION + _INJECTION, years) - limit_c
        )

        def needed(remedy: Array) -> float | None:
            crossed = beyond_k > 0
            relief_k = -side * rises_k("outlet", np.zeros(STATES), remedy, years)[crossed]
            return float((beyond_k[crossed] / relief_k).max(initial=0.0)) if (relief_k > 1e-12).all() else None

        less = needed(-(_EXTRACTION if side < 0 else _INJECTION))
        less = None if less is None or less > 1 else less
        regeneration_kw = needed(_REGENERATION) if regeneration_kwh else None
        worst_k = beyond_k.max(axis=1)
        return Limit(
            limit_c=limit_c,
            first_year=_first_year(worst_k > 0),
            earliest_year=_first_year(worst_k + margin_k > 0),
            less_load_fraction=less,
            less_load_kwh=less and less * load_kwh,
            regeneration_kwh=regeneration_kw and regeneration_kwh and regeneration_kw * regeneration_kwh,
        )


def _first_year(crossed: Array) -> int | None:
    return int(crossed.argmax()) + 1 if crossed.any() else None


def _years(start: datetime, extremes_c: Array, margins_k: Array) -> Iterator[Year]:
    for i, (extremes, margins) in enumerate(zip(extremes_c.T.tolist(), margins_k.T.tolist(), strict=True)):
        lowest_c, highest_c, outlet_min_c, outlet_max_c = extremes
        yield Year(
            year=i + 1,
            start=years_later(start, i).date(),
            brine_min_c=lowest_c,
            brine_min_low_c=lowest_c - margins[0],
            brine_min_high_c=lowest_c + margins[0],
            brine_max_c=highest_c,
            brine_max_low_c=highest_c - margins[1],
            brine_max_high_c=highest_c + margins[1],
            outlet_min_c=outlet_min_c,
            outlet_max_c=outlet_max_c,
        )


def _warnings(site: Site, year: TypicalYear, bias_k: float) -> Iterator[str]:
    if (borrowed := YEAR_DAYS - year.logged_days) >= 7:
        text = f"The log lacks {borrowed:.0f} days of the year; logged days of like season stand in for them."
        yield text + (
            " So little of the year gives a rough guess, far less sure than its band." if borrowed > 200 else ""
        )
    if not site.calibration.fitted:
        yield "The site is not calibrated, so the band rests on assumed errors. `geotwin calibrate` measures them."
    if abs(bias_k) > _LARGE_BIAS_K:
        yield f"The log's last month lies {bias_k:+.1f} K from the model. That offset is kept; calibrate first."
