"""The blocks against the physics that they stand for, and against brute force."""

from datetime import UTC, datetime, timedelta
from itertools import product
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter

from bus.messages.measurements import Readings
from components.borefield.model import GroundModel
from components.controllers.planning.conditions import by_month
from components.controllers.planning.ground import GroundResponses
from components.controllers.planning.planner import Planner, Recipe, Seasons
from components.controllers.planning.program import MissingInputError
from components.controllers.planning.settings import SolverSettings
from components.controllers.planning.zone import ZoneObserver, ZoneState
from components.plant.building.zone import zone_step
from components.plant.heat_pump.curves import heating_table
from components.plant.heat_pump.performance import full_load
from components.plant.regenerator import regeneration_kw_per_k, regeneration_pump_kw
from components.plant.tariff.peaks import billing_period_s
from components.plant.tariff.settings import PeakFee
from tests.support.planning import MONTH_S, SUMMER, WINTER, inbox_at, plant_of, worked_ground

OFFICE = plant_of("denver-office")
NOON = datetime(2023, 1, 16, 19, tzinfo=UTC)  # by the office's clock


def planned(plant, recipe, now, zone, value=0.0, **inputs):
    planner, inbox = Planner(plant, recipe, SolverSettings()), inbox_at(now, **inputs)
    return planner.plan(now, inbox, zone, planner.plan(now, inbox, zone, None, value), value).series


def test_no_plan_on_a_grid_is_cheaper():
    """Three steps of two hours, costed with the zone's and the ground's own models and the real COP."""
    prices, zone, ground = (0.15, 0.4, 0.2), zone_step(OFFICE.zone, 7200.0), GroundModel(OFFICE.borefield)
    unloaded_c, gain = ground.response(worked_ground(OFFICE, 0, 1), (7200.0,) * 3, "outlet")
    table, sink_c = heating_table(OFFICE.heat_pump), 21.4 + 3.9

    def cost(heat_kw):
        state, taken_kw, total = np.array([21.2, 22.0]), np.zeros(3), 0.0
        for step, price in enumerate(prices):
            state = zone.state @ state + zone.outdoor * 0 + zone.gains * 3.65 + zone.heating * heat_kw[step]
            for _ in range(4):
                capacity_kw, power_kw = full_load(table, unloaded_c[step] - gain[step] @ taken_kw, sink_c)
                taken_kw[step] = heat_kw[step] * (1 - power_kw / capacity_kw)
            if state[0] < 21.02 - 1e-6 or heat_kw[step] > capacity_kw + 1e-3:
                return np.inf
            total += 2 * price * (heat_kw[step] - taken_kw[step])
        return total

    plant = plant_of("denver-office", "heat_pump.min_brine_c=-10", "borefield.brine_min_c=-10")
    plan = planned(
        plant, Recipe((7200.0,) * 3), NOON, ZoneState(21.2, 22, 0, 0), outdoor_c=0, price=np.repeat(prices, 2)
    )
    best = min(map(cost, product(np.arange(0, 28, 1.5), repeat=3)))
    assert plan["backup_kw"] == pytest.approx(0)
    assert 0.85 * best < cost(plan["from_ground_kw"]) <= best < np.inf


def test_the_evaporator_is_held_at_its_limit_and_the_heater_does_the_rest():
    state, steps_s = worked_ground(OFFICE, -7, 90), (3600.0,) * 6
    plan = planned(OFFICE, Recipe(steps_s), NOON, ZoneState(21, 23, 0, 0), outdoor_c=-20, ground=state)
    unloaded_c, gain = GroundModel(OFFICE.borefield).response(state, steps_s, "outlet")
    returning_c = (
        unloaded_c + gain @ plan["ground_kw"] + plan["ground_kw"] / GroundResponses(OFFICE.borefield).flow_kw_per_k
    )
    assert returning_c[1:5] == pytest.approx(0, abs=1e-5)
    assert plan["backup_kw"][:5].sum() > 0


def test_a_cold_building_on_a_spent_ground_still_gets_a_plan():
    spent = worked_ground(OFFICE, -30, 90)
    plan = planned(OFFICE, Recipe((3600.0,) * 6), NOON, ZoneState(5, 5, 0, 0), outdoor_c=-30, ground=spent)
    assert plan["backup_kw"][0] == pytest.approx(40)


def test_the_night_is_set_back_and_the_morning_is_warm():
    midnight = NOON + timedelta(hours=12)
    plan = planned(OFFICE, Recipe((3600.0,) * 10), midnight, ZoneState(21, 21, 0, 0), outdoor_c=5)
    assert plan["room_c"][:6].min() < 20.8
    assert plan["room_c"][6:].min() >= 21


@pytest.mark.parametrize("value", [0.0005, 0.003, 0.02])
def test_the_regeneration_signal_is_as_good_as_the_best_by_search(value):
    state, week_s = worked_ground(OFFICE, -3, 700), (7 * 86400.0,)
    (unloaded_c,), ((gain,),) = GroundModel(OFFICE.borefield).response(state, week_s, "outlet")

    def heat_kw(signal):
        kw_per_k = regeneration_kw_per_k(OFFICE.regenerator, signal, GroundResponses(OFFICE.borefield).flow_kw_per_k)
        return (16 - unloaded_c) / (1 / kw_per_k + gain)

    def profit(signal):
        return value * heat_kw(signal) - 0.2 * regeneration_pump_kw(OFFICE.regenerator, signal)

    plan = planned(OFFICE, Recipe(week_s), SUMMER, ZoneState(24, 24, 0, 0), value, outdoor_c=24, ground=state)
    signal = plan["regeneration"].item()
    assert plan["regeneration_kw"].item() == pytest.approx(heat_kw(signal), rel=0.01)
    assert profit(signal) > 0.98 * max(map(profit, np.linspace(0.01, 1, 200)))


