"""The simulator as a whole: its books, its sensors, its restarts, and any mix of parts."""

import json
import random
from datetime import UTC, datetime

import numpy as np
import pytest
from pydantic import ValidationError

from bus.errors import InputError
from components.base.period import Period
from components.feeds.weather.series import load_weather
from components.simulator import loop, sources
from tests.support.plants import COOLING, MODULATING, ON_OFF, TANK, ZONE, Bench, plant, steady_demand
from twin.site.file import load_site

SITES = [
    "montreal-house",
    "denver-office",
    "espoo-campus",
    "helsinki-house",
    "helsinki-dual-source",
    "athens-dual-source",
]
NOISY = {"temperature_noise_k": 0.05, "meter_noise": 0.01, "load_variation": 0.05, "hot_water_variation": 0.3}
CHOICES = {
    "step_minutes": [0.5, 15, 60],
    "heat_pump": [ON_OFF, MODULATING, ON_OFF | COOLING, MODULATING | COOLING | {"min_modulation": 0.3}, None],
    "air_source": [None, {"fan_kw": 0.1}],
    "tank": [None, TANK, {"volume_l": 60, "layers": 1}, TANK | {"layers": 32, "heating_height": 0.3}],
    "cold_tank": [None, None, {}, {"volume_l": 200}],
    "building": [{"zone": ZONE}, {"zone": ZONE | {"emitter": "air"}}, steady_demand(4), steady_demand(2, 3), None],
    "hot_water": [None, {"daily_kwh": 8}],
    "backup": [None, {"capacity_kw": 5}, {"kind": "boiler", "capacity_kw": 9, "modulating": True}],
    "solar": [None, {"area_m2": 6}],
    "brine_heater": [None, {"capacity_kw": 3}],
    "regenerator": [None, {"conductance_kw_per_k": 1, "flow_kg_per_s": 0.3, "pump_kw": 0.1, "months": [1]}],
    "free_cooling": [None, {}],
    "chiller": [None, {"capacity_kw": 4}],
}
ORDERS = {
    "heat_pump_enabled": [None, True, False],
    "heat_pump_modulation": [None, None, 0, 0.4, 1],
    "heat_pump_limit_kw": [None, 0, 3],
    "backup_enabled": [None, False],
    "backup_modulation": [None, None, 0.5],
    "backup_limit_kw": [None, 2],
    "primary": [None, "backup"],
    "source": [None, "air"],
    "tank_c": [None, -5, 70],
    "room_c": [None, 10, 30],
    "injection_kw": [None, 2],
    "regeneration": [None, 0.7],
}


def site_bench(name, start=datetime(2023, 1, 1, tzinfo=UTC), overrides=(), **settings):
    site = load_site(name, overrides)
    weather = load_weather(site.weather, site.location, site.timezone, Period(start=start, step_s=site.step_s))
    return Bench(site.plant(), weather=weather, start=start, **NOISY | settings)


@pytest.mark.parametrize("name", SITES)
def test_a_year_balances_meets_its_load_and_hardly_depends_on_the_inner_step(name):
    hourly = ["step_minutes=60"]
    truth, finer = (site_bench(name, overrides=hourly, inner_step_s=step_s).run(8760)[1] for step_s in (60, 30))
    delivered_kwh = (truth.heating_kw + truth.hot_water_kw).sum()
    assert np.abs(truth.balance_error_kw).sum() < 1e-4 * delivered_kwh
    assert (truth.unmet_heat_kw + truth.unmet_cooling_kw).sum() < 1e-3 * delivered_kwh
    assert finer.electricity_kw.sum() == pytest.approx(truth.electricity_kw.sum(), rel=0.01)


