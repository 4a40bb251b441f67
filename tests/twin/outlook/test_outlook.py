import inspect
import json
from dataclasses import replace

import numpy as np
import pytest

import twin
from bus.errors import InputError
from components.borefield.model import GroundModel
from components.borefield.settings import Borefield
from tests.support.ground import history_of, synthetic_log
from twin.calibration.free_run import Excitation, run_free
from twin.calibration.ground import CONDUCTIVITY, field_with
from twin.calibration.history import ScreenedLog
from twin.calibration.typical_year import typical_year
from twin.outlook.outlook import outlook, outlook_on
from twin.report.outlook import outlook_report, verdicts
from twin.site.file import with_overrides
from twin.site.model import Site

STEP_S = 4 * 3600.0
FIELD = Borefield(layout={"count": 9}, resistance_mk_per_w=0.1, brine_min_c=-6.0)
SITE = Site(name="test", step_minutes=240, borefield=FIELD)


@pytest.fixture(scope="module")
def year():
    return history_of(synthetic_log(FIELD, 365, STEP_S, noise_k=0), STEP_S)


@pytest.fixture(scope="module")
def result(year):
    return outlook_on(SITE, year, 20)


def stepped_c(history, years, change=lambda heat_kw: heat_kw, field=FIELD):
    """The brine and the outlet in the years after the log, tick by tick."""
    drive = Excitation.of(field, history)
    heat_kw = np.concatenate([drive.heat_kw, np.tile(change(drive.heat_kw), years)])
    model = GroundModel(field)
    fluid_c, _ = run_free(model, replace(drive, pumping=drive.pumping * (years + 1), heat_kw=heat_kw))
    outlet_c = fluid_c - heat_kw * 500 / (field.nominal_flow_kg_per_s * model.brine.heat_capacity_j_per_kgk)
    return fluid_c.reshape(years + 1, -1)[1:], outlet_c.reshape(years + 1, -1)[1:]


def test_outlook_equals_stepping_through_every_year(year, result):
    fluid_c, outlet_c = stepped_c(year, 20)
    assert [y.brine_min_c for y in result.years] == pytest.approx(fluid_c.min(axis=1), abs=1e-6)
    assert [y.brine_max_c for y in result.years] == pytest.approx(fluid_c.max(axis=1), abs=1e-6)
    assert 1 < result.lower_limit.first_year == np.argmax(outlet_c.min(axis=1) < -6) + 1
    assert result.lower_limit.earliest_year < result.lower_limit.first_year
    assert result.balance.imbalance_kwh == pytest.approx(4 * year["ground_heat_kw"].sum())
    assert json.loads(json.dumps(result.summary()))["years"][0]["start"] == "2026-01-01"