def test_the_shadow_horizon_balances_heating_and_cooling_against_the_ground():
    plant = plant_of("athens-dual-source", "air_source.installed=false")
    recipe = Recipe((3600.0,) * 2, Seasons((MONTH_S,) * 12))
    plan = planned(plant, recipe, WINTER, None, january_kw=6, july_cooling_kw=10, layers_c=(42,) * 8)
    july, december = 2 + 5, 2 + 11
    assert plan["cooling_to_ground_kw"][july] == pytest.approx(10)
    assert 11 < plan["ground_kw"][july] < 15  # the compressor's work goes into the ground too
    assert -plan["from_ground_kw"][december] < plan["ground_kw"][december] < -3
    assert plan["outlet_c"][july] > 19.4 > plan["outlet_c"][december]


@pytest.mark.parametrize("floor_sensor", [True, False])
def test_the_observer_finds_a_gain_that_the_model_lacks(floor_sensor):
    plant = plant_of("helsinki-house", "building.zone.occupied_gains_kw=0")
    observer = ZoneObserver(plant.building, plant.zone, plant.timezone, 900.0)
    step, state = zone_step(plant.zone, 900.0), np.array([21.0, 23.0])
    for tick in range(600):
        heat_kw, now = 4.0 * (tick % 8 == 0), WINTER + timedelta(minutes=15 * tick)
        state = step.state @ state + step.outdoor * -5 + step.gains * (0.05 + 0.1) + step.heating * heat_kw
        floor_c = state[1] if floor_sensor else None
        observer.observe(
            now, Readings(tick=tick, time=now, room_c=state[0], floor_c=floor_c, heating_kw=heat_kw), -5, 0
        )
    assert observer.state[:2] == pytest.approx(state, abs=0.15)
    assert observer.state.stray_gain_kw == pytest.approx(0.1, abs=0.04)

    for tick in range(25):
        observer.observe(now, Readings(tick=tick, time=now), None, None)
    with pytest.raises(MissingInputError, match="room"):
        _ = observer.state


def test_the_observer_agrees_with_a_kalman_filter_that_remembers_nothing():
    plant, random = plant_of("helsinki-house", "building.zone.occupied_gains_kw=0"), np.random.default_rng(1)
    observer, step = ZoneObserver(plant.building, plant.zone, plant.timezone, 900.0), zone_step(plant.zone, 900.0)
    kalman, hourly_noise = KalmanFilter(3, 2), np.diag([0.05, 0.05, 0.15 * plant.zone.loss_kw_per_k]) ** 2
    kalman.F = np.block([[step.state, step.gains[:, None]], [0, 0, np.exp(-900 / (2 * 86400))]])
    kalman.B = np.vstack((np.column_stack((step.outdoor, step.gains, step.heating)), np.zeros(3)))
    kalman.x, kalman.P, kalman.Q = np.array([21.0, 22, 0]), hourly_noise * 100, hourly_noise / 4
    observer.observe(WINTER, Readings(tick=0, time=WINTER, room_c=21, floor_c=22), -5, 0)
    for tick in range(1, 1500):
        room_c, floor_c, heat_kw = random.normal((21, 22, 1), 0.1)
        sensors = 2 if tick < 1400 else tick % 3
        measured = {"room_c": room_c if sensors else None, "floor_c": floor_c if sensors == 2 else None}
        observer.observe(WINTER, Readings(tick=tick, time=WINTER, heating_kw=heat_kw, **measured), -5, 0)
        kalman.predict(np.array([-5, plant.zone.gains_kw, heat_kw]))
        kalman.update(np.array([room_c, floor_c]), R=0.07**2, H=np.eye(2, 3) * (np.arange(2) < sensors)[:, None])
        assert observer.state[:3] == pytest.approx(kalman.x, abs=1e-5)


def test_monthly_values_follow_the_calendar_across_the_new_year():
    days = ((2023, 12, 30), (2023, 12, 31), (2024, 1, 2), (2024, 2, 1), (2024, 3, 1))
    edges_s = np.array([datetime(*day, tzinfo=UTC).timestamp() for day in days])
    assert by_month(range(1, 13), "UTC", edges_s) == pytest.approx([12, 6.5, 1, 2])


@pytest.mark.parametrize(
    ("fee", "end"),
    [
        ({"period": "month"}, "2023-02-01"),
        ({"period": "year", "year_starts_month": 1}, "2024-01-01"),
        ({"period": "year"}, "2023-09-01"),
    ],
)
def test_when_a_peak_is_forgotten(fee, end):
    run_start_s = datetime(2020, 9, 1, tzinfo=UTC).timestamp()
    _, end_s = billing_period_s(PeakFee(per_kw_month=1, **fee), ZoneInfo("UTC"), run_start_s, WINTER.timestamp())
    assert datetime.fromtimestamp(end_s, UTC).date().isoformat() == end
