import json
from datetime import UTC, datetime, timedelta

import pytest

from bus.component import Inbox
from bus.messages.control import Setpoints
from bus.messages.equipment import HeatPumpEstimate, TankEstimate
from bus.messages.feeds import Load, LoadForecast, PriceForecast, Prices
from bus.messages.measurements import Readings
from components.controllers.registry import find_controller, suitable_controllers
from twin.api import load_site

START = datetime(2023, 1, 9, tzinfo=UTC)
STAMP = {"tick": 0, "time": START}
GRID = {"issued": START, "start": START, "step_s": 3600}
SITES = {"qualitative": "helsinki-house", "cost-effective": "espoo-campus", "source-switch": "helsinki-dual-source"}


def build(name, **settings):
    kind = find_controller(name)
    return kind(load_site(SITES[name]).plant(), kind.settings_type(**settings))


def prices(per_kwh, backup=0.05):
    series = {"spot_per_mwh": per_kwh, "electricity_per_kwh": per_kwh, "backup_heat_per_kwh": [backup] * len(per_kwh)}
    return Prices(**STAMP, forecast=PriceForecast(**GRID, published_until=START, **series))


def hourly(controller, hours, *messages):
    """Its setpoints, with a restart from saved state before each hour."""
    for hour in range(hours):
        fresh = type(controller)(controller.plant, controller.settings)
        fresh.load(json.loads(json.dumps(controller.save())))
        controller = fresh
        yield controller.decide(START + timedelta(hours=hour), Inbox.of(*messages)).setpoints


def house(per_kwh, need_kw, top_c=56.0, room_c=21.5, heat_pump_kw=0.0):
    """A tank that can give 4 kWh beyond its reserve of 2.2."""
    series = {name: [0.0] * 24 for name in LoadForecast.model_fields if name.endswith("_kw")}
    return (
        prices(per_kwh),
        Load(**STAMP, forecast=LoadForecast(**GRID, **series | {"heating_kw": [need_kw] * 24})),
        TankEstimate(**STAMP, layers_c=[top_c] + [52.0] * 7, usable_kwh=6.3),
        Readings(**STAMP, room_c=room_c, heat_pump_heat_kw=heat_pump_kw),
    )


def allowed(setpoints):
    return [each.heat_pump_enabled is not False for each in setpoints]


def test_qualitative_charges_in_the_cheapest_hours_that_the_tank_can_wait_for():
    per_kwh = [0.3, 0.3, 0.1, 0.1, 0.3, 0.3, 0.3, 0.0, 0.0] + [0.3] * 15
    assert allowed(hourly(build("qualitative"), 4, *house(per_kwh, need_kw=1))) == [False, False, True, True]


def test_qualitative_rests_while_the_tank_lasts():
    assert not any(allowed(hourly(build("qualitative"), 8, *house([0.0] * 24, need_kw=0.1))))


@pytest.mark.parametrize("limit", [{"top_c": 50.0}, {"room_c": 20.5}])
def test_qualitative_charges_at_any_price_once_a_limit_is_reached(limit):
    first, second = hourly(build("qualitative"), 2, *house([9.0, 9.0] + [0.0] * 22, need_kw=0.1, **limit))
    assert first == Setpoints(backup_enabled=False)
    assert second == Setpoints()  # the heat pump has not coped alone


def test_qualitative_lets_the_room_cool_only_when_told():
    inputs = house([0.1] * 24, need_kw=0.1, room_c=20.5)
    (waiting,) = hourly(build("qualitative", min_room_c=19), 1, *inputs)
    assert waiting.heat_pump_enabled is False
    assert 19 < waiting.room_c < 20


def primaries(controller, hours, *messages):
    return "".join(each.primary[0] for each in hourly(controller, hours, *messages))


def test_cost_effective_switches_only_when_the_whole_horizon_agrees():
    given = prices([0.1, 0.3, 0.3, 0.1, 0.3, 0.3, 0.3, 0.1, 0.1, 0.1, 0.1])
    assert primaries(build("cost-effective"), 8, given) == "hhhhbbbh"
    assert primaries(build("cost-effective", horizon_hours=1), 8, given) == "hbbhbbbh"


def test_cost_effective_keeps_its_limits_out_of_season():
    (setpoints,) = hourly(build("cost-effective", months=[7], backup_limit_kw=1000), 1, prices([9.0] * 5))
    assert setpoints == Setpoints(primary="heat-pump", backup_limit_kw=1000)


def test_cost_effective_can_take_the_estimated_cop():
    given = prices([0.2] * 5), HeatPumpEstimate(**STAMP, cop=3.0)
    assert primaries(build("cost-effective"), 1, *given) == "h"
    assert primaries(build("cost-effective", cop_from="heat-pump"), 1, *given) == "b"


@pytest.mark.parametrize(
    ("mode", "outdoor_c", "source"),
    [("heating_kw", 5, "ground"), ("heating_kw", 7, "air"), ("cooling_kw", 16, "air"), ("cooling_kw", 18, "ground")],
)
def test_source_switch_follows_its_two_temperatures(mode, outdoor_c, source):
    (setpoints,) = hourly(build("source-switch"), 1, Readings(**STAMP, outdoor_c=outdoor_c, **{mode: 5}))
    assert setpoints.source == source


@pytest.mark.parametrize(("air_cop", "source"), [(3.6, "air"), (3.1, "ground"), (None, "ground")])
def test_source_switch_by_cop_counts_the_fan(air_cop, source):
    estimate = HeatPumpEstimate(**STAMP, capacity_kw=100, cop=3.0, air_cop=air_cop)
    (setpoints,) = hourly(build("source-switch", rule="cop"), 1, Readings(**STAMP, outdoor_c=0), estimate)
    assert setpoints.source == source


@pytest.mark.parametrize("name", SITES)
def test_on_bare_inputs_a_rule_holds_nothing_back(name):
    controller = build(name)
    decision = controller.decide(START, Inbox.of(*(kind(**STAMP) for kind in controller.reads + controller.may_read)))
    assert decision.setpoints in (Setpoints(), Setpoints(primary="heat-pump"), Setpoints(source="ground"))
    assert decision.reason.endswith(".")


@pytest.mark.parametrize("name", SITES)
def test_a_rule_suits_its_own_site_and_not_a_plain_house(name):
    assert name in suitable_controllers(load_site(SITES[name]).plant())
    assert name not in suitable_controllers(load_site("montreal-house").plant())