def test_each_remedy_just_keeps_the_limit(year, result):
    limit = result.lower_limit
    season = typical_year(Excitation.of(FIELD, year)).regeneration_kw
    remedies = (
        lambda heat_kw: heat_kw - limit.less_load_fraction * np.minimum(heat_kw, 0),
        lambda heat_kw: heat_kw + season * limit.regeneration_kwh / (4 * season.sum()),
    )
    for remedy in remedies:
        assert stepped_c(year, 20, remedy)[1].min() == pytest.approx(-6.0, abs=1e-6)
    assert season[len(season) // 2] == 1
    assert (result.upper_limit.first_year, result.upper_limit.less_load_fraction) == (None, 0)


def test_band_adds_the_calibrations_interval_to_the_weather(year):
    site = with_overrides(SITE, {"calibration.fitted": [{"key": CONDUCTIVITY, "low": 2.85, "high": 3.158}]})
    result = outlook_on(site, year, 11, simulated=True)
    poorer_c = stepped_c(year, 10, field=field_with(FIELD, {CONDUCTIVITY: 2.85}))[0][-1].min()
    assert result.band_from == "calibration"
    exact = with_overrides(SITE, {"calibration.fitted": [{"key": CONDUCTIVITY, "low": 3, "high": 3}]})
    last, weather = result.years[-1], outlook_on(exact, year, 11, simulated=True).years[-1]
    margin_k = np.hypot(last.brine_min_c - poorer_c, weather.brine_min_c - weather.brine_min_low_c)
    assert last.brine_min_c - last.brine_min_low_c == pytest.approx(margin_k, abs=0.05)


def test_outlook_begins_where_the_readings_are(year, result):
    warmer = outlook_on(with_overrides(SITE, {"borefield.ground.temperature_c": 10}), year, 1)
    assert warmer.years[0].brine_min_c == pytest.approx(result.years[0].brine_min_c, abs=0.1)
    assert any("-2.0 K from the model" in warning for warning in warmer.warnings)


def test_missing_season_is_borrowed_from_its_mirror(year, result):
    short = outlook_on(SITE, replace(year, readings=year.readings.iloc[: 6 * 270]), 5)
    assert short.balance.ground_extracted_kwh == pytest.approx(result.balance.ground_extracted_kwh, rel=0.15)
    assert "lacks 95 days" in short.warnings[0]


def test_the_check_passes_on_the_models_own_log(result, year):
    assert result.check.passed
    assert result.check.measured_min_c == pytest.approx((year["ground_inlet_c"] + year["ground_outlet_c"]).min() / 2)
    assert "passes its check on 365" in str(outlook_report(result, SITE, ["log.csv"]).to_json())


def test_a_model_that_fails_its_check_gives_no_advice(year):
    failed = outlook_on(with_overrides(SITE, {"borefield.length_m": 100}), year, 20)
    assert not failed.check.passed
    assert (failed.lower_limit.less_load_kwh, failed.lower_limit.regeneration_kwh) == (None, None)
    assert "no advice" in failed.warnings[0]
    assert "regeneration" not in " ".join(verdicts(failed))


def test_brine_warmed_indoors_does_not_fail_a_plant_that_only_heats():
    loads = history_of(synthetic_log(FIELD, 365, STEP_S), STEP_S).readings[["ground_heat_kw"]].clip(upper=-0.5)
    history = ScreenedLog(loads, STEP_S)
    fluid_c = run_free(GroundModel(FIELD), Excitation.of(FIELD, history))[0]
    fluid_c[1400:1440] += 5
    found = outlook_on(SITE, replace(history, readings=loads.assign(ground_fluid_c=fluid_c)), 1)
    assert found.check.passed
    assert found.years[0].brine_max_c < 8


def test_a_gap_and_the_tick_before_it_do_not_shape_the_year(year, result):
    readings = year.readings.copy()
    readings.iloc[239, readings.columns.get_loc("ground_heat_kw")] *= 4
    readings.iloc[240:360] = np.nan
    found = outlook_on(SITE, replace(year, readings=readings), 20)
    assert found.years[-1].brine_min_c == pytest.approx(result.years[-1].brine_min_c, abs=0.5)
    assert found.balance.ground_extracted_kwh == pytest.approx(result.balance.ground_extracted_kwh, rel=0.03)


def test_viscosity_that_follows_the_brine_equals_stepping_with_it(year):
    site = with_overrides(SITE, {"borefield.fluid.follows_temperature": True, "borefield.resistance_mk_per_w": None})
    model, lowest_c = GroundModel(site.borefield), np.inf
    state = model.start_state()
    for heat_kw in year["ground_heat_kw"]:
        fluid_c = 8.0
        for _ in range(4):
            step = model.step(STEP_S, None, fluid_c)
            fluid_c = 8 + step.mean_from_state[0] @ state + step.mean_from_heat[0] * heat_kw
        lowest_c = min(lowest_c, fluid_c)
        state = step.transition @ state + step.heat_gain * heat_kw
    loads = replace(year, readings=year.readings[["ground_heat_kw"]])
    fixed = with_overrides(site, {"borefield.fluid.follows_temperature": False})
    following_c, fixed_c = (outlook_on(each, loads, 1, simulated=True).years[0].brine_min_c for each in (site, fixed))
    assert following_c == pytest.approx(lowest_c, abs=0.2)
    assert following_c < fixed_c - 0.8


def test_an_old_plant_begins_on_worked_ground(year):
    new = outlook_on(SITE, year, 11, simulated=True)
    old = outlook_on(with_overrides(SITE, {"borefield.commissioned": "2015-01-01"}), year, 1, simulated=True)
    assert old.years[0].brine_min_c == pytest.approx(new.years[10].brine_min_c, abs=0.15)


def test_the_package_is_also_the_function():
    assert inspect.signature(twin.outlook) == inspect.signature(outlook)
    with pytest.raises(InputError, match="from 1 to 100"):
        twin.outlook(SITE, years=0)


def test_simulated_campus_cools_year_by_year():
    result = outlook("espoo-campus", years=30)
    lowest_c = [year.brine_min_c for year in result.years]
    assert result.balance.imbalance_kwh < 0
    assert (np.diff(lowest_c) < 0).all()


def test_bad_requests_say_what_to_change(year):
    with pytest.raises(InputError, match="from 1 to 100"):
        outlook(SITE, years=101)
    with pytest.raises(InputError, match="Give a log"):
        outlook(SITE)
    with pytest.raises(InputError, match="less than a day"):
        outlook_on(SITE, history_of([{"ground_outlet_c": 5.0}] * 50), 5)
    with pytest.raises(InputError, match="Calibrate again"):
        outlook_on(with_overrides(SITE, {"calibration.fitted": [{"key": "name", "low": 1, "high": 2}]}), year, 5)
