import numpy as np
import pytest

from bus.component import Inbox
from bus.messages.measurements import Readings
from components.estimators.tank.component import TankEstimator
from tests.support.faults import messages, simulated_log
from twin.api import load_site


@pytest.fixture(scope="module")
def house():
    return simulated_log("helsinki-house", start="2023-03-01", days=10)


def estimates(plant, log):
    tank = TankEstimator(plant)
    return [tank.step(tick, Inbox.of(Readings(**vars(given))))[0] for tick, given in messages(log)]


def test_an_even_tank_holds_what_arithmetic_says(house):
    even = house[1].iloc[:1].assign(tank_top_c=55.0, tank_middle_c=55.0, tank_bottom_c=55.0)
    (estimate,) = estimates(load_site("helsinki-house").plant(), even)
    assert estimate.usable_kwh == pytest.approx(300 * 4.186 * (55 - 35) / 3600)


def test_a_layer_without_a_sensor_is_estimated_better_than_by_a_straight_line(house):
    plant, log = house
    middle_c = [estimate.layers_c[3] for estimate in estimates(plant, log.drop(columns="tank_middle_c"))]
    line_c = log.tank_top_c + (log.tank_bottom_c - log.tank_top_c) * 3 / 7
    assert np.abs(middle_c - log.tank_middle_c).mean() < 0.4 * np.abs(line_c - log.tank_middle_c).mean()


def test_a_tank_is_followed_though_a_ticks_heat_would_fill_it_many_times():
    plant, log = simulated_log("espoo-campus", start="2023-03-01", days=3)
    found = estimates(plant, log.drop(columns="tank_middle_c"))
    assert np.abs([estimate.layers_c[3] for estimate in found] - log.tank_middle_c).mean() < 0.5
    assert ([estimate.layers_c[0] for estimate in found] - log.tank_top_c).max() < 0.3


def test_the_residual_shows_heat_that_no_meter_saw(house):
    plant, log = house
    sound, blind = (
        np.mean([estimate.residual_k for estimate in estimates(plant, given)[1:]])
        for given in (log, log.drop(columns="heating_kw"))
    )
    assert abs(sound) < 0.05
    assert blind < -0.2


def test_without_sensors_it_goes_on_for_a_while_and_then_says_nothing(house):
    plant, log = house
    log = log.iloc[:40].copy()
    log.loc[log.index[10:], ["tank_top_c", "tank_middle_c", "tank_bottom_c"]] = np.nan
    found = estimates(plant, log)
    assert found[20].usable_kwh is not None
    assert found[-1].usable_kwh is None
