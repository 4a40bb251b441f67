"""Adds the parts that a log shows and its site leaves out, with first guesses for the fits to start from."""

import numpy as np

from twin.calibration.house.fitting import Fitting
from twin.calibration.house.log import HouseLog
from twin.calibration.house.zone import ZoneFit
from twin.site.file import with_overrides

_ROOM_C = 21.0  # where no room is logged
_HEATING_BELOW_K = 4.0  # the gains of a usual house are worth this much
# Over the heat loss, for a timber house on a slab: hours, hours, and a plain ratio.
_PER_LOSS = {"room_kwh_per_k": 25, "floor_kwh_per_k": 40, "floor_kw_per_k": 8, "gains_kw": 3, "emitter_kw": 55}
_LEAST_DAYS = 12


def add_missing_parts(fitting: Fitting, log: HouseLog) -> None:
    site = fitting.site
    if site.heat_pump is None or site.calibration.fit is not None:
        return None
    added = []
    if site.building is None and _add_zone(fitting, log):
        _choose_emitter(fitting, log)
        added.append("[building.zone]")
    if not (fitting.site.zone and log.has("supply_c")) or site.tank:
        return _note(fitting, added)
    if site.heating_loop is None:
        fitting.change({"heating_loop": {}})
        added.append("[heating_loop]")
    if site.cylinder is None and log.has("diverter_fraction", "hot_water_kw") and np.nansum(log.seen["hot_water_kw"]):
        fitting.change(
            {"cylinder": {}} | ({} if site.hot_water else {"hot_water": {"daily_kwh": 8, "temperature_c": 38}})
        )
        added += ["[cylinder]"] if site.hot_water else ["[cylinder]", "[hot_water]"]
    if site.backup is None and log.has("backup_heat_kw") and (most_kw := np.nanmax(log.seen["backup_heat_kw"])) > 0:
        fitting.change({"backup": {"capacity_kw": float(np.ceil(most_kw))}})
        added.append("[backup]")
    return _note(fitting, added)


def _note(fitting: Fitting, added: list[str]) -> None:
    if added:
        fitting.notes.append(f"The site had no {', '.join(added)}. They were added as the log shows them; check them.")


def _add_zone(fitting: Fitting, log: HouseLog) -> bool:
    days = log.heating_days(outdoor_c=log.hourly("outdoor_c"), heat_kw=log.hourly("heating_kw"))
    if len(days) < _LEAST_DAYS:
        return False
    rooms_c = log.hourly("room_c")[log.hours["heated"] & log.hours["seen"]]
    lowest_c, usual_c = np.nanquantile(rooms_c, [0.05, 0.5]) if np.isfinite(rooms_c).any() else (_ROOM_C - 0.5, _ROOM_C)
    lowest_c, usual_c = (round(float(np.clip(each, 5, 23.9)), 1) for each in (lowest_c, usual_c))
    loss = days["heat_kw"].mean() / max(usual_c - _HEATING_BELOW_K - days["outdoor_c"].mean(), 3.0)
    guesses = {name: float(f"{ratio * loss:.3g}") for name, ratio in {"loss_kw_per_k": 1, **_PER_LOSS}.items()}
    fitting.change({"building.zone": guesses | {"heating_c": usual_c, "comfort": {"min_c": lowest_c}}})
    why = "which the room kept for 95 % of the heating season" if log.has("room_c") else "as no room is logged"
    fitting.notes.append(f"building.zone.comfort.min_c was set to {lowest_c:g}, {why}.")
    return True


def _choose_emitter(fitting: Fitting, log: HouseLog) -> None:
    """For a zone that was added: heat that enters a floor reaches the room later than heat from radiators."""
    misfits_k = {}
    for emitter in ("floor", "air"):
        trial = Fitting(with_overrides(fitting.site, {"building.zone.emitter": emitter}), None)
        assert trial.site.building
        zone = ZoneFit(log, trial.site.building)
        misfits_k[emitter] = zone.misfit_k(zone.fit(trial)) if zone.is_dynamic else 0.0
    fitting.change({"building.zone.emitter": (emitter := min(misfits_k, key=misfits_k.__getitem__))})
    why = "which fits the room's answer best" if any(misfits_k.values()) else "which is a guess"
    fitting.notes.append(f'building.zone.emitter was set to "{emitter}", {why}.')
