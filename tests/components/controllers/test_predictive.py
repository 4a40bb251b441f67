"""What holds for every predictive controller, and the two papers' own rules."""

import json
from datetime import timedelta

import numpy as np
import pytest

from bus.component import Inbox
from bus.messages.control import Command, Setpoints
from bus.messages.ground import GroundEstimate
from components.controllers.mpc import SHADOW_DAYS
from components.controllers.planning.program import PlanningError, Solver
from components.controllers.registry import suitable_controllers
from tests.support.planning import (
    SUMMER,
    WINTER,
    bare_inbox,
    controller_for,
    decide,
    inbox_at,
    plant_of,
    worked_ground,
)

HOUR = timedelta(hours=1)
MONTREAL, OFFICE = plant_of("montreal-house"), plant_of("denver-office")
CASES = [
    ("self-assist", "montreal-house"),
    ("mpc-regenerate", "denver-office"),
    ("mpc-shadow", "denver-office"),
    ("economic", "helsinki-house"),
    ("economic", "espoo-campus"),
]
COLD = {"outdoor_c": -20, "heating_kw": 9, "january_kw": 5, "room_c": 21, "floor_c": 22, "layers_c": (52,) * 8}


@pytest.mark.parametrize(("name", "site"), CASES)
def test_a_loaded_controller_goes_on_to_the_last_bit(name, site):
    plant, random = plant_of(site), np.random.default_rng(1)
    running, ground = controller_for(name, plant), worked_ground(plant, -2, 60)
    for hour in range(0, 60, 5):
        now, loaded = WINTER + hour * HOUR, controller_for(name, plant) if hour % 20 == 10 else None
        inbox = inbox_at(now, price=random.random(48), ground=ground, **COLD | {"room_c": 21 + random.random()})
        if loaded:
            loaded.load(json.loads(json.dumps(running.save(), allow_nan=False)))
        decision = running.decide(now, inbox)
        assert decision.plan
        assert not loaded or (loaded.decide(now, inbox), loaded.save()) == (decision, running.save())


@pytest.mark.parametrize(("name", "site"), CASES)
def test_without_inputs_it_follows_the_last_plan_and_then_the_thermostats(name, site):
    controller = controller_for(name, plant_of(site))
    assert controller.decide(WINTER - HOUR, bare_inbox(WINTER)).setpoints == Setpoints()
    plan = controller.decide(WINTER, inbox_at(**COLD)).plan
    assert not controller.alarms.take()

    later = [controller.decide(WINTER + hour * HOUR, bare_inbox(WINTER)) for hour in range(1, 40)]
    assert later[15].plan is plan
    assert "last plan" in later[15].reason
    assert (later[-1].setpoints, later[-1].plan) == (Setpoints(), None)
    assert [(alarm.kind, alarm.active) for alarm in controller.alarms.take()] == [("plan", True)]

    assert controller.decide(WINTER + 40 * HOUR, inbox_at(WINTER + 40 * HOUR, **COLD)).plan
    assert [alarm.active for alarm in controller.alarms.take()] == [False]


def test_a_failed_solve_raises_an_alarm_at_once_and_spoils_no_later_one(monkeypatch):
    def fail(self, program):
        raise PlanningError("the solver failed")

    controller = controller_for("mpc", OFFICE)
    plan = controller.decide(WINTER, inbox_at(**COLD)).plan
    with monkeypatch.context() as patch:
        patch.setattr(Solver, "solve", fail)
        assert controller.decide(WINTER + HOUR, inbox_at(**COLD)).plan is plan
    assert controller.alarms.is_active("plan", "controller")
    assert controller.decide(WINTER + 2 * HOUR, inbox_at(**COLD)).plan.start == WINTER + 2 * HOUR
    assert not controller.alarms.is_active("plan", "controller")


def test_the_iteration_limit_bounds_a_solve():
    decision = decide("mpc", OFFICE, settings={"iteration_limit": 1}, **COLD)
    assert decision.setpoints == Setpoints()
    assert "Iteration limit" in decision.reason


@pytest.mark.parametrize("minutes", [0.5, 7, 15, 180, 1440])
def test_at_any_tick_it_plans_at_most_hourly(minutes):
    controller = controller_for("economic", plant_of("montreal-house", f"step_minutes={minutes}"), years=0)
    inbox, times = inbox_at(**COLD), [WINTER + timedelta(minutes=minutes * tick) for tick in range(10)]
    starts = {controller.decide(now, inbox).plan.start for now in times}
    assert len(starts) == len({now.replace(minute=0, second=0) for now in times})


def test_a_plan_for_other_settings_is_not_taken_up():
    before, after = controller_for("mpc", OFFICE), controller_for("mpc", OFFICE, steps_hours=(1, 2, 3))
    before.decide(WINTER, inbox_at(**COLD))
    after.load(before.save())
    assert len(after.decide(WINTER, inbox_at(**COLD)).plan.room_c) == 6


