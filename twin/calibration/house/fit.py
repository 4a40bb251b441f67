"""Fits the house: the building first, then what heats it, and last the water that sets its cycling."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from bus.errors import InputError
from twin.calibration.estimation import Estimate
from twin.calibration.history import ScreenedLog
from twin.calibration.house.fitting import Fitting
from twin.calibration.house.free_run import fit_coil, fit_cycling, run_free
from twin.calibration.house.heating import fit_emitter_on_tank, fit_floor_limit, fit_loop
from twin.calibration.house.hot_water import fit_cylinder, fit_use
from twin.calibration.house.log import HouseLog
from twin.calibration.house.parts import add_missing_parts
from twin.calibration.house.zone import RoomForecast, ZoneFit
from twin.results.model_check import ModelCheck, model_check, while_charging
from twin.site.model import Site

TABLES = ("building", "heating_loop", "cylinder", "hot_water")  # whose keys are fitted here


@dataclass(frozen=True)
class HouseFit:
    """The checks are by the part of the log: `fitted`, and `held_back`."""

    changes: dict[str, Any] = field(default_factory=dict)
    estimates: dict[str, Estimate] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    room_rmse_k: dict[str, RoomForecast] = field(default_factory=dict)
    free_run: dict[str, ModelCheck] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        """What `--json` prints of it."""
        return {
            "room_rmse_k": {part: each._asdict() for part, each in self.room_rmse_k.items()},
            "free_run": self.free_run,
        }


def is_house_key(key: str) -> bool:
    return key.partition(".")[0] in TABLES


def fit_house(site: Site, history: ScreenedLog, until: datetime | None) -> HouseFit:
    """Fit all that the log shows of the house. `site` has its ground and its heat pump fitted already."""
    log, fitting = (
        HouseLog(site, replace(history, readings=while_charging(history.readings)), until),
        Fitting(site, site.calibration.fit),
    )
    forecasts = _fit(fitting, log) if log.has("outdoor_c") and (site.heat_pump or site.zone) else {}
    for given in filter(is_house_key, site.calibration.fit or ()):
        if not any(f"{key}.".startswith(f"{given}.") for key in fitting.offered):
            hint = f"Of the house's, these can: {', '.join(fitting.offered) or 'none'}."
            raise InputError(f"calibration.fit: {given} cannot be fitted with this site and log. {hint}")
    checks = _checks(fitting.site, log) if fitting.estimates and fitting.site.zone and site.heat_pump else {}
    return HouseFit(fitting.changes, fitting.estimates, fitting.notes, forecasts, checks)


def _fit(fitting: Fitting, log: HouseLog) -> dict[str, RoomForecast]:
    forecasts = {}
    if log.has("heating_kw"):
        add_missing_parts(fitting, log)
    elif fitting.site.zone:
        fitting.notes.append(
            "The building was not fitted: the log gives no heat to it. Map `heating`, or `heat_pump_run` to derive it."
        )
    if (building := fitting.site.building) and building.zone and log.has("heating_kw"):
        zone = ZoneFit(log, building)
        values = zone.fit(fitting)
        forecasts = {part: zone.forecast_errors_k(values, part == "fitted") for part in ("fitted", "held_back")}
        if fitting.site.heating_loop and log.has("supply_c"):
            fit_loop(fitting, log, zone.heated_c(values))
        elif fitting.site.tank:
            fit_emitter_on_tank(fitting, log, zone.heated_c(values))
        if not fitting.site.heating_loop:
            fit_floor_limit(fitting, log, zone.heated_c(values))
    if fitting.site.cylinder:
        fit_cylinder(fitting, log)
    if fitting.site.hot_water and log.has("hot_water_kw"):
        fit_use(fitting, log)
    if fitting.site.cylinder:
        fit_coil(fitting, log)
    if fitting.site.heating_loop:
        fit_cycling(fitting, log)
    return {part: errors for part, errors in forecasts.items() if errors}


def _checks(site: Site, log: HouseLog) -> dict[str, ModelCheck]:
    modelled, seen = run_free(site, log, log.period), log.hours["seen"]
    parts = {"fitted": log.hours[seen], "held_back": log.hours[~seen]}
    return {
        part: model_check(hours, modelled, log.period.step_s, log.history.derived)
        for part, hours in parts.items()
        if len(hours)
    }
