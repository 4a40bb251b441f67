import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from bus.errors import InputError
from components.borefield.settings import Borefield
from components.plant.heat_pump.curves import heating_table
from components.plant.heat_pump.performance import full_load
from tests.support.ground import HOUR_S, history_of, synthetic_log
from tests.support.needs import shared
from twin.calibration.calibrate import calibrate, calibrate_on
from twin.calibration.estimation import Parameter, Problem, fit
from twin.calibration.ground import CONDUCTIVITY, RESISTANCE, TEMPERATURE, field_with
from twin.calibration.history import read_history
from twin.calibration.site_writer import write_site
from twin.running.specification import moment
from twin.site.file import load_site, with_overrides
from twin.site.model import Site

SITE = Site(name="test", step_minutes=60, borefield=Borefield(resistance_mk_per_w=0.1, flow_kg_per_s=0.5))
TRUTH = {CONDUCTIVITY: 2.5, RESISTANCE: 0.13, TEMPERATURE: 9.0}
FIELD = field_with(SITE.borefield, TRUTH)


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


def test_intervals_allow_for_correlated_residuals():
    times = np.arange(2000.0)
    slopes = []
    for seed in range(50):
        noise = lfilter([0.02], [1, -0.99], np.random.default_rng(seed).normal(size=3000))[1000:]
        measured = 0.7 * times / 2000 + noise

        def residuals(values, measured=measured):
            return measured - values["level"] - values["slope"] * times / 2000

        found = fit(Problem([Parameter("level", 0, 5), Parameter("slope", 0, 5)], residuals, times, 0.1))
        slopes.append(found.estimates["slope"])
    assert sum(holds(slope, 0.7) for slope in slopes) >= 42
    ideal_width = 2 * 1.645 * np.std([slope.value for slope in slopes])
    assert np.median([slope.high - slope.low for slope in slopes]) < 2 * ideal_width


def test_known_ground_is_found_past_a_gap_a_spike_and_standing_brine():
    rows = synthetic_log(field_with(FIELD, {"borefield.unlogged_load.months_kw": -3.0}), 120, wander_k=0.05)
    rows[900:980] = [{}] * 80
    rows[1500] = rows[1500] | {"ground_outlet_c": 30.0}
    rows += [{"ground_inlet_c": 20, "ground_outlet_c": 20, "ground_flow_kg_per_s": 0, "ground_heat_kw": 0}] * 100
    result = calibrate_on(SITE, history_of(rows))
    assert all(holds(result.parameters[key], truth) for key, truth in TRUTH.items())
    assert result.parameters[CONDUCTIVITY].value == pytest.approx(2.5, rel=0.03)
    assert result.parameters["borefield.unlogged_load.months_kw"].value == pytest.approx(-3.0, abs=0.7)
    assert result.series["measured_c"].iloc[900:1050].isna().all()


def test_idle_field_gives_its_temperature_and_leaves_the_rest_alone():
    idle = {"ground_fluid_c": 10.5, "ground_heat_kw": 0.0, "ground_flow_kg_per_s": 0.5}
    result = calibrate_on(SITE, history_of([idle] * 200))
    assert result.site.borefield.ground.temperature_c == pytest.approx(10.5, abs=0.01)
    assert {CONDUCTIVITY, RESISTANCE} <= set(result.undetermined)
    assert result.site.borefield.ground.conductivity_w_per_mk == 3.0
    assert any(CONDUCTIVITY in warning for warning in result.warnings)


def test_data_held_back_does_not_touch_the_fit():
    rows = synthetic_log(FIELD, 30)
    history = history_of(rows[:480] + [row | {"ground_inlet_c": row["ground_inlet_c"] + 2} for row in rows[480:]])
    result = calibrate_on(SITE, history, history.readings.index[479])
    assert result.parameters == calibrate_on(SITE, history_of(rows[:480])).parameters
    assert result.rmse_k["held_back"] == pytest.approx(1.0, abs=0.1)


def test_offset_of_the_named_sensor_is_found():
    signals = {f"signals.ground_{name}.column": name for name in ("inlet", "outlet", "heat")}
    site = with_overrides(SITE, signals | {"calibration.fit": ["signals.ground_outlet.offset", *TRUTH]})
    rows = [row | {"ground_outlet_c": row["ground_outlet_c"] + 0.4} for row in synthetic_log(FIELD, 20)]
    fitted = calibrate_on(site, history_of(rows)).site
    assert fitted.signals.ground_outlet.offset == pytest.approx(-0.4, abs=0.03)
    assert fitted.borefield.ground.temperature_c == pytest.approx(9.0, abs=0.05)


