"""The plant obeys each setpoint, within limits of its own."""

from datetime import timedelta
from itertools import groupby

import pytest

from components.plant.heat_pump.curves import heating_table
from components.plant.heat_pump.performance import full_load
from tests.support.plants import JANUARY, MODULATING, ON_OFF, TANK, ZONE, Bench, plant, steady_demand

HEATER = {"capacity_kw": 4, "modulating": True}
DISTRICT = {"kind": "district", "capacity_kw": 20, "modulating": True}


def test_a_command_holds_until_it_expires():
    bench = Bench(plant(heat_pump=MODULATING, building=steady_demand(3)))
    _, truth = bench.run(4, expires=JANUARY + timedelta(hours=2), heat_pump_enabled=False)
    assert truth.heat_pump_heat_kw == pytest.approx([0, 0, 3, 3])
    assert truth.unmet_heat_kw == pytest.approx([3, 3, 0, 0])


def test_modulation_is_a_share_of_the_present_capacity():
    office = plant(heat_pump=MODULATING, backup=HEATER, building={"zone": ZONE})
    now = Bench(office).run(3, heat_pump_modulation=0.25, backup_modulation=0.5)[0].messages[-1]
    capacity_kw, _ = full_load(heating_table(office.heat_pump), now.evaporator_inlet_c, now.condenser_outlet_c)
    assert (now.heat_pump_heat_kw, now.backup_heat_kw) == pytest.approx((capacity_kw / 4, 2), rel=1e-3)


def test_a_single_speed_source_runs_for_its_share_of_the_tick():
    house = plant(heat_pump=ON_OFF, backup={"capacity_kw": 4}, building={"zone": ZONE})
    measured, _ = Bench(house).run(3, heat_pump_modulation=0.25, backup_modulation=0.1)
    assert measured.heat_pump_run_fraction == pytest.approx(0.25)
    assert measured.heat_pump_starts == pytest.approx(1)
    assert measured.backup_heat_kw == pytest.approx(0.4)


@pytest.mark.parametrize("heat_pump", [ON_OFF, MODULATING])
def test_the_heat_pumps_limit_holds_and_the_backup_makes_up_the_rest(heat_pump):
    campus = plant(heat_pump=heat_pump, tank=TANK, backup=DISTRICT, building=steady_demand(7))
    _, truth = Bench(campus).run(48, heat_pump_limit_kw=4)
    assert 3.85 < truth.heat_pump_heat_kw[5:].min() <= truth.heat_pump_heat_kw.max() < 4 + 1e-9
    assert truth.backup_heat_kw[5:].mean() == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize("tank", [None, TANK])
def test_a_primary_backup_leaves_the_heat_pump_only_what_passes_its_limit(tank):
    bench = Bench(plant(heat_pump=MODULATING, tank=tank, backup=DISTRICT, building=steady_demand(7)))
    _, limited = bench.run(24, primary="backup", backup_limit_kw=5)
    assert (limited.backup_heat_kw[-1], limited.heat_pump_heat_kw[4:].mean()) == pytest.approx((5, 2), abs=0.1)
    _, free = bench.run(24, primary="backup")
    assert (free.backup_heat_kw[-1], free.heat_pump_heat_kw[-1]) == pytest.approx((7, 0), abs=0.1)
    _, barred = bench.run(24, primary="backup", backup_enabled=False)
    assert (barred.backup_heat_kw[-1], barred.heat_pump_heat_kw[-1]) == pytest.approx((0, 7), abs=0.1)
    assert limited.unmet_heat_kw.sum() + free.unmet_heat_kw.sum() + barred.unmet_heat_kw.sum() < 0.1


def test_a_charged_tank_carries_the_load_while_the_heat_pump_waits():
    bench = Bench(plant(heat_pump=ON_OFF, tank=TANK, building=steady_demand(2)))
    charged, _ = bench.run(3, tank_c=58)
    assert charged.tank_middle_c[-1] > 55
    _, waiting = bench.run(5, heat_pump_enabled=False)
    assert waiting.heating_kw == pytest.approx(2)
    assert not waiting.heat_pump_heat_kw[1:].any()


def test_the_room_setpoint_replaces_the_local_one():
    _, truth = Bench(plant(heat_pump=MODULATING, building={"zone": ZONE})).run(100, room_c=19)
    assert truth.room_c[-1] == pytest.approx(19, abs=0.01)


def test_no_command_passes_a_temperature_limit():
    flat_out = {"heat_pump_modulation": 1, "backup_modulation": 1, "tank_c": 200, "room_c": 60}
    parts = {"heat_pump": ON_OFF, "backup": HEATER, "step_minutes": 5}
    tanked, _ = Bench(plant(**parts, tank=TANK | {"max_c": 80}, building=steady_demand(1))).run(200, **flat_out)
    assert tanked.tank_top_c.max() == pytest.approx(80, abs=1)  # one minute of the heater
    assert tanked.condenser_outlet_c[tanked.heat_pump_run_fraction > 0].max() <= 65
    direct, _ = Bench(plant(**parts, building={"zone": ZONE}), outdoor_c=-20).run(400, **flat_out)
    assert direct.floor_c.max() == pytest.approx(29, abs=0.1)


def test_run_and_rest_times_hold_against_a_command_that_flickers():
    unit = ON_OFF | {"min_run_minutes": 7, "min_rest_minutes": 4}
    bench = Bench(plant(step_minutes=1, heat_pump=unit, building={"zone": ZONE}))
    running = [bench.run(1, heat_pump_modulation=minute % 2)[1].heat_pump_run_fraction[0] for minute in range(100)]
    spells = [(state, len(list(minutes))) for state, minutes in groupby(running)][1:-1]
    assert {length for state, length in spells if state} == {7}
    assert {length for state, length in spells if not state} == {5}  # four, and then the next odd minute


def test_the_air_spares_the_ground_unless_it_is_too_cold():
    house = plant(heat_pump=MODULATING, air_source={"fan_kw": 0.2}, building=steady_demand(4))
    measured, truth = Bench(house, outdoor_c=8).run(3, source="air")
    assert truth.air_source_heat_kw == pytest.approx(4)
    assert measured.air_source_fraction.all()
    assert truth.source_electricity_kw.all()
    assert not measured.ground_flow_kg_per_s.any()
    assert not Bench(house, outdoor_c=-25).run(3, source="air")[1].air_source_heat_kw.any()


@pytest.mark.parametrize(("interlock", "injected_kw"), [(True, 0), (False, 5)])
def test_the_interlock_keeps_injection_and_backup_apart(interlock, injected_kw):
    heater = {"capacity_kw": 5, "interlock": interlock}
    bench = Bench(plant(heat_pump=ON_OFF, backup=HEATER, brine_heater=heater, building={"zone": ZONE}))
    assert bench.run(1, injection_kw=9, backup_enabled=False)[1].injection_kw == pytest.approx(5)
    assert bench.run(1, injection_kw=9, backup_modulation=0.5)[1].injection_kw == pytest.approx(injected_kw)


def test_setpoints_for_parts_that_are_absent_change_nothing():
    house = plant(heat_pump=ON_OFF, building={"zone": ZONE})
    idle = {"primary": "backup", "backup_modulation": 1, "source": "air", "tank_c": 70, "injection_kw": 3}
    assert Bench(house).run(24, **idle, regeneration=1)[1].messages == Bench(house).run(24)[1].messages
