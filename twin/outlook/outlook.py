"""Carries the borefield on for decades, under the load of its logged years."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from bus.errors import InputError
from components.borefield.fluids import brine_limits_c
from components.quantities import DAY_S, Array
from twin.api import Files
from twin.calibration.free_run import Excitation
from twin.calibration.ground import field_with
from twin.calibration.history import ScreenedLog, read_history
from twin.calibration.past import assumed_past
from twin.calibration.typical_year import TypicalYear, logged_years
from twin.outlook.band import margins_k
from twin.outlook.future import Future, Start, mean_extremes_c
from twin.outlook.load import check_years, coarse, design_load, is_one_year, listed, simulated_year
from twin.outlook.projection import AT_REST, EXTRACTION, INJECTION, REGENERATION
from twin.outlook.result import Balance, Limit, Outlook, Year
from twin.outlook.warnings import outlook_warnings
from twin.running.specification import years_later
from twin.site.file import Overrides, load_site
from twin.site.model import Site


def outlook(
    site: str | Path | Site, logs: Files = (), *, years: int = 30, overrides: Overrides = (), design: bool | None = None
) -> Outlook:
    """The brine's lowest and highest temperature in each of the next `years`, with 90 % bands.

    It continues from the end of `logs`, which may be a run's folder. With `design`, they are a year of load that is
    itself year 1; so is the simulated year that is used without logs. By default, a year of load is a design if it has
    no brine temperatures and the site gives no earlier load. `site` and `overrides` are as for `load_site`.
    """
    check_years(years)
    loaded = load_site(site, overrides)
    if not logs:
        return outlook_on(loaded, simulated_year(loaded), years, simulated=True)
    is_load_table = not any(loaded.signals.sensors()) and Path(listed(logs)[0]).is_file()
    if not (design or (is_load_table and design is None)):
        drive = Excitation.of(loaded.borefield, read_history(coarse(loaded), logs))
        if design is False or not _looks_like_a_design(loaded, drive):
            return _outlook(loaded, drive, years, "log")
    return _outlook(loaded, design_load(loaded, logs), years, "design load")


def outlook_on(site: Site, history: ScreenedLog, years: int, *, simulated: bool = False) -> Outlook:
    return _outlook(site, Excitation.of(site.borefield, history), years, "simulation" if simulated else "log")


def _looks_like_a_design(site: Site, drive: Excitation) -> bool:
    has_a_past = site.borefield.has_past_load or (site.borefield.age_days(drive.start) or 0) > 0
    return is_one_year(drive) and not (np.isfinite(drive.fluid_c).any() or has_a_past)


def _outlook(
    site: Site, drive: Excitation, years: int, load_from: Literal["log", "design load", "simulation"]
) -> Outlook:
    if drive.heat_known.sum() * drive.step_s < DAY_S or not drive.heat_kw.any():
        raise InputError(
            "The log gives the heat to or from the ground for less than a day. An outlook needs more, best a year. "
            "If the log is longer, [signals] must give ground_heat, or ground_flow with inlet and outlet."
        )
    field, is_history = site.borefield, load_from == "log"
    if field.commissioned:
        field = field_with(field, assumed_past(field, drive))
    start, logged = Start(field, drive, is_history), logged_years(drive)
    if not logged[0].counted.any():
        raise InputError("The brine pump never runs in the log's last year. Check ground_flow and ground_pump.")
    logged = [start.misfit.confirmed(year) if start.misfit else year for year in logged if year.counted.any()]
    futures = [Future(start, year, years) for year in logged]
    extremes_c, margins = (
        mean_extremes_c(futures),
        margins_k(start, futures, drive, is_history, site.calibration.fitted),
    )

    check = start.misfit.check() if start.misfit else None
    advises = check is None or check.passed
    extracted_kwh, injected_kwh = (_yearly_kwh(logged, side) for side in (-1, 1))
    low_c, high_c = brine_limits_c(field)
    return Outlook(
        site=site.name,
        load_from=load_from,
        band_from="calibration" if site.calibration.fitted else "assumed",
        years=tuple(_years(start.time.astimezone(ZoneInfo(site.timezone)), extremes_c, margins[0])),
        balance=Balance(extracted_kwh, injected_kwh, injected_kwh - extracted_kwh),
        lower_limit=_limit(futures[0], low_c, -1, extremes_c[1, 0], margins[1, 0], extracted_kwh, advises),
        upper_limit=_limit(futures[0], high_c, 1, extremes_c[1, 1], margins[1, 1], injected_kwh, advises),
        warnings=tuple(outlook_warnings(site, start, futures, check, load_from)),
        check=check,
        drift_k_per_year=start.drift.k_per_year if start.drift.is_measured else None,
    )


def _yearly_kwh(logged: Sequence[TypicalYear], side: int) -> float:
    return float(np.mean([year.energy_kwh(np.maximum(side * year.heat_kw, 0)) for year in logged]))


def _limit(
    future: Future, limit_c: float, side: int, outlet_c: Array, margin_k: Array, load_kwh: float, advises: bool
) -> Limit:
    """`side` is -1 for the lower limit and 1 for the upper. `outlet_c` is each year's extreme on that side.

    The remedies are worked out on the ticks of `future`, shifted to those extremes.
    """
    worst_k, ticks_k, year = side * (outlet_c - limit_c), side * future.outlet_c, future.projection.year
    beyond_k = ticks_k - ticks_k.max(axis=1, keepdims=True) + worst_k[:, None]

    def needed(remedy: Array) -> float | None:
        crossed = beyond_k > 0
        relief_k = -side * future.projection.rises_k("outlet", AT_REST, remedy, len(worst_k))[crossed]
        return float((beyond_k[crossed] / relief_k).max(initial=0.0)) if advises and (relief_k > 1e-12).all() else None

    less = needed(-(EXTRACTION if side < 0 else INJECTION))
    less = None if less is None or less > 1 else less
    regeneration_kw = needed(REGENERATION) if side < 0 else None
    return Limit(
        limit_c=limit_c,
        first_year=_first_year(worst_k > 0),
        earliest_year=_first_year(worst_k + margin_k > 0),
        less_load_fraction=less,
        less_load_kwh=less and less * load_kwh,
        regeneration_kwh=regeneration_kw and regeneration_kw * year.energy_kwh(year.regeneration_kw),
    )


def _first_year(crossed: NDArray[np.bool_]) -> int | None:
    return int(crossed.argmax()) + 1 if crossed.any() else None


def _years(start: datetime, extremes_c: Array, margins: Array) -> Iterator[Year]:
    for i, row in enumerate(np.vstack([*extremes_c, margins]).T.tolist()):
        lowest_c, highest_c, outlet_min_c, outlet_max_c, low_k, high_k = row
        yield Year(
            year=i + 1,
            start=years_later(start, i).date(),
            brine_min_c=lowest_c,
            brine_min_low_c=lowest_c - low_k,
            brine_min_high_c=lowest_c + low_k,
            brine_max_c=highest_c,
            brine_max_low_c=highest_c - high_k,
            brine_max_high_c=highest_c + high_k,
            outlet_min_c=outlet_min_c,
            outlet_max_c=outlet_max_c,
        )
