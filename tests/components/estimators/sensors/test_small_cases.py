import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from bus.component import Inbox
from components.estimators.heat_pump.component import HeatPumpEstimator
from components.estimators.sensors.component import Sensors
from components.estimators.tank.component import TankEstimator
from components.plant import Plant
from components.signals.catalogue import CATALOGUE
from tests.support.faults import messages, watch
from twin.api import load_site

PLANT = Plant(name="field", step_minutes=60, borefield={})


def log_of(hours, **columns):
    return pd.DataFrame(columns, pd.date_range("2025-01-01", periods=hours, freq="h", tz="UTC"))


def outlets(count, hours=240):
    noise = np.random.default_rng(1).normal(0, 0.05, (count, hours))
    return {f"ground_outlet_{n + 1}_c": 5 + 0.3 * n + 2 * np.sin(np.arange(hours) / 9) + noise[n] for n in range(count)}


def test_a_pump_may_stand_for_months():
    still = {"ground_flow_kg_per_s": 0.0, "ground_heat_kw": 0.0, "ground_inlet_c": 18.0, "ground_outlet_c": 14.0}
    assert not watch(PLANT, log_of(3000, **still)).edges


def test_a_pump_that_is_switched_on_must_give_flow():
    assert watch(PLANT, log_of(5, ground_flow_kg_per_s=0.0, ground_pump_fraction=1.0)).raised == [
        ("flow", "ground_flow")
    ]


def test_a_loose_contact_gives_one_alarm():
    assert len(watch(PLANT, log_of(60, ground_outlet_c=[5.0, 5.1, -127.0] * 20)).edges) == 1


def test_a_spike_is_withheld_and_a_step_is_not():
    rooms_c = [readings.room_c for readings in watch(PLANT, log_of(7, room_c=[21, 0, 21, 40, 40, 40, 40.0])).readings]
    assert rooms_c == [21, None, 21, None, None, 40, 40]


def test_a_meter_just_below_zero_reads_zero():
    assert watch(PLANT, log_of(9, heating_kw=-0.01)).readings[-1].heating_kw == 0


def test_a_meter_that_runs_backwards_is_named():
    (alarm,) = watch(PLANT, log_of(9, heating_kw=-3.0)).edges
    assert alarm.signal == "heating"
    assert "scale = -1" in alarm.message


def test_two_outlets_that_drift_give_two_alarms():
    columns = outlets(6)
    for number in (2, 5):
        columns[f"ground_outlet_{number}_c"][100:] -= 0.05 * np.arange(140)
    labels = [alarm.message[:15] for alarm in watch(PLANT, log_of(240, **columns)).edges]
    assert sorted(labels) == ["ground_outlet 2", "ground_outlet 5"]


def test_of_two_outlets_neither_is_believed():
    columns = outlets(2)
    columns["ground_outlet_2_c"][100:] += 4
    watched = watch(PLANT, log_of(240, **columns))
    assert watched.raised == [("drift", "ground_outlet")]
    assert watched.readings[-1].ground_outlet_c is None


def test_a_stuck_or_missing_outlet_is_named():
    for value_c, kind in ((5.0, "stuck"), (np.nan, "missing")):
        columns = outlets(4)
        columns["ground_outlet_4_c"][100:] = value_c
        watched = watch(PLANT, log_of(240, **columns), ["a", "b", "c", "d"])
        assert watched.raised == [(kind, "ground_outlet")]
        assert watched.edges[0].message.startswith("ground_outlet 4 (d)")
        assert watched.readings[-1].ground_outlets_c[3] is None


ANY = st.sampled_from([np.nan, 0.0, 1e-300, 0.5, 1.0, -1.0, 7.0, 40.0, 1e300, -1e300])
ROWS = st.fixed_dictionaries(dict.fromkeys([kind.field for kind in CATALOGUE.values()], ANY))
DUAL = load_site("helsinki-dual-source").plant()


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(ROWS, min_size=1, max_size=4))
def test_no_rubbish_gets_through_or_stops_an_estimator(rows):
    log = pd.DataFrame(np.repeat(rows, 8).tolist()).set_axis(log_of(8 * len(rows)).index)
    sensors, estimators = Sensors(DUAL), (HeatPumpEstimator(DUAL), TankEstimator(DUAL))
    for tick, measurements in messages(log):
        (readings,) = sensors.step(tick, Inbox.of(measurements))
        for kind in CATALOGUE.values():
            assert (value := getattr(readings, kind.field)) is None or kind.low <= value <= kind.high
        for estimator in estimators:
            estimator.step(tick, Inbox.of(readings))
