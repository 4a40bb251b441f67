"""`economic` on plants with few handles, in closed loop."""

import json
from functools import cache

import numpy as np
import pytest

import twin
from bus.component import Inbox
from bus.memory import MemoryTransport
from bus.messages.base import Tick
from bus.messages.control import Setpoints
from components.controllers.component import ControllerComponent
from components.controllers.contract import Controller, Decision
from components.controllers.planning.handles.hot_water import ChargePlanner, ExpectedUse, cylinder_model
from components.controllers.planning.handles.rules import BlockRules, Budget
from components.plant.heat_pump.performance import SINKS_C
from components.settings import Settings
from components.simulator.component import Simulator
from tests.support.plants import JANUARY, loop_plant
from twin.running.assembly import Assembly
from twin.running.specification import Specification, simulated_period

HOUR_S = 3600.0
DEAR_EVENINGS = {
    "prices.synthetic.daily_swing": 0.9,
    "controllers.economic.years": 0,
    "steering.changes_per_day": 6,
    "steering.longest_block_hours": 2,
    "steering.rest_hours": 2,
}
BUFFERED = {
    "heating_loop.installed": False,
    "cylinder.installed": False,
    "hot_water.installed": False,
    "backup.installed": False,
    "tank": {"volume_l": 500, "setpoint_c": 36},
    "building.heating_curve": {"cold_supply_c": 40, "mild_supply_c": 40},
    "building.zone.heating_c": 21.7,
}


@cache
def three_days(*handles, buffered=False):
    overrides = DEAR_EVENINGS | (BUFFERED if buffered else {}) | {"handles": list(handles)}
    controller = "economic" if handles else "conventional"
    return twin.simulate("nordic-house", controller=controller, start="2023-11-06", days=3, overrides=overrides)


def cost_less_stored_heat(run):
    """In so short a run, it matters how warm the building is left."""
    room_c, floor_c = run.series(["measurements.room_c", "measurements.floor_c"]).iloc[-1]
    stored_kwh = run.site.zone.room_kwh_per_k * (room_c - 21) + run.site.zone.floor_kwh_per_k * (floor_c - 23)
    return run.totals["cost"] * (1 - stored_kwh / run.totals["heat_pump_heat_kwh"])


def told(run, handle):
    return run.series([f"command.{handle}"])[f"command.{handle}"].astype(object).where(lambda each: each.notna(), "own")


@pytest.mark.parametrize(
    ("handles", "buffered"),
    [
        (("curve_offset_k", "hot_water_c"), False),
        (("sg_ready",), False),
        (("heat_pump_enabled",), False),
        (("room_c", "tank_c"), True),
    ],
)
def test_it_saves_within_its_budget_and_its_comfort(handles, buffered):
    run, own = three_days(*handles, buffered=buffered), three_days(buffered=buffered)
    assert cost_less_stored_heat(run) < cost_less_stored_heat(own)
    assert run.totals["discomfort_kh"] <= own.totals["discomfort_kh"] + 0.05
    assert run.totals["unmet_heat_kwh"] == run.totals["backup_heat_kwh"] == 0
    assert run.series(["truth.room_c"])["truth.room_c"].max() < 23.2
    assert not run.alarms
    values = told(run, handles[0]).to_numpy()
    assert 0 < np.convolve(values[1:] != values[:-1], np.ones(96), "valid").max() <= run.site.steering.changes_per_day


def test_blocks_keep_their_length_and_their_rest():
    blocked = (told(three_days("sg_ready"), "sg_ready") == "blocked").to_numpy()
    edges = np.flatnonzero(np.diff(blocked, prepend=False, append=False))
    assert len(edges) >= 4
    assert np.diff(edges)[::2].max() <= 8 and np.diff(edges)[1::2].min() >= 8


def test_the_last_change_of_the_budget_hands_the_plant_back():
    budget = Budget(4)
    for hour, offset_k in enumerate((1.0, 2.0, 3.0, 4.0, 5.0)):
        budget.tell("curve_offset_k", offset_k, hour * HOUR_S)
    assert budget.told == {"curve_offset_k": None} and budget.spent("curve_offset_k", 5 * HOUR_S) == 1
    restored = Budget(4)
    restored.load(json.loads(json.dumps(budget.save())))
    restored.tell("curve_offset_k", 6.0, 25 * HOUR_S)
    assert restored.told == {"curve_offset_k": 6.0}


def test_our_blocks_keep_a_rest_from_the_grids():
    rules = BlockRules(loop_plant(steering={"grid_blocked_hours": [11, 12]}))
    refused = [hour for hour in range(24) if rules.objection(JANUARY.timestamp() + hour * HOUR_S)]
    assert refused == [10, 11, 12, 13]


def test_the_budget_comes_back_as_old_changes_pass_out_of_the_day():
    budget = Budget(4)
    for hour, offset_k in enumerate((1.0, 2.0)):
        budget.tell("curve_offset_k", offset_k, hour * HOUR_S)
    left = budget.left(["curve_offset_k", "room_c"], HOUR_S * np.array([2.0, 23.0, 24.0, 25.0, 26.0]))
    assert left.tolist() == [1, 1, 2, 3, 7]


def first_stop_c(layers_c, price, changes_left=10):
    plant = loop_plant(cylinder={"start_c": 40, "stop_c": 48}, hot_water={"daily_kwh": 9, "temperature_c": 45})
    ones = np.ones(len(price))
    expected = ExpectedUse(ones, 0.5 * ones, np.array(price), 0 * ones, changes_left * ones)
    return ChargePlanner(plant, cylinder_model(plant)).stop_c(layers_c, None, expected, 0.2 + (SINKS_C - 35) / 150)


