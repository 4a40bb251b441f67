"""The house estimator against a simulated house that its site describes wrongly."""

import json

import numpy as np
import pytest

from bus.component import Inbox
from bus.messages.base import Tick
from bus.messages.equipment import HeatPumpEstimate
from bus.messages.measurements import Readings
from components.estimators.house.component import HouseEstimator
from components.estimators.house.zone_filter import Spell, ZoneFilter
from components.plant.building.zone import zone_step
from tests.support.plants import ZONE, Bench, loop_plant

WRONG = ZONE | {"loss_kw_per_k": 0.105, "room_kwh_per_k": 2.6, "floor_kwh_per_k": 6.5, "emitter_kw": 10.4}


@pytest.fixture(scope="module")
def fortnight():
    """A block of two hours in every eight stirs the house, as steering does."""
    bench, seen = Bench(loop_plant(), outdoor_c=-3, temperature_noise_k=0.05), []
    for _ in range(42):
        seen += bench.run(6)[0].messages + bench.run(2, sg_ready="blocked")[0].messages
    return seen


def estimates(house, seen, estimator=None, **changed):
    estimator, found = estimator or HouseEstimator(house, carries_out=False), []
    for measured in seen:
        readings, stamp = Readings(**vars(measured) | changed), {"tick": measured.tick, "time": measured.time}
        found += estimator.step(Tick(**stamp), Inbox.of(readings, HeatPumpEstimate(**stamp, capacity_kw=8.7)))
    return found


def kinds(found):
    return {alarm.kind for estimate in found for alarm in estimate.alarms if alarm.active}


@pytest.mark.parametrize("emitter", ["floor", "air"])
def test_the_closed_form_step_is_the_zones_own(emitter):
    zone = loop_plant(zone=ZONE | {"emitter": emitter}).zone
    kalman, step = ZoneFilter(zone, None), zone_step(zone, 5400.0)
    kalman.restart(20.0, 26.0)
    kalman.advance(Spell(1.5, -7.0, 0.0, 0.4, 5.0, None), None, learn=True)
    expected_c = step.state @ (20.0, 26.0) + step.outdoor * -7.0 + step.gains * 0.4 + step.heating * 5.0
    assert (kalman.estimate["room_c"], kalman.estimate["floor_c"]) == pytest.approx(expected_c, abs=1e-9)


@pytest.mark.parametrize("changed", [{}, {"heating_kw": None, "heat_pump_heat_kw": None, "hot_water_kw": None}])
def test_it_learns_a_house_that_is_30_percent_wrong_with_or_without_a_heat_meter(fortnight, changed):
    found = estimates(loop_plant(zone=WRONG), fortnight, **changed)
    last = found[-1]
    assert last.loss_kw_per_k == pytest.approx(0.15, rel=0.1)
    assert last.room_kwh_per_k + last.floor_kwh_per_k == pytest.approx(7, rel=0.2)
    assert last.room_sigma_k < 0.6 * found[1].room_sigma_k
    assert not kinds(found)


def test_a_steady_sensors_errors_count_as_the_models():
    def sigma_k(noise_k):
        kalman, rng = ZoneFilter(loop_plant().zone, None), np.random.default_rng(1)
        for room_c in 21 + noise_k * rng.standard_normal(1000):
            kalman.measure_noise(room_c, 0.25)
        kalman.load(kalman.save() | {"record": [1000.0, 0.07**2]})
        return kalman.estimate["room_sigma_k"]

    assert sigma_k(0.0) == pytest.approx(0.07, abs=0.002) and sigma_k(0.06) < 0.03


def test_it_finds_the_error_of_the_sites_curve(fortnight):
    found = estimates(loop_plant(loop={"offset_k": -3}), fortnight[:72])
    assert found[-1].curve_error_k == pytest.approx(3, abs=0.1)


def test_it_learns_the_use_of_hot_water(fortnight):
    found = estimates(loop_plant(hot_water={"daily_kwh": 4, "temperature_c": 42}), fortnight, hot_water_kw=None)
    assert found[-1].hot_water_daily_kwh == pytest.approx(9 - 5 / np.e, abs=0.6)  # after one time constant


@pytest.mark.parametrize(
    ("changed", "kind"),
    [
        ({"backup_heat_kw": 4.0, "heat_pump_run_fraction": 0.0}, "heater"),
        ({"supply_c": 22.0, "diverter_fraction": 0.0}, "supply"),
        ({"cylinder_c": 25.0, "cylinder_top_c": 30.0}, "hot-water"),
    ],
)
def test_each_fault_raises_its_alarm(fortnight, changed, kind):
    assert kinds(estimates(loop_plant(), fortnight[:24], **changed)) == {kind}


def test_a_missed_legionella_cycle_raises_an_alarm(fortnight):
    assert kinds(estimates(loop_plant(cylinder={"legionella_days": 1}), fortnight[:80])) == {"legionella"}


def test_a_restart_goes_on_to_the_bit_unless_the_zone_has_changed(fortnight):
    house = loop_plant(zone=WRONG)
    first, second, refitted = (HouseEstimator(each, carries_out=False) for each in (house, house, loop_plant()))
    estimates(house, fortnight[:30], first)
    state = json.loads(json.dumps(first.save()))
    second.load(state)
    refitted.load(state)
    assert estimates(house, fortnight[30:40], first) == estimates(house, fortnight[30:40], second)
    assert estimates(house, fortnight[30:31], refitted)[0].learned_hours == 0
