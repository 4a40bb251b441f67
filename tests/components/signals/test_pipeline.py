"""A log and a live plant give the same ticks."""

import numpy as np
import pytest

from components.signals.meters import Meter
from tests.support.signals import at, site_of, through_file, through_gateway

CELSIUS = {"unit": "degC"}
SIGNALS = {
    "outdoor": {"unit": "degF", "scale": 0.1, "missing": [32767]},
    "ground_inlet": CELSIUS,
    "ground_outlet": [CELSIUS, {"column": "second", **CELSIUS}],
    "ground_flow": {"unit": "L/min"},
    "heat_pump_run": {"column": "relays", "bit": 0},
    "diverter": {"on": ["hot water"]},
    "heat_pump_electricity": {"unit": "kWh", "cumulative": True},
    "electricity": [{"unit": "W"}, {"column": "pulses", "unit": "Wh", "cumulative": False}],
    "room": CELSIUS,
}
HOURS = 8


def minutes_of(random, longest):
    """A steady pace with a row left out, or changes at any time."""
    if random.random() < 0.6:
        pace = random.choice([pace for pace in (2, 5, 10, 15, 20, 60) if pace <= longest])
        minutes = np.arange(random.choice([pace, 1 + random.integers(pace)]), 60 * HOURS, pace)
        return np.delete(minutes, random.integers(3, len(minutes) - 1))
    minutes = np.cumsum(
        random.integers(1, min(longest, 12) + 1, 200) + (longest > 60) * 100 * (random.random(200) < 0.05)
    )
    return minutes[minutes < 60 * HOURS]


def made_up_readings(random):
    def column(value, longest=99):
        return {int(minutes): value(minutes, minutes % 70 < 40) for minutes in minutes_of(random, longest)}

    def sometimes(odd, usual):
        return odd if random.random() < 0.04 else usual

    totals = column(lambda minutes, _: round(7000 + minutes / 30, 2), longest=10)
    totals[list(totals)[12]] = random.choice([0, 9999, 3500, "unavailable"])
    return {
        "outdoor": column(lambda *_: sometimes(32767, random.integers(300, 330))),
        "ground_inlet": column(lambda _, on: sometimes(6553.2, round(random.normal(2 if on else 9, 0.2), 1))),
        "ground_outlet": column(lambda _, on: sometimes("unavailable", round(random.normal(5 if on else 11, 0.2), 1))),
        "second": column(lambda _, on: sometimes(-127, 5 if on else 10)),
        "ground_flow": column(lambda _, on: round(random.normal(30, 1), 1) if on else 0.2),
        "relays": column(lambda _, on: 7 if on else 2),
        "diverter": column(lambda *_: random.choice(["Heating", "Hot water"])),
        "heat_pump_electricity": totals,
        "electricity": column(lambda _, on: random.integers(1900, 2100) if on else 0),
        "pulses": column(lambda *_: random.integers(20)),
        "room": column(lambda *_: sometimes(85, 21)),
    }


@pytest.mark.parametrize("seed", range(12))
def test_the_same_readings_give_the_same_ticks_through_a_file_and_through_the_gateway(seed, tmp_path):
    """Every third plant has only temperatures, so that all else is derived."""
    random = np.random.default_rng(seed)
    signals = {name: one for name, one in SIGNALS.items() if seed % 3 or name.endswith(("let", "room", "diverter"))}
    site = site_of(signals, step_minutes=[5, 15, 15, 60][seed % 4])
    topics = {signal.topic for _, signal in site.signals.sensors()}
    readings = {topic: rows for topic, rows in made_up_readings(random).items() if topic in topics}
    logged = through_file(site, readings, tmp_path).ticks.loc[at(1) :]
    live = through_gateway(site, readings, round(60 * HOURS / site.step_minutes)).reindex(logged.index)
    assert logged.notna().mean().min() > 0.3 and {"ground_heat_kw", "heat_pump_starts", "heating_kw"} <= set(logged)
    live[["ground_outlet_1_c", "ground_outlet_2_c"]] = np.array(live.ground_outlets_c.tolist(), float)
    for field, values in logged.items():
        np.testing.assert_allclose(live[field].astype(float), values, atol=1e-7, err_msg=field)


def test_live_a_meter_that_reports_hourly_gives_its_steady_power():
    site = site_of({"electricity": {"unit": "kWh"}})
    totals = {60 * hour + (0.05 if hour > 3 and hour % 2 else 0): 500 + 3 * hour for hour in range(9)}
    power_kw = through_gateway(site, {"electricity": totals}, 32).electricity_kw
    assert power_kw[:3].isna().all() and power_kw[3:].tolist() == pytest.approx([3] * 29, abs=0.01)


def test_live_a_flow_meters_noise_is_no_flow():
    flows = {minutes: 0.5 if minutes > 30 else 0.003 for minutes in range(0, 61, 5)}
    ticks = through_gateway(site_of({"ground_flow": {}}), {"ground_flow": flows}, 4)
    assert ticks.ground_pump_fraction.tolist() == [0, 0, 1, 1]


def test_a_restarted_gateway_remembers_the_meter_and_its_pace():
    site, totals = site_of({"electricity": {"unit": "kWh"}}), {60 * hour: 500 + 3 * hour for hour in range(7)}
    power_kw = through_gateway(site, {"electricity": totals}, 24, restart_after=13).electricity_kw
    assert power_kw[3:].tolist() == pytest.approx([3] * 21)


def test_a_long_log_is_not_read_one_total_at_a_time(tmp_path, monkeypatch):
    calls, read_one = [], Meter._read_one
    monkeypatch.setattr(Meter, "_read_one", lambda *given: calls.append(read_one(*given)))
    totals = {minutes: 100 + minutes // 3 / 10 for minutes in range(3001)}
    ticks = through_file(site_of({"electricity": {"unit": "kWh"}}), {"electricity": totals}, tmp_path).ticks
    assert ticks.electricity_kw.sum() / 4 == pytest.approx(100) and len(calls) < 5
