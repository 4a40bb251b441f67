import pytest
from pydantic import ValidationError

from tests.support.plants import COOLING, ON_OFF, TANK, ZONE, plant, steady_demand

WATER_TO_AIR = {
    "equation_fit": {"capacity_kw": 9, "power_kw": 2, "capacity": [1, 0, 0, 0, 0], "power": [1, 0, 0, 0, 0]}
}


def test_a_borefield_alone_is_a_plant():
    bare = plant(step_minutes=0.5)
    assert (bare.step_s, bare.timezone, bare.heat_pump, bare.zone, bare.can_cool) == (30, "UTC", None, None, False)


def test_a_part_that_is_not_installed_is_absent():
    assert plant(tank=TANK, solar={"area_m2": 5, "installed": False}).solar is None


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"name": "a/b"}, "letters, digits"),
        ({"name": "#"}, "letters, digits"),
        ({"name": ""}, "letters, digits"),
        ({"timezone": "Europe/Helsinky"}, "not a time zone"),
        ({"timezone": "../zone"}, "not a time zone"),
        ({"air_source": {}}, r"needs a \[heat_pump\]"),
        ({"solar": {"area_m2": 5}, "hot_water": {"daily_kwh": 5}}, r"\[hot_water\] needs a \[tank\].*\[solar\] needs"),
        ({"tank": {"volume_l": 300}, "hot_water": {"daily_kwh": 5}}, "fixed `tank.setpoint_c`"),
        ({"tank": TANK | {"heat_pump_height": 0.9}}, "heat rises"),
        ({"tank": TANK | {"backup_height": 0.9}, "backup": {"capacity_kw": 3}}, "heat rises"),
        ({"tank": TANK, "heat_pump": {"heating": WATER_TO_AIR}}, "water-to-air"),
        ({"heat_pump": ON_OFF, "cold_tank": {"volume_l": 300}}, "nothing cools"),
        ({"heat_pump": ON_OFF | COOLING, "cold_tank": {}}, "its own `volume_l`"),
        ({"heat_pump": ON_OFF, "building": steady_demand(1, 1)}, "nothing meets the cooling demand"),
        ({"building": {"zone": ZONE, **steady_demand(1)}}, "exactly one of `zone` and `demand`"),
        ({"building": {"zone": ZONE | {"cooling_c": 22}}}, "would fight"),
        ({"building": {"demand": {"file": "loads.csv"}}}, "goes together with `heating_column`"),
    ],
)
def test_what_makes_no_sense_is_refused_with_the_reason(parts, words):
    with pytest.raises(ValidationError, match=words):
        plant(**parts)
