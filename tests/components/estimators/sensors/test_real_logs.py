"""Real logs: their real faults are found, and nothing else is."""

from datetime import date

import pytest

from tests.support.faults import FAULTS, energy_plant, replayed_log, watch
from tests.support.needs import shared
from twin.api import load_site

OUTLETS = [f"737.003-RT{number} [°C]" for number in range(512, 516)]


def real(site, log, overrides=()):
    return replayed_log(load_site(shared(f"sites/{site}.toml"), overrides), shared(f"data/measured/{log}"))


@pytest.fixture(scope="module")
def stavanger():
    return real("stavanger", "MeterOE403_doubleU45.csv.gz")


def test_the_stavanger_meter_is_sound(stavanger):
    watched = watch(*stavanger)
    assert not watched.edges
    assert sum(bool(readings.rejected) for readings in watched.readings) < 0.001 * len(watched.readings)


@pytest.mark.parametrize("name", ["stuck outlet", "stuck inlet", "stuck heat meter", "swapped", "wrong sign"])
def test_a_fault_stands_out_from_real_noise(stavanger, name):
    plant, log = stavanger
    log, fault = log["2025-02-15":"2025-03-08"], FAULTS[name]
    assert watch(plant, fault.put_into(log, log.index[96 * 14], days=5)).raised == [(fault.kind, fault.signal)]


def test_a_dead_flow_meter_is_found_where_the_log_has_no_pump_signal(stavanger):
    plant, log = stavanger
    log = log["2025-02-15":"2025-03-08"].copy()
    log.loc["2025-03-01":, ["ground_flow_kg_per_s", "ground_pump_fraction"]] = 0.0
    assert watch(plant, log).raised == [("flow", "ground_flow")]


@pytest.mark.parametrize("name", ["wrong sign", "swapped"])
def test_a_wrong_direction_shows_in_hours_under_a_steady_load_without_a_flow_meter(tmp_path, name):
    plant, log = replayed_log(
        energy_plant(tmp_path, "IK401"), shared("data/measured/EDE_konsolidert_full_predictors.csv")
    )
    log, fault = log.iloc[:144], FAULTS[name]
    assert watch(plant, fault.put_into(log, log.index[0], days=1)).raised == [(fault.kind, fault.signal)]


def test_one_impossible_row_is_not_averaged_into_a_plausible_tick(tmp_path):
    rows = [f"2025-01-01T00:{5 * row:02}:00Z,-8,{85 if row == 5 else 5.8},5.1,10.8" for row in range(1, 12)]
    (tmp_path / "log.csv").write_text(
        "\n".join(["Timestamp,Power [kW],T_supply [°C],T_return [°C],Flow [m³/h]", *rows])
    )
    watched = watch(*replayed_log(load_site(shared("sites/stavanger.toml")), tmp_path / "log.csv"))
    assert [readings.ground_outlet_c for readings in watched.readings] == [5.8, None, 5.8, 5.8]
    assert watched.raised == [("impossible", "ground_outlet")]


def test_rt514_is_flagged_the_day_before_it_fails():
    signals = {"ground_outlet": [{"column": column, "unit": "degC"} for column in OUTLETS]}
    site = load_site(shared("sites/stavanger.toml"))
    site = site.model_copy(update={"signals": type(site.signals).model_validate(signals)})
    plant, log = replayed_log(site, shared("data/measured/DoubleU45_Treturn.csv.gz"))
    watched = watch(plant, log["2025-06-01":"2025-09-20"], OUTLETS)
    drift, failure = watched.edges
    assert (drift.kind, drift.signal, drift.time.date()) == ("drift", "ground_outlet", date(2025, 9, 9))
    assert (failure.kind, failure.time.date()) == ("impossible", date(2025, 9, 10))
    assert "ground_outlet 3 (737.003-RT514" in drift.message
    later = [readings for readings in watched.readings if readings.time > drift.since]
    assert all(readings.ground_outlets_c[2] is None for readings in later)
    assert min(readings.ground_outlet_c for readings in later if readings.ground_outlet_c) > 4


@pytest.mark.parametrize(
    ("site", "log"), [("beier", "Beier_Smith_Spitler_2011_SandBox.txt"), ("linz", "Linz.csv")], ids=["beier", "linz"]
)
def test_a_steady_response_test_is_no_fault(site, log):
    plant, log = real(site, log)
    assert not watch(plant, log).edges
    assert not watch(plant, log.round(1).assign(ground_heat_kw=log.ground_heat_kw.median())).edges


def test_a_response_test_with_the_wrong_sign_is_found():
    plant, log = real("beier", "Beier_Smith_Spitler_2011_SandBox.txt")
    assert watch(plant, log.assign(ground_heat_kw=-log.ground_heat_kw)).raised == [("sign", "ground_heat")]
