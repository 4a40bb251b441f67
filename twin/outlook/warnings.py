"""Plain warnings about an outlook that should not be taken at its word."""

from collections.abc import Iterator, Sequence

import numpy as np

from components.borefield.model import GroundModel
from components.borefield.settings import Borefield
from twin.calibration.typical_year import YEAR_DAYS, TypicalYear
from twin.outlook.future import Future, Start
from twin.outlook.misfit import Drift
from twin.outlook.projection import running_w_per_m
from twin.outlook.result import Check
from twin.site.model import Site

_LARGE_BIAS_K = 1.0
_LARGE_DRIFT_K_PER_YEAR = 0.04
_LARGE_FILM_K = 0.5
_CAUSES = {
    -1: "neighbours' boreholes that draw heat (borefield.neighbours), or boreholes that lie closer together",
    1: "flowing groundwater (borefield.ground.darcy_m_per_year), or boreholes that lie farther apart or fan out",
}


def outlook_warnings(
    site: Site, start: Start, futures: Sequence[Future], check: Check | None, load_from: str
) -> Iterator[str]:
    """`futures` has the last logged year first."""
    field, last = site.borefield, futures[0]
    if check and not check.passed:
        yield (
            f"The model fails its check against the log by more than {check.tolerance_k:.1f} K, so no advice is given. "
            "Calibrate it, and check the field's size, the heat and the pump's signal."
        )
    if (borrowed := YEAR_DAYS - last.projection.year.logged_days) >= 7:
        text = f"The log lacks {borrowed:.0f} days of the year. Logged days of a similar season were used instead."
        yield text + (" So little of the year gives a rough guess, less sure than its band." if borrowed > 200 else "")
    if load_from == "design load":
        yield "The load is taken as a design, and is itself year 1. If the plant has already run it, give --history."
    elif load_from == "log" and not check:
        yield "The log has no brine temperature, so the outlook could not check itself."
    if not site.calibration.fitted:
        yield "The site is not calibrated, so its uncertainty is assumed. Run “geotwin calibrate” on a log."
    if start.misfit:
        if abs(level_k := start.misfit.level_k) > _LARGE_BIAS_K:
            yield f"The log's last year lies {level_k:+.1f} K from the model. That offset is kept; calibrate first."
        yield from _of_drift(field, start.drift)
    if "fluid" in field.model_fields_set and (check or field.resistance_mk_per_w is None):
        known_c = check.measured_min_c if check else field.ground.temperature_c
        yield from viscosity_warnings(start.model, last.projection.year, known_c, float(last.extremes_c[0, 0].min()))


def _of_drift(field: Borefield, drift: Drift) -> Iterator[str]:
    if abs(drift.k_per_year) > _LARGE_DRIFT_K_PER_YEAR:
        yield (
            f"The brine drifts by {drift.k_per_year:+.2f} K a year against the model. Likely causes, if the site "
            f"does not name them rightly: {_CAUSES[int(np.sign(drift.k_per_year))]}; else a drifting sensor or heat "
            "meter, or a wrong age. The outlook carries the drift on, fading, but the band may not hold."
        )
    elif not drift.is_measured:
        yield (
            "The log is under 18 months long, too short to show a slow drift. If there are neighbours' boreholes or "
            "flowing groundwater, describe them in the site, or the brine may end up outside the band."
        )
    elif not field.commissioned:
        yield (
            "The plant's age is not given, and a drift from neighbours or groundwater would pass for another age. "
            "If there are any, the band may not hold. Set borefield.commissioned, and calibrate."
        )


def viscosity_warnings(model: GroundModel, year: TypicalYear, known_c: float, coldest_c: float) -> Iterator[str]:
    """`known_c` is the temperature at which the model's Rb is right."""
    known, cold = (model.resistance.at(model.field.nominal_flow_kg_per_s, at).effective for at in (known_c, coldest_c))
    film_k = (known - cold) * min(float(running_w_per_m(model, year).min()), 0.0)
    if film_k > _LARGE_FILM_K and not model.field.fluid.follows_temperature:
        yield (
            f"At {coldest_c:.1f} °C the brine is so viscous that the borehole resistance may rise by "
            f"{cold - known:.3f} m K/W, which would make it {film_k:.1f} K colder still. Check the flow, and set "
            "borefield.fluid.follows_temperature to include this."
        )