def test_heat_pump_and_building_are_fitted():
    site = with_overrides(SITE, {"heat_pump.heating.rated": {"capacity_kw": 8, "cop": 4.5}})
    random, rows = np.random.default_rng(0), synthetic_log(FIELD, 40)
    for hour, row in enumerate(rows):
        capacity_kw, power_kw = full_load(heating_table(site.heat_pump), row["ground_outlet_c"], 40.0)
        outdoor_c = 8 + 12 * np.sin(hour / 100)
        row.update(condenser_outlet_c=40.0, heat_pump_run_fraction=0.5, outdoor_c=outdoor_c)
        row.update(heat_pump_heat_kw=0.45 * capacity_kw * random.normal(1, 0.02))
        row.update(heat_pump_electricity_kw=0.45 * power_kw / 0.8, heating_kw=0.3 * max(15 - outdoor_c, 0))
    fitted = calibrate_on(site, history_of(rows)).site
    curves, signature = fitted.heat_pump.heating, fitted.forecaster
    assert (curves.capacity_factor, curves.cop_factor) == pytest.approx((0.9, 0.8), rel=0.01)
    assert (signature.heating_kw_per_k, signature.heating_below_c) == pytest.approx((0.3, 15), rel=0.02)


def test_bad_requests_say_what_to_change():
    history = history_of(synthetic_log(FIELD, 2))
    with pytest.raises(InputError, match=f"Did you mean {CONDUCTIVITY}"):
        calibrate_on(with_overrides(SITE, {"calibration.fit": ["borefield.ground.conductivity_w_per_m"]}), history)
    with pytest.raises(InputError, match="--until leaves nothing"):
        calibrate_on(SITE, history, history.readings.index[0].replace(year=2020))
    with pytest.raises(InputError, match="must give ground_heat"):
        calibrate_on(SITE, history_of([{"ground_outlet_c": 5.0}] * 50, HOUR_S))


def test_written_site_keeps_comments_name_and_files(tmp_path):
    source, target = tmp_path / "house.toml", tmp_path / "elsewhere" / "fitted.toml"
    source.write_text(
        "# Mine\n[borefield]\nlength_m = 90  # drilled\nearlier_load = [{ hours = 5, heat_kw = 1 }]\n\n"
        '[weather]\nfiles = ["year.epw"]\n\n[borefield.ground]\nconductivity_w_per_mk = 3  # a guess\n'
    )
    changes = {CONDUCTIVITY: 2.5, "borefield.earlier_load.1.heat_kw": 2.0, "borefield.unlogged_load.days_kw": -1.0}
    write_site(source, changes, target)
    assert load_site(target) == load_site(source, changes)
    assert all(line in target.read_text() for line in ("# Mine", "90  # drilled", "= 2.5  # a guess"))


def test_linz_response_test_from_the_command_line(tmp_path):
    site, log, written = shared("sites/linz.toml"), shared("data/measured/Linz.csv"), tmp_path / "linz.toml"
    command = [sys.executable, "-m", "twin", "calibrate", site, log, "--write", written, "--json"]
    parameters = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["parameters"]
    assert parameters[CONDUCTIVITY]["value"] == pytest.approx(2.21, rel=0.03)
    assert parameters[RESISTANCE]["value"] == pytest.approx(0.110, rel=0.07)
    assert load_site(written).borefield.resistance_mk_per_w == parameters[RESISTANCE]["value"]


def test_stavanger_runs_free_after_its_calibration():
    log = shared("data/measured/MeterOE403_doubleU45.csv.gz")
    result = calibrate(shared("sites/stavanger.toml"), log, until="2025-07-01")
    assert result.rmse_k["held_back"] < 0.33 < result.rmse_k["held_back_before"]
    assert result.parameters[CONDUCTIVITY].value < 4 or any(CONDUCTIVITY in text for text in result.warnings)


def test_more_of_the_gelsenkirchen_log_never_determines_less():
    site = load_site(shared("sites/gew.toml"))
    history = read_history(site, shared("data/measured/gew_2014.csv"))
    for until in (moment("2014-07-01", site.timezone), moment("2014-09-15", site.timezone), None):
        result = calibrate_on(site, history, until)
        assert not {CONDUCTIVITY, RESISTANCE} & set(result.undetermined)
        assert result.parameters[CONDUCTIVITY].value == pytest.approx(1.6, rel=0.15)
        assert result.rmse_k["held_back" if until else "fitted"] < 0.7


def test_a_value_at_its_bound_is_not_determined():
    times = np.arange(100.0)
    found = fit(Problem([Parameter("a", 1, 2, bounds=(0, 5))], lambda values: values["a"] + 1 + 0 * times, times, 0.1))
    assert (found.estimates["a"].value, found.estimates["a"].determined) == (1, False)


def test_derived_heat_widens_the_intervals_but_is_still_fitted():
    history = history_of(synthetic_log(FIELD, 30))
    found = calibrate_on(SITE, replace(history, heat_error=0.25)).parameters[CONDUCTIVITY]
    assert found.value == pytest.approx(2.5, rel=0.05)
    assert found.low < 0.8 * found.value