@pytest.mark.parametrize("name", ["mpc-shadow", "economic"])
@pytest.mark.parametrize(
    ("site", "overrides"),
    [
        ("espoo-campus", ["tank.installed=false", "cold_tank.installed=false"]),
        ("espoo-campus", ["backup.installed=false", "tank.layers=1"]),
        ("helsinki-house", ["tank.heating_height=1", 'backup.kind="boiler"', "tariff.backup_peak.per_kw_month=5"]),
        ("denver-office", ["heat_pump.modulating=false", "air_source.fan_kw=1", "brine_heater.capacity_kw=5"]),
        ("athens-dual-source", ["regenerator={conductance_kw_per_k=5, flow_kg_per_s=1, pump_kw=0.3, months=[1]}"]),
    ],
)
def test_any_set_of_parts_gets_a_plan_that_heats(name, site, overrides):
    plant = plant_of(site, *overrides)
    decision = decide(name, plant, **COLD | {"layers_c": (42,) * plant.tank.layers if plant.tank else ()})
    assert sum(decision.plan.heat_pump_kw) > 0
    assert decision.reason.endswith(".")


def test_which_plants_they_suit():
    assert {"mpc", "mpc-regenerate", "mpc-shadow", "economic"} <= set(suitable_controllers(OFFICE))
    assert "self-assist" not in suitable_controllers(OFFICE)
    assert "mpc-regenerate" not in suitable_controllers(MONTREAL)
    assert "economic" not in suitable_controllers(plant_of("denver-office", "building.installed=false"))


def summer_signal(name, **settings):
    inputs = {"outdoor_c": 24, "room_c": 24, "floor_c": 24, "january_kw": 16, "ground": worked_ground(OFFICE, -3, 700)}
    return decide(name, OFFICE, SUMMER, settings, **inputs).setpoints.regeneration


def test_only_the_shadow_cost_sees_what_regeneration_is_worth():
    assert summer_signal("mpc") is None
    assert summer_signal("mpc-regenerate") == pytest.approx(1)
    assert 0.3 < summer_signal("mpc-shadow") < 0.8
    assert decide("mpc-regenerate", OFFICE, **COLD).setpoints.regeneration is None


def test_smaller_needs_ahead_mean_less_regeneration():
    assert summer_signal("mpc-shadow", needs_factor=0.3) < summer_signal("mpc-shadow")
    assert summer_signal("mpc-shadow", heating_kwh=(0,) * 12) is None
    assert summer_signal("mpc-shadow", needs_factor=0.5, fluid_min_c=6) > summer_signal("mpc-shadow", needs_factor=0.5)


def test_the_long_horizons_are_those_of_table_7():
    months = {name: (len(days), round((7 + sum(days)) / 30.4375, 9)) for name, days in SHADOW_DAYS.items()}
    assert months == {"year": (14, 12), "half-year-fine": (14, 6), "half-year": (8, 6)}


def injected_kwh(outlets_c, given=None, **settings):
    """In the plan that follows half-days in each of which the brine was measured like this."""
    controller, ground = controller_for("self-assist", MONTREAL, **settings), worked_ground(MONTREAL, -3, 60)
    for number, outlet_c in enumerate([None, *outlets_c]):
        now = WINTER + (7 + 12 * number) * HOUR
        messages = dict(inbox_at(now, heating_kw=7, ground=ground, ground_outlet_c=outlet_c).all())
        messages["borefield"] = GroundEstimate(tick=0, time=now, free_state=ground, fluid_measured_c=outlet_c)
        if given:
            messages["command"] = Command(tick=0, time=now, setpoints=given)
        plan = controller.decide(now, Inbox(messages)).plan
    assert (plan.start, plan.step_s, len(plan.injection_kw)) == (now, 900, 577)
    return sum(plan.injection_kw) / 4


def test_self_assist_trusts_warmer_brine_unless_it_is_near_the_limit():
    unfiltered = injected_kwh([3.0], bias_filter=False)
    assert injected_kwh([3.0]) < unfiltered < injected_kwh([-1.0])
    assert injected_kwh([3.0, 1.5]) == pytest.approx(unfiltered)  # the margin is 1.9 K


def test_self_assist_learns_nothing_from_a_plan_that_was_not_carried_out():
    assert injected_kwh([-1.0], given=Setpoints()) == injected_kwh([-1.0], bias_filter=False)


def test_self_assist_injects_more_for_a_larger_load():
    assert injected_kwh([], load_factor=0.9) < injected_kwh([]) < injected_kwh([], load_factor=1.1)


def test_self_assist_plans_at_two_and_fourteen_by_the_sites_clock():
    controller, inbox = controller_for("self-assist", MONTREAL), inbox_at()
    starts = {controller.decide(WINTER + hour * HOUR, inbox).plan.start for hour in range(24)}
    assert sorted(start.hour for start in starts) == [0, 7, 19]
