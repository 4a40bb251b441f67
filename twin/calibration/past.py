"""The load before a log began. Unless the site says otherwise, the plant ran then much as it does in the log."""

from typing import Any

import numpy as np

from components.borefield.settings import RECENT_DAYS, Borefield
from components.quantities import DAY_S
from twin.calibration.estimation import Parameter
from twin.calibration.free_run import Excitation
from twin.calibration.typical_year import YEAR_DAYS, logged_years

UNLOGGED = "borefield.unlogged_load"
AGE = f"{UNLOGGED}.age_years"
USUAL_AGE_YEARS = 4.0

_AGE_SIGMA = 1.3  # of its logarithm: from half a year to 34 years, in nine cases of ten
_LEAST_DAYS = 150  # half a year has all the seasons, or their mirror images
_SIGMAS_W_PER_M = {"months_kw": 15.0, "days_kw": 20.0, "years_kw": 5.0}
_YEARS_SHARE = 0.06  # of a year's load either way: how far the earlier years' mean may differ from the log's


def assumed_past(field: Borefield, drive: Excitation) -> dict[str, Any]:
    """Keys of `unlogged_load` that repeat the log's seasons backwards; none if the site or the log rules that out."""
    age_days = field.age_days(drive.start)
    if field.has_past_load or _logged_days(drive) < _LEAST_DAYS or (age_days is not None and age_days < 1):
        return {}
    year_kw = np.mean([year.heat_kw for year in logged_years(drive)], axis=0)
    backwards_kw = np.roll(year_kw, len(drive.heat_kw))[::-1]  # from the tick before the log's first
    edges = np.rint(np.cumsum(RECENT_DAYS) * DAY_S / drive.step_s).astype(int)
    months_kw = [part.mean() for part in np.array_split(np.roll(backwards_kw, -edges[1]), 12)]
    past = {
        "years_kw": _short(year_kw.mean()),
        "months_kw": _short(backwards_kw[edges[0] : edges[1]].mean()),
        "days_kw": _short(drive.heat_kw[: edges[0]].mean()),
        "seasons_kw": [_short(month_kw - year_kw.mean()) for month_kw in reversed(months_kw)],
    }
    if not field.commissioned:
        past["age_years"] = field.unlogged_load.age_years or USUAL_AGE_YEARS
    return {f"{UNLOGGED}.{key}": value for key, value in past.items()}


def past_parameters(field: Borefield, drive: Excitation | None) -> list[Parameter]:
    """The site's own spells if it lists any, and otherwise the unlogged load and its age."""
    kw_per_w_m, unlogged = field.total_length_m / 1000, field.unlogged_load
    if field.earlier_load:
        return [
            Parameter(f"borefield.earlier_load.{number}.heat_kw", spell.heat_kw, 10 * kw_per_w_m)
            for number, spell in reversed(list(enumerate(field.earlier_load, 1)))
        ]
    if drive and not field.load_before(drive.start):  # the plant began with the log
        return []
    sigmas_kw = {name: sigma * kw_per_w_m for name, sigma in _SIGMAS_W_PER_M.items()}
    if drive and unlogged.seasons_kw and _logged_days(drive) >= _LEAST_DAYS:
        usual_kw = max(float(np.abs(drive.heat_kw).mean()), 0.1 * kw_per_w_m)
        sigmas_kw["years_kw"] = _YEARS_SHARE * usual_kw * max(YEAR_DAYS / _logged_days(drive), 1)
    parameters = [
        Parameter(f"{UNLOGGED}.{name}", getattr(unlogged, name), sigma_kw, latent=True)
        for name, sigma_kw in sigmas_kw.items()
    ]
    if unlogged.age_years and not field.commissioned:
        parameters.append(Parameter(AGE, unlogged.age_years, _AGE_SIGMA, True, (1e-4, 200.0), latent=True))
    return parameters


def _logged_days(drive: Excitation) -> float:
    return float(drive.heat_known.sum()) * drive.step_s / DAY_S


def _short(value: float) -> float:
    return float(f"{value:.4g}")
