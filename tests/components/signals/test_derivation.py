"""The house's heat pump gives 8 kW for 2 kW at B0/W35, and its brine is 0.5 kg/s of water."""

import pytest

from components.signals.routes import choose_routes, lacking
from tests.support.signals import HOUSE, at, site_of, through_file
from twin import replay

C, KW = {"unit": "degC"}, {"unit": "kW"}
KW_PER_K = 0.5 * 4.196
# Each signal while the machine runs, and at rest.
PLANT = {
    "ground_inlet": (C, -3, 9),
    "ground_outlet": (C, 0, 12),
    "condenser_outlet": (C, 35, 30),
    "ground_flow": ({"unit": "kg/s"}, 0.4, 0.002),
    "ground_pump_speed": ({"unit": "%"}, 60, 0),
    "heat_pump_run": ({}, 1, 0),
    "compressor_speed": ({"unit": "Hz"}, 50, 0),
    "heat_pump_heat": (KW, 7, 0),
    "heat_pump_electricity": (KW, 1.5, 0.03),
}
SPAN = "ground_inlet ground_outlet "


def log_of(names, minutes=range(5, 121, 5)):
    """It runs for the last ten minutes of each half hour."""
    return {name: {m: PLANT[name][1 if (m - 1) % 30 >= 20 else 2] for m in minutes} for name in names.split()}


def site_with(names, **keys):
    return site_of({name: PLANT[name][0] for name in names.split()}, 30, **keys)


@pytest.mark.parametrize(
    ("names", "field", "running"),
    [
        (SPAN + "ground_flow", "ground_heat_kw", -3 * 0.8 * KW_PER_K),
        (SPAN + "heat_pump_heat heat_pump_electricity", "ground_heat_kw", -5.5),
        (SPAN + "ground_pump_speed", "ground_heat_kw", -3 * 0.6 * KW_PER_K),
        (SPAN + "heat_pump_run", "ground_heat_kw", -3 * KW_PER_K),
        (SPAN, "ground_heat_kw", -3 * KW_PER_K),
        ("ground_outlet heat_pump_run", "ground_heat_kw", -6),
        ("ground_outlet heat_pump_electricity", "heat_pump_heat_kw", 6),
        ("ground_outlet heat_pump_heat", "heat_pump_electricity_kw", 1.75),
        ("ground_outlet condenser_outlet heat_pump_run", "heat_pump_electricity_kw", 2),
        ("ground_outlet compressor_speed", "heat_pump_heat_kw", 4),
        ("heat_pump_electricity", "ground_pump_fraction", 1),
        ("compressor_speed", "heat_pump_starts", 3),
    ],
)
def test_each_route(names, field, running, tmp_path):
    recording = through_file(site_with(names), log_of(names), tmp_path)
    assert recording.ticks[field].tolist() == pytest.approx([running / 3] * 4, rel=0.005)
    assert any(
        note.startswith(f"{field.removesuffix('_kw').removesuffix('_fraction')} is derived") for note in recording.notes
    )


def test_the_valve_splits_the_heat_moment_by_moment(tmp_path):
    readings = {
        "heat_pump_heat": {5: 0, 10: 6, 15: 9},
        "diverter": {5: 1, 10: 0, 15: 1},
        "backup_heat": {5: 3, 10: 0, 15: 0},
    }
    ticks = through_file(site_of({"heat_pump_heat": KW, "diverter": {}, "backup_heat": KW}), readings, tmp_path).ticks
    assert (ticks.heating_kw.tolist(), ticks.hot_water_kw.tolist()) == ([2], [4])


@pytest.mark.parametrize(
    ("names", "keys", "signal"),
    [
        ("heat_pump_run", {"free_cooling": {}}, "ground_pump"),
        ("heat_pump_heat heat_pump_electricity", {"air_source": {}}, "ground_heat"),
        ("heat_pump_run", {"heat_pump": HOUSE["heat_pump"] | {"modulating": True}}, "heat_pump_heat"),
        (SPAN, {"heat_pump": None}, "ground_pump"),
    ],
)
def test_a_route_that_does_not_hold_on_this_plant_is_not_taken(names, keys, signal):
    assert signal in choose_routes(site_with(names), names.split())
    assert signal not in choose_routes(site_with(names, **keys), names.split())


def test_a_meter_of_energy_tells_no_starts():
    names = ["heat_pump_electricity"]
    assert "heat_pump_starts" not in choose_routes(site_with(names[0]), names, metered=names)


def test_what_cannot_be_had_is_named_and_no_error_is_given_for_it(tmp_path):
    site = site_with(SPAN, heat_pump=None, borefield={"length_m": 160})
    through_file(site, log_of(SPAN), tmp_path)
    summary = replay(site, tmp_path / "log.csv").summary()
    assert summary["rmse_k"]["free_running"] is summary["rmse_k"]["one_step"] is None
    assert list(lacking(site, SPAN.split())) == summary["notes"] and "borefield.flow_kg_per_s" in summary["notes"][0]


def test_curves_are_not_checked_against_themselves_and_a_silent_logger_is_one_alarm(tmp_path):
    names = SPAN + "heat_pump_run"
    site = site_of({name: PLANT[name][0] for name in names.split()} | {"outdoor": C}, 30)
    minutes = [*range(5, 301, 5), *range(900, 1001, 5)]
    through_file(site, log_of(names, minutes) | {"outdoor": {m: m % 7 for m in minutes}}, tmp_path)
    run = replay(site, tmp_path / "log.csv")
    assert run.performance[-1]["heat_pump_heat_kwh"] > 0 and run.performance[-1]["spf_h1"] is None
    assert [alarm["signal"] for alarm in run.alarms if alarm["kind"] == "missing"] == ["measurements"]
    assert run.summary()["derived"]["ground_heat"]["uncertainty"] == 0.15
    assert [note.partition(" has no")[0] for note in run.summary()["notes"] if "no reading" in note] == ["The log"]
    assert run.series(["heat-pump.cop_factor"], None, at(1000))["heat-pump.cop_factor"].eq(1).all()
