"""A simulated house is learned from its readings, starting from a site that is far off, or that has no house at all."""

from dataclasses import replace
from functools import cache

import pytest

import twin
from tests.support.command_line import geotwin_json
from tests.support.needs import shared
from twin.calibration.history import read_history
from twin.calibration.house.fit import fit_house
from twin.calibration.house.log import HouseLog
from twin.calibration.site_writer import write_site
from twin.running.specification import moment

TRUE = twin.load_site("nordic-house")
UNTIL = moment("2023-02-12", TRUE.timezone)
WRONG = {
    "building.zone.loss_kw_per_k": 0.7 * TRUE.zone.loss_kw_per_k,
    "building.zone.floor_kwh_per_k": 1.6 * TRUE.zone.floor_kwh_per_k,
    "building.zone.emitter_kw": 0.6 * TRUE.zone.emitter_kw,
    "building.heating_curve.cold_supply_c": 45,
    "heating_loop.volume_l": 450,
    "heating_loop.start_degree_minutes": -60,
    "cylinder.start_c": 50,
    "cylinder.stop_c": 56,
    "hot_water.daily_kwh": 5,
}
NO_HOUSE = dict.fromkeys(("building", "heating_loop", "cylinder", "hot_water", "backup", "handles"))


@cache
def history(**truth):
    overrides = {f"heating_loop.{key}": value for key, value in truth.items()}
    run = twin.simulate(TRUE, start="2023-01-15", days=35, overrides=overrides)
    return read_history(TRUE, run.folder)


def without(log, *fields):
    return replace(log, readings=log.readings.drop(columns=list(fields)))


def error(check, key):
    return abs(check[key]["modelled"] / check[key]["logged"] - 1)


def test_the_true_values_are_found_and_the_house_then_runs_as_it_did():
    house = fit_house(site := twin.load_site(TRUE, WRONG), history(), UNTIL)
    fitted = twin.load_site(site, house.changes)
    for name in ("loss_kw_per_k", "floor_kwh_per_k", "emitter_kw"):
        assert getattr(fitted.zone, name) == pytest.approx(getattr(TRUE.zone, name), rel=0.1)
    assert fitted.building.heating_curve.cold_supply_c == pytest.approx(
        TRUE.building.heating_curve.cold_supply_c + TRUE.heating_loop.offset_k - fitted.heating_loop.offset_k, abs=0.5
    )
    assert fitted.heating_loop.start_degree_minutes == pytest.approx(TRUE.heating_loop.start_degree_minutes, rel=0.15)
    assert fitted.heating_loop.valves_shut_c is None
    assert fitted.cylinder.stop_c == pytest.approx(TRUE.cylinder.stop_c, abs=1)
    assert fitted.hot_water.daily_kwh == pytest.approx(TRUE.hot_water.daily_kwh, rel=0.1)
    check, room = house.free_run["held_back"], house.room_rmse_k["held_back"]
    assert error(check, "compressor_hours") < 0.04 and error(check, "heat_pump_starts") < 0.1
    assert room.day_ahead < room.same_as_yesterday


def test_a_site_with_no_house_gets_one_that_can_be_written(tmp_path):
    log = without(history(), "floor_c", "supply_target_c", "degree_minutes")
    house = fit_house(twin.load_site(TRUE, NO_HOUSE), log, UNTIL)
    write_site("nordic-house", NO_HOUSE | house.changes, tmp_path / "fitted.toml")
    fitted = twin.load_site(tmp_path / "fitted.toml")
    assert fitted.zone.emitter == "floor" and fitted.heating_loop and fitted.cylinder
    assert fitted.zone.loss_kw_per_k == pytest.approx(TRUE.zone.loss_kw_per_k, rel=0.15)
    assert error(house.free_run["held_back"], "compressor_hours") < 0.05
    assert any("[heating_loop]" in note for note in house.notes)


def test_room_valves_are_noticed():
    house = fit_house(TRUE, without(history(valves_shut_c=22.3, offset_k=4), "heat_pump_starts"), UNTIL)
    assert house.changes["heating_loop.valves_shut_c"] == pytest.approx(22.3, abs=0.3)


def test_without_a_room_sensor_only_the_balance_is_fitted():
    site = twin.load_site(TRUE, WRONG | {"calibration.fit": ["building.zone"]})
    house = fit_house(site, without(history(), "room_c", "floor_c"), None)
    assert house.changes["building.zone.loss_kw_per_k"] == pytest.approx(TRUE.zone.loss_kw_per_k, rel=0.2)
    assert "building.zone.floor_kwh_per_k" not in house.changes and not house.room_rmse_k
    assert all(key.startswith("building.zone.") for key in house.changes)


def test_held_back_data_changes_nothing():
    site = twin.load_site(TRUE, WRONG | {"calibration.fit": ["building", "hot_water"]})
    readings = history().readings.copy()
    readings.loc[readings.index > UNTIL, ["room_c", "heating_kw", "hot_water_kw", "supply_c"]] *= 1.1
    assert (
        fit_house(site, replace(history(), readings=readings), UNTIL).changes
        == fit_house(site, history(), UNTIL).changes
    )


def test_two_days_leave_the_balance_and_the_volumes_as_they_were():
    house = fit_house(TRUE, history().until(moment("2023-01-17", TRUE.timezone)), None)
    assert not {"building.zone.loss_kw_per_k", "heating_loop.volume_l", "hot_water.daily_kwh"} & house.changes.keys()


def test_a_typical_year_is_not_taken_for_the_logs_weather():
    site = twin.load_site(TRUE, {"weather.files": [shared("data/weather/FIN_Helsinki.029740_IWEC.epw")]})
    log = HouseLog(site, history(), None)
    assert log.weather.origin == "log"


def test_a_log_without_heat_says_what_it_lacks():
    site = twin.load_site(TRUE, {"calibration.fit": ["building.zone.loss_kw_per_k"]})
    with pytest.raises(twin.InputError, match="loss_kw_per_k cannot be fitted"):
        fit_house(site, without(history(), "heating_kw"), None)
    short = history().until(moment("2023-01-17", TRUE.timezone))
    assert "no heat" in fit_house(TRUE, without(short, "heating_kw"), None).notes[0]


def test_compare_needs_no_heat_meter_and_first_checks_its_model(tmp_path):
    columns = {"outdoor_c": "outdoor", "heat_pump_run_fraction": "heat_pump_run", "room_c": "room"}
    history().readings[list(columns)].rename(columns=columns)[:400].to_csv(tmp_path / "log.csv")
    signals = {f"signals.{name}": {"column": name, "unit": "degC"} for name in ("outdoor", "room")}
    write_site("nordic-house", signals | {"signals.heat_pump_run": {"column": "heat_pump_run"}}, tmp_path / "site.toml")
    for smaller, verdict in ((1, "runs much as the plant did"), (0.6, "does not run as the plant did")):
        sized = ("--set", f"heat_pump.heating.capacity_factor={smaller}")
        result = geotwin_json(
            "compare", "site.toml", "--controller", "conventional", "--log", "log.csv", *sized, cwd=tmp_path
        )
        assert (error(result["model_check"], "compressor_hours") < 0.1) == (smaller == 1)
        assert "heat_pump_heat_kwh" not in result["model_check"]  # it would come from the model's own curves
        assert verdict in (tmp_path / result["folder"] / "report.html").read_text()