@pytest.mark.parametrize(("first_price", "is_raised"), [(0.03, True), (0.18, False), (0.2, False)])
def test_a_hotter_charge_is_made_only_where_the_price_pays_for_its_cop(first_price, is_raised):
    assert (first_stop_c([47.0] * 5 + [43.0] * 3, [first_price, *[0.2] * 23]) > 48) == is_raised


def test_a_spent_budget_makes_no_hotter_charge():
    assert first_stop_c([47.0] * 5 + [43.0] * 3, [0.03, *[0.2] * 23], changes_left=0) == 48


@pytest.mark.parametrize(("top_c", "stop_c"), [(55.0, 45), (46.1, 48)])
def test_a_dear_charge_is_put_off_only_while_the_top_is_hot(top_c, stop_c):
    assert first_stop_c([top_c] * 3 + [46.0, 45.0, 41.0, 35.0, 25.0], [0.4, 0.4, *[0.2] * 22]) == stop_c


def take_out_the_room_sensor(monkeypatch):
    def advance(*given, real=Simulator.advance):
        measurements, truth = real(*given)
        return measurements.model_copy(update={"room_c": None, "floor_c": None}), truth

    monkeypatch.setattr(Simulator, "advance", advance)


def test_without_a_room_sensor_it_only_adds_to_what_the_plant_would_give(monkeypatch):
    own = three_days()
    take_out_the_room_sensor(monkeypatch)
    run = three_days.__wrapped__("curve_offset_k", "hot_water_c")
    warmer_k = (run.series(["truth.room_c"]) - own.series(["truth.room_c"]))["truth.room_c"]
    assert warmer_k.min() > -0.3 and 0.3 < warmer_k.max() < 1.2 and warmer_k.mean() > 0
    assert run.totals["cost"] < own.totals["cost"]
    assert run.totals["discomfort_kh"] == run.totals["unmet_heat_kwh"] == 0
    assert not run.alarms


@pytest.mark.parametrize("handles", [["heat_pump_enabled"], ["tank_c"], ["sg_ready"]])
def test_a_bare_demand_is_met_in_full_for_no_more(handles):
    def totals(controller):
        overrides = DEAR_EVENINGS | {"handles": handles, "tariff.electricity_peak.per_kw_month": 0}  # it needs a month
        return twin.simulate(
            "espoo-campus", controller=controller, start="2023-10-09", days=4, overrides=overrides, lean=True
        ).totals

    steered, own = totals("economic"), totals("conventional")
    assert steered["cost"] < 1.005 * own["cost"]
    assert steered["unmet_heat_kwh"] <= own["unmet_heat_kwh"] + 1e-6


@pytest.mark.parametrize(("handles", "has_room"), [(["sg_ready", "hot_water_c"], True), (["curve_offset_k"], False)])
def test_a_restart_within_any_hour_goes_on_to_the_bit(tmp_path, monkeypatch, handles, has_room):
    if not has_room:
        take_out_the_room_sensor(monkeypatch)
    site = twin.load_site("nordic-house", DEAR_EVENINGS | {"controller": "economic", "handles": handles})
    run = Specification(
        site=site, mode="simulated", period=simulated_period(site, "2023-11-06", 1, None), folder=tmp_path
    )
    assembly, name, restarted, orders = Assembly(run), "controller-economic", [], set()
    transport, names = MemoryTransport(assembly.build), [each for each in assembly.components() if each != "recorder"]
    for each in names:
        transport.prepare(each)
    transport.admit(names)
    for number in range(96):
        if number in (18, 32, 71):
            restarted.append(Assembly(run).build(name))
            restarted[-1].load(json.loads(json.dumps(assembly.build(name).save())))
        tick = Tick(tick=number, time=run.period.time_of(number), controller="economic", controllers=("economic",))
        transport.begin(tick)
        proposal = transport.latest["proposal/economic"]
        orders.add(proposal.reason)
        for fresh in restarted:
            assert fresh.step(tick, Inbox(transport.latest))[0].setpoints == proposal.setpoints
    assert len(orders) > 2


@pytest.mark.parametrize(
    ("site", "controller", "handles", "words"),
    [
        ("nordic-house", "economic", ["tank_c"], "one of the handles sg_ready, .*curve_offset_k"),
        ("helsinki-dual-source", "source-switch", ["tank_c"], "the handle source"),
        ("helsinki-house", "qualitative", ["room_c"], "one of the handles heat_pump_enabled, tank_c"),
    ],
)
def test_a_controller_that_cannot_act_is_refused_with_what_is_missing(site, controller, handles, words):
    with pytest.raises(twin.InputError, match=words):
        twin.simulate(site, controller=controller, days=1, overrides={"handles": handles})


def test_the_reason_owns_up_to_setpoints_that_the_plant_ignores():
    class Eager(Controller):
        def decide(self, now, inbox):
            return Decision(Setpoints(room_c=23, heat_pump_enabled=True), "Charging the building's mass.")

    component = ControllerComponent("eager", Eager(loop_plant(handles=["heat_pump_enabled"]), Settings()))
    (proposal,) = component.step(Tick(tick=0, time=JANUARY), Inbox.of())
    assert proposal.setpoints == Setpoints(heat_pump_enabled=True)
    assert proposal.reason == "The plant is told only heat_pump_enabled = True, since it has no handle for room_c."
    assert [alarm.kind for alarm in proposal.alarms] == ["handles"]
