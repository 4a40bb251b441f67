"""`economic` on plants with few handles, in closed loop."""

import json
from functools import cache

import numpy as np
import pytest

import twin
from bus.component import Inbox
from bus.messages.base import Tick
from bus.messages.control import Setpoints
from components.controllers.component import ControllerComponent
from components.controllers.contract import Controller, Decision
from components.controllers.planning.handles.hot_water import cylinder_model
from components.controllers.planning.handles.rules import BlockRules, Budget
from components.settings import Settings
from tests.support.plants import JANUARY, loop_plant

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
    "steering.changes_per_day": 12,  # each move of the two thermostats takes a change of both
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


@pytest.mark.parametrize(("first_price", "is_raised"), [(0.03, True), (0.18, False), (0.2, False)])
def test_a_hotter_charge_is_made_only_where_the_price_pays_for_its_cop(first_price, is_raised):
    model, price = cylinder_model(loop_plant()), np.array([first_price, *[0.2] * 23])
    stop_c = stop_temperature_c(model, [44.0] * 8, np.full(24, 0.5), price, lambda sink_c: 0.2 + (sink_c - 35) / 150)
    assert (stop_c > model.stop_c) == is_raised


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