@pytest.mark.parametrize("seed", range(60))
def test_any_mix_of_parts_balances_under_any_commands(seed):
    chance = random.Random(seed)
    while True:
        try:
            mixed = plant(**{part: chance.choice(choices) for part, choices in CHOICES.items()})
            bench = Bench(mixed, outdoor_c=chance.choice([-15, 2, 33]))
            break
        except (ValidationError, InputError):
            continue
    for _ in range(8):
        _, truth = bench.run(6, **{name: chance.choice(choices) for name, choices in ORDERS.items()})
        assert np.abs(truth.balance_error_kw).max() < 1e-3
        for message in truth.messages:
            unchecked = ("balance_error_kw", "household_kw", "pv_kw")  # signed; and beyond the plant
            powers = {name: kw for name, kw in message if name.endswith("_kw") and name not in unchecked}
            assert min(powers.values()) >= 0, powers


def test_the_loop_runs_as_plain_python_and_its_balance_notices_a_leak(monkeypatch):
    def uncompiled(*arguments):
        loop.run_tick(*(a.view(np.recarray) if isinstance(a, np.ndarray) and a.dtype.names else a for a in arguments))

    def leaky_heater(plant, flow, brine_c):
        sources.run_brine_heater(plant, flow, brine_c)
        flow.from_brine_kw += 0.25

    house = plant(step_minutes=5, heat_pump=MODULATING, tank=TANK, building=steady_demand(3))
    expected_kw = Bench(house).run(2)[1].electricity_kw
    monkeypatch.setattr("components.simulator.component.compiled_tick", lambda: uncompiled)
    assert Bench(house).run(2)[1].electricity_kw == pytest.approx(expected_kw, rel=1e-12)
    monkeypatch.setattr(loop, "run_brine_heater", leaky_heater)
    assert Bench(house).run(2)[1].balance_error_kw == pytest.approx(0.25)


@pytest.mark.parametrize("name", SITES)
def test_a_fresh_instance_goes_on_to_the_last_bit(name):
    first, second = site_bench(name), site_bench(name)
    first.run(1100, tank_c=45)
    second.simulator.load(json.loads(json.dumps(first.simulator.save())))
    second.tick = first.tick
    for one, other in zip(first.run(60), second.run(60), strict=True):
        assert one.messages == other.messages


def test_a_saved_state_fits_a_plant_with_other_layers_and_new_parts():
    before = Bench(plant(heat_pump=ON_OFF, tank=TANK, building=steady_demand(2)))
    before.run(5, tank_c=58)
    after = Bench(plant(step_minutes=1, heat_pump=ON_OFF, tank=TANK | {"layers": 3}, building={"zone": ZONE}))
    after.simulator.load(before.simulator.save())
    now = after.run(1)[0].messages[0]
    assert now.tank_top_c > 55
    assert now.room_c == pytest.approx(21.5, abs=0.1)


def test_sensors_carry_seeded_noise_and_billed_meters_none():
    measured, truth = site_bench("helsinki-house").run(2000)
    assert (measured.room_c - truth.room_c).std() == pytest.approx(0.05, rel=0.1)
    heating = truth.heating_kw > 0
    assert (measured.heating_kw[heating] / truth.heating_kw[heating]).std() == pytest.approx(0.01, rel=0.15)
    assert not measured.heating_kw[~heating].any()
    assert (measured.electricity_kw == truth.electricity_kw).all()
    assert (measured.backup_heat_kw == truth.backup_heat_kw).all()
    assert measured.messages[0] != site_bench("helsinki-house", seed=2).run(1)[0].messages[0]


def test_a_sensor_that_the_plant_lacks_reads_none():
    now = site_bench("denver-office").run(1)[0].messages[0]
    assert {now.tank_top_c, now.cooling_kw, now.hot_water_kw, now.solar_heat_kw, now.injection_kw} == {None}
    assert None not in {now.room_c, now.floor_c, now.heating_kw, now.regeneration_kw}


def test_a_bare_borefield_cannot_be_simulated():
    with pytest.raises(InputError, match=r"lacks a \[heat_pump\] and a \[building\]"):
        Bench(plant())
