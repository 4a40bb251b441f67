import json

import numpy as np
import pytest

from bus.messages.feeds import Load, LoadForecast
from components.borefield.settings import Borefield, FilterSettings
from components.estimators.borefield.kalman import ErrorFilter
from tests.support.ground import (
    HOUR_S,
    band_coverage,
    cycling_load_w_per_m,
    errors_k,
    estimator,
    follow,
    rms,
    synthetic_log,
)

FIELD = Borefield(resistance_mk_per_w=0.1, flow_kg_per_s=0.5, brine_min_c=-12)
GUESS = Borefield(
    resistance_mk_per_w=0.13,
    flow_kg_per_s=0.5,
    brine_min_c=-12,
    ground={"conductivity_w_per_mk": 2.4, "temperature_c": 6.5},
)


def estimates_of(rows, field=FIELD, step_s=HOUR_S, **options):
    return follow(estimator(field, step_s), rows, step_s, **options)


def alarms_of(estimates):
    return [alarm for estimate in estimates for alarm in estimate.alarms]


def shifted(row, by_k, names=("ground_inlet_c", "ground_outlet_c")):
    return row | {name: row[name] + by_k for name in names}


@pytest.mark.parametrize(("step_s", "days", "noise_k"), [(60, 3, 0.01), (900, 30, 0.3), (HOUR_S, 90, 0.05)])
def test_defaults_adapt_to_step_and_noise_with_wrong_parameters(step_s, days, noise_k):
    estimates = estimates_of(synthetic_log(FIELD, days, step_s, noise_k), GUESS, step_s)
    settled = estimates[len(estimates) // 2 :]
    assert rms(errors_k(settled, "free_running")) > 2
    assert rms(errors_k(settled, "one_step")) < 1.25 * noise_k / np.sqrt(2) + 0.01
    assert rms(errors_k(settled, "day_ahead")) < 0.35
    assert 0.85 < band_coverage(settled) < 0.95


def test_predictions_use_no_temperature_from_after_their_issue():
    rows = synthetic_log(FIELD, 6)
    plain, changed = estimates_of(rows), estimates_of(rows[:100] + [shifted(row, 0.4) for row in rows[100:]])
    for name, first_affected in (("fluid_one_step_c", 101), ("fluid_day_ahead_c", 124)):
        same = [getattr(one, name) == getattr(other, name) for one, other in zip(plain, changed, strict=True)]
        assert same.index(False) == first_affected


def test_spike_never_enters_the_filter():
    rows = synthetic_log(FIELD, 10)
    rows[200] = shifted(rows[200], 15)
    assert np.abs(errors_k(estimates_of(rows)[201:], "one_step")).max() < 0.2


def test_filter_recovers_after_a_real_change():
    rows = synthetic_log(FIELD, 20)
    estimates = estimates_of(rows[:200] + [shifted(row, 3) for row in rows[200:]])
    assert rms(errors_k(estimates[204:230], "one_step")) < 0.3
    assert rms(errors_k(estimates[330:], "day_ahead")) < 0.3


def test_the_fast_bias_fades_while_the_brine_stands():
    standing = [{"ground_flow_kg_per_s": 0.0, "ground_heat_kw": 0.0}] * 24
    first, *_, last = estimates_of(synthetic_log(FIELD, 5) + standing, GUESS)[-25:]
    assert last.fast_bias_k == pytest.approx(first.fast_bias_k * np.exp(-24 / 4))
    assert last.fluid_one_step_c == pytest.approx(last.fluid_free_running_c + last.slow_bias_k, abs=0.01)


def test_gap_widens_the_band_and_is_overcome():
    rows = synthetic_log(FIELD, 20)
    estimates = estimates_of(rows[:200] + [{}] * 79 + rows[279:])
    assert estimates[278].heat_kw is None
    assert estimates[278].fluid_sigma_k > 2 * estimates[199].fluid_sigma_k
    assert rms(errors_k(estimates[285:], "one_step")) < 0.12
    assert not alarms_of(estimates)


def test_standing_brine_is_no_measurement():
    standing = {"ground_inlet_c": 20.0, "ground_outlet_c": 20.0, "ground_flow_kg_per_s": 0.0}
    last = estimates_of(synthetic_log(FIELD, 3) + [standing] * 48)[-1]
    assert last.fluid_measured_c is None
    assert abs(last.fluid_one_step_c - last.fluid_free_running_c) < 0.3


@pytest.mark.parametrize(
    "absent",
    [["ground_heat_kw"], ["ground_flow_kg_per_s"], ["ground_inlet_c"], ["ground_heat_kw", "ground_flow_kg_per_s"]],
)
def test_any_sufficient_set_of_sensors_serves(absent):
    rows = [
        {key: value for key, value in row.items() if key not in absent} for row in synthetic_log(FIELD, 5, noise_k=0)
    ]
    assert rms(errors_k(estimates_of(rows), "free_running")) < 0.001


def test_inlet_and_flow_alone_give_the_outlet():
    rows = synthetic_log(FIELD, 5, noise_k=0)
    estimates = estimates_of([row | {"ground_heat_kw": None, "ground_outlet_c": None} for row in rows])
    assert [e.outlet_predicted_c for e in estimates] == pytest.approx([row["ground_outlet_c"] for row in rows])


def test_outlet_alone_is_tracked_without_alarms():
    estimates = estimates_of(
        [{"ground_outlet_c": row["ground_outlet_c"]} for row in synthetic_log(FIELD, 10, 900)], step_s=900
    )
    assert rms(errors_k(estimates[10:], "one_step")) < 0.2 * rms(errors_k(estimates, "free_running"))
    assert not alarms_of(estimates)


def test_healthy_year_with_wrong_parameters_raises_no_alarm():
    assert not alarms_of(estimates_of(synthetic_log(FIELD, 365, wander_k=0.15), GUESS))


@pytest.mark.parametrize(
    ("sensor", "k_per_day"), [("ground_outlet", -0.2), ("ground_inlet", 0.2), ("ground_outlet", 2)]
)
def test_drifting_sensor_is_named_once_and_cleared_when_mended(sensor, k_per_day):
    rows = synthetic_log(FIELD, 70)
    for i in range(20 * 24, 50 * 24):
        rows[i] = shifted(rows[i], np.clip(k_per_day * (i / 24 - 20), -6, 6), [f"{sensor}_c"])
    raised, cleared = alarms_of(estimates_of(rows))
    assert (raised.kind, raised.signal, raised.active, cleared.active) == ("drift", sensor, True, False)
    assert raised.since < raised.time


def cold_spell_from_hour_200(tick, time):
    heating_kw = [12.0 if tick + 1 + hour >= 200 else 6.0 for hour in range(48)]
    nothing = dict.fromkeys(set(LoadForecast.model_fields) - {"issued", "start", "step_s", "heating_kw"}, [0.0] * 48)
    forecast = LoadForecast(issued=time, start=time, step_s=HOUR_S, heating_kw=heating_kw, **nothing)
    return [Load(tick=tick, time=time, forecast=forecast)]


def test_limit_alarm_comes_before_the_cold_spell():
    rows = [{"ground_heat_kw": -8.0 if hour >= 200 else -4.0} for hour in range(260)]
    estimates = estimates_of(rows, Borefield(brine_min_c=1.0), extra=cold_spell_from_hour_200)
    (raised_in,) = [e for e in estimates if e.alarms]
    assert raised_in.alarms[0].kind == "brine_limit"
    assert 150 < raised_in.tick < 195
    happened_c = [e.fluid_free_running_c for e in estimates[raised_in.tick + 1 :]][:48]
    assert raised_in.forecast.fluid_c == pytest.approx(happened_c, abs=0.4)


def test_saved_state_continues_to_the_last_bit():
    rows = synthetic_log(FIELD, 12, 900)
    first, second = estimator(GUESS, 900), estimator(GUESS, 900)
    follow(first, rows[:701], 900, extra=cold_spell_from_hour_200)
    saved = json.dumps(first.save())
    second.load(json.loads(saved))
    ends = [follow(c, rows[701:], 900, 701, cold_spell_from_hour_200) for c in (first, second)]
    assert ends[0] == ends[1]
    assert len(saved) < 15_000


def test_history_carries_over_to_other_parameters():
    rows = synthetic_log(FIELD, 30, noise_k=0)
    guessed, calibrated = estimator(GUESS, HOUR_S), estimator(FIELD, HOUR_S)
    follow(guessed, rows[:600])
    calibrated.load(guessed.save())
    assert rms(errors_k(follow(calibrated, rows[600:], first=600)[24:], "free_running")) < 0.02


def test_covariance_stays_positive_for_twenty_years():
    random = np.random.default_rng(1)
    kalman = ErrorFilter(FilterSettings(), 3 * HOUR_S)
    for i, load in enumerate(cycling_load_w_per_m(20 * 8760)[::3].tolist()):
        wall_k = 0.1 * load - i / 10_000
        prediction = kalman.predict(wall_k + 0.1 * load, wall_k)
        if i % 2920 < 2500:  # the pump stands every summer
            kalman.update(0.5 + 0.02 * load + (0.05 * random.normal() if i < 30_000 else 0), prediction)
        if i % 100 == 0:
            assert np.linalg.eigvalsh(kalman.save()["covariance"]).min() > 0
