"""Each fault, put into a simulated winter, gives one alarm that clears once."""

import json
from datetime import timedelta

import pytest

from bus.component import Inbox
from components.estimators.heat_pump.component import HeatPumpEstimator
from components.estimators.sensors.component import Sensors
from components.estimators.tank.component import TankEstimator
from tests.support.faults import FAULTS, messages, simulated_log, watch


@pytest.fixture(scope="module")
def campus():
    return simulated_log("espoo-campus", start="2023-01-01", days=30)


@pytest.fixture(scope="module")
def house():
    return simulated_log("helsinki-house", days=14)


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_gives_one_alarm(campus, name):
    plant, log = campus
    fault, start = FAULTS[name], log.index[12 * 24]
    raised, cleared = watch(plant, fault.put_into(log, start, days=10), with_ground=True).edges
    assert (raised.kind, raised.signal, raised.active) == (fault.kind, fault.signal, True)
    assert (cleared.kind, cleared.signal, cleared.active) == (fault.kind, fault.signal, False)
    assert start <= raised.since <= raised.time < start + timedelta(days=5)
    assert cleared.time >= start + timedelta(days=10)
    assert "Check" in raised.message or "check" in raised.message


@pytest.mark.parametrize("name", ["stuck outlet", "stuck heat meter", "swapped", "wrong sign", "no flow"])
def test_a_heat_pump_that_cycles_hides_no_fault(house, name):
    plant, log = house
    fault = FAULTS[name]
    assert watch(plant, fault.put_into(log, log.index[96 * 7], days=5)).raised == [(fault.kind, fault.signal)]


@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("stuck outlet", "ground_outlet_c"),
        ("broken outlet", "ground_outlet_c"),
        ("swapped", "ground_inlet_c"),
        ("wrong sign", "ground_heat_kw"),
        ("heat in W", "ground_heat_kw"),
        ("flow in m³/h", "ground_flow_kg_per_s"),
        ("no flow", "ground_flow_kg_per_s"),
    ],
)
def test_a_faulty_reading_is_withheld_until_it_is_sound(campus, name, field):
    plant, log = campus
    start = log.index[240]
    watched = watch(plant, FAULTS[name].put_into(log, start, days=5))
    during = [r for r in watched.readings if watched.edges[0].time <= r.time < start + timedelta(days=5)]
    assert during
    assert all(getattr(r, field) is None and field in r.rejected for r in during)
    assert getattr(watched.readings[-1], field) == log[field].iloc[-1]


def test_swapped_sensors_still_give_their_mean(campus):
    plant, log = campus
    last = watch(plant, FAULTS["swapped"].put_into(log, log.index[0], days=99)).readings[-1]
    assert last.ground_fluid_c == pytest.approx((log.ground_inlet_c.iloc[-1] + log.ground_outlet_c.iloc[-1]) / 2)


def test_swapped_sensors_are_found_without_a_heat_meter(house):
    plant, log = house
    log = log.drop(columns="ground_heat_kw")
    assert watch(plant, FAULTS["swapped"].put_into(log, log.index[0], days=99)).raised == [("swapped", "ground_inlet")]


def test_swapped_sensors_are_found_though_the_heat_is_worked_out_from_them(house):
    plant, log = house
    swapped = FAULTS["swapped"].put_into(log.iloc[: 3 * 96], log.index[0], days=99)
    assert watch(plant, swapped.assign(ground_heat_kw=-log.ground_heat_kw)).raised == [("swapped", "ground_inlet")]


def test_a_tank_sensor_that_drifts_past_its_neighbour_is_found(house):
    plant, log = house
    assert watch(plant, log.assign(tank_top_c=log.tank_top_c - 15)).raised == [("drift", "tank_top")]


def test_the_jump_of_a_replaced_meter_is_withheld(house):
    plant, log = house
    jumped = log.iloc[:20].copy()
    jumped.loc[jumped.index[10], "electricity_kw"] = 3000 * 4  # 3,000 kWh in a quarter of an hour
    assert [readings.rejected for readings in watch(plant, jumped).readings[9:12]] == [(), ("electricity_kw",), ()]


def test_a_stuck_electricity_meter_is_found(campus):
    plant, log = campus
    faulty = log.assign(heat_pump_electricity_kw=log.heat_pump_electricity_kw.iloc[:240].reindex(log.index).ffill())
    assert ("stuck", "heat_pump_electricity") in watch(plant, faulty).raised


@pytest.mark.parametrize("resolution_k", [1e-6, 0.1, 1.0])
@pytest.mark.parametrize("site", ["campus", "house"])
def test_a_healthy_plant_is_left_alone_at_any_resolution(request, site, resolution_k):
    plant, log = request.getfixturevalue(site)
    coarse = {name: (log[name] / resolution_k).round() * resolution_k for name in log if name.endswith("_c")}
    watched = watch(plant, log.assign(**coarse))
    assert not watched.edges
    assert not any(readings.rejected for readings in watched.readings)


def test_a_healthy_year_raises_no_alarm():
    assert not watch(*simulated_log("athens-dual-source")).edges


@pytest.mark.parametrize("name", ["stuck inlet", "swapped", "heat in W", "logger down", "COP down 25 %"])
def test_fresh_components_go_on_from_a_saved_state(campus, name):
    plant, log = campus
    kinds = (Sensors, HeatPumpEstimator, TankEstimator)
    steady, restarted = ([kind(plant) for kind in kinds] for _ in range(2))
    for tick, measurements in messages(FAULTS[name].put_into(log.iloc[:180], log.index[90], days=2)):
        said = []
        for sensors, *estimators in (steady, restarted):
            (readings,) = sensors.step(tick, Inbox.of(measurements))
            said.append([readings, *(each.step(tick, Inbox.of(readings)) for each in estimators)])
        assert said[0] == said[1]
        states = [json.loads(json.dumps(each.save(), allow_nan=False)) for each in restarted]
        restarted = [kind(plant) for kind in kinds]
        for each, state in zip(restarted, states, strict=True):
            each.load(state)
