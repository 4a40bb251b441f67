import pytest

from tests.support.faults import energy_plant
from tests.support.needs import shared
from twin.api import replay, simulate
from twin.results.performance import GROUND_HEAT, monthly_performance


def performance(run):
    heat_kw = run.series([GROUND_HEAT])[GROUND_HEAT]
    return monthly_performance(run.daily, run.site.plant(), [heat_kw.iloc[:7], heat_kw.iloc[7:]])


def test_each_boundary_agrees_with_the_simulated_truth():
    run = simulate("helsinki-house", start="2023-01-25", days=12)
    rows, true = performance(run), run.totals
    assert [row["month"] for row in rows] == ["2023-01", "2023-02", "all"]
    heat, backup = true["heat_pump_heat_kwh"], true["backup_heat_kwh"]
    with_source = true["heat_pump_electricity_kwh"] + true["source_electricity_kwh"]
    expected = {
        "spf_h1": true["spf"],
        "spf_h2": heat / with_source,
        "spf_h3": (heat + backup) / (with_source + backup),
        "spf_h4": (heat + backup) / true["electricity_kwh"],
        "ground_extracted_kwh": true["ground_extracted_kwh"],
        "coverage": 1,
    }
    assert {name: rows[-1][name] for name in expected} == pytest.approx(expected, rel=0.003)


def test_heating_and_cooling_are_told_apart():
    run = simulate("athens-dual-source", start="2023-04-01", days=75)
    whole = performance(run)[-1]
    assert (whole["spf_h1"], whole["spf_c1"]) == pytest.approx((run.totals["scop"], run.totals["seer"]), rel=0.01)


def test_a_real_week_gives_only_what_its_meters_allow(tmp_path):
    run = replay(energy_plant(tmp_path, "IK401"), shared("data/measured/EDE_konsolidert_full_predictors.csv"))
    whole = performance(run)[-1]
    assert whole["spf_h1"] == pytest.approx(4.07, abs=0.01)
    assert whole["spf_h2"] is whole["spf_c1"] is None


def test_without_the_series_a_day_counts_only_its_net_heat():
    run = replay(
        shared("sites/stavanger.toml"), shared("data/measured/MeterOE403_doubleU45.csv.gz"), start="2025-05-01", days=20
    )
    by_tick, by_day = performance(run)[-1], monthly_performance(run.daily, run.site.plant())[-1]
    assert by_day["ground_injected_kwh"] < by_tick["ground_injected_kwh"]
    nets = [row["ground_extracted_kwh"] - row["ground_injected_kwh"] for row in (by_tick, by_day)]
    assert nets[0] == pytest.approx(nets[1])
