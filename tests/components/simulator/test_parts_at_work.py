"""Each part under its own thermostats, against figures worked out by hand or by the models it is built on."""

import numpy as np
import pytest

from components.borefield.model import GroundModel
from components.plant.heat_pump.curves import heating_table
from components.plant.heat_pump.performance import full_load
from components.plant.regenerator import regeneration_kw_per_k
from tests.support.plants import (
    COOLING,
    JULY,
    MODULATING,
    ON_OFF,
    TANK,
    ZONE,
    Bench,
    plant,
    steady_demand,
    steady_weather,
)

HEATER = {"capacity_kw": 10}
DISTRICT = {"kind": "district", "capacity_kw": 20, "efficiency": 0.9, "modulating": True}
COLD_TANK = {"volume_l": 500}


def test_the_brine_follows_the_borefields_own_model():
    house = plant(heat_pump=MODULATING, building=steady_demand(), brine_heater={"capacity_kw": 5})
    measured, _ = Bench(house).run(48, injection_kw=4)
    model = GroundModel(house.borefield)
    unloaded_c, gain = model.response(model.start_state(), [3600] * 48, "outlet")
    assert measured.ground_outlet_c == pytest.approx(unloaded_c + gain @ np.full(48, 4.0), abs=1e-6)
    rate_kw_per_k = measured.ground_flow_kg_per_s * model.brine.heat_capacity_j_per_kgk / 1000
    assert (measured.ground_inlet_c - measured.ground_outlet_c) * rate_kw_per_k == pytest.approx(4)


@pytest.mark.parametrize("heat_pump", [ON_OFF, MODULATING])
@pytest.mark.parametrize("tank", [None, TANK])
@pytest.mark.parametrize("emitter", ["floor", "air"])
def test_a_zone_is_held_at_its_setpoint_with_the_heat_that_it_loses(heat_pump, tank, emitter):
    _, truth = Bench(plant(heat_pump=heat_pump, tank=tank, building={"zone": ZONE | {"emitter": emitter}})).run(400)
    assert truth.room_c.mean() == pytest.approx(21.5, abs=0.2)
    assert truth.heating_kw.mean() == pytest.approx(0.15 * truth.room_c.mean(), rel=0.01)


def test_an_unheated_zone_cools_and_its_discomfort_is_counted():
    _, truth = Bench(plant(heat_pump=ON_OFF, building={"zone": ZONE})).run(600, heat_pump_enabled=False)
    assert truth.room_c[-1] == pytest.approx(0, abs=0.01)
    assert truth.discomfort_k[-1] == pytest.approx(21, abs=0.01)


def test_the_meters_agree_with_the_curves():
    house = plant(heat_pump=MODULATING | {"brine_pump_kw": 0.1}, building=steady_demand(5) | {"pump_kw": 0.02})
    now = Bench(house).run(24)[0].messages[-1]
    capacity_kw, power_kw = full_load(heating_table(house.heat_pump), now.evaporator_inlet_c, now.condenser_outlet_c)
    assert now.heat_pump_electricity_kw == pytest.approx(5 * power_kw / capacity_kw, rel=1e-4)
    assert now.ground_heat_kw == pytest.approx(now.heat_pump_electricity_kw - 5)
    assert now.electricity_kw == pytest.approx(now.heat_pump_electricity_kw + 0.12)


@pytest.mark.parametrize("tank", [None, TANK])
def test_district_heat_covers_only_what_the_heat_pump_cannot(tank):
    def run(demand_kw, backup=DISTRICT):
        unit = MODULATING | {"max_heat_kw": 6}
        return Bench(plant(heat_pump=unit, tank=tank, backup=backup, building=steady_demand(demand_kw))).run(24)[1]

    assert not run(5).backup_heat_kw.any()
    cold = run(10).messages[-1]
    assert (cold.heat_pump_heat_kw, cold.backup_heat_kw, cold.unmet_heat_kw) == pytest.approx((6, 4, 0), abs=0.1)
    assert cold.electricity_kw == cold.heat_pump_heating_electricity_kw
    assert run(10, backup=None).unmet_heat_kw[-1] == pytest.approx(4, abs=0.1)


def test_the_low_brine_cut_out_hands_the_house_to_the_heater():
    house = plant(
        step_minutes=1,
        borefield={"length_m": 60},
        heat_pump=ON_OFF | {"min_brine_c": 0},
        backup=HEATER,
        building={"zone": ZONE | {"emitter": "air"}},
    )
    measured, truth = Bench(house, outdoor_c=-20).run(2000)
    assert 0 <= measured.evaporator_inlet_c[truth.heat_pump_run_fraction > 0].min() < 0.3
    assert truth.backup_heat_kw.any()
    assert truth.room_c.min() > 19.2


def test_a_modulating_heat_pump_throttles_to_hold_its_outlet_at_the_limit():
    unit = MODULATING | {"min_brine_c": 0, "min_brine_at": "evaporator-outlet"}
    measured, truth = Bench(plant(borefield={"length_m": 60}, heat_pump=unit, building=steady_demand(8))).run(48)
    assert measured.evaporator_outlet_c[-1] == pytest.approx(0, abs=1e-6)
    assert 0 < truth.heat_pump_heat_kw[-1] < 6


def test_hot_water_is_delivered_until_the_tank_runs_cold():
    bench = Bench(plant(heat_pump=ON_OFF, tank=TANK | {"setpoint_c": 55}, hot_water={"daily_kwh": 12}))
    _, served = bench.run(48)
    assert (served.hot_water_kw.sum(), served.unmet_heat_kw.sum()) == pytest.approx((24, 0))
    _, starved = bench.run(72, heat_pump_enabled=False)
    assert starved.unmet_heat_kw.sum() > 5
    assert (starved.hot_water_kw + starved.unmet_heat_kw).sum() == pytest.approx(36)


def test_collectors_follow_their_efficiency_curve_and_stop_at_the_tanks_limit():
    solar = {"area_m2": 10, "tilt_deg": 0, "loss_w_per_m2k2": 0}
    house = plant(step_minutes=1, heat_pump=ON_OFF, tank=TANK | {"max_c": 60}, solar=solar, building=steady_demand())
    bench = Bench(house, weather=steady_weather(house.location, 20, 600), start=JULY.replace(hour=10))
    measured, truth = bench.run(360)
    assert truth.solar_heat_kw[0] == pytest.approx(10 * (0.75 * 600 - 3.5 * (50 + 8 - 20)) / 1000)
    assert measured.tank_top_c.max() == pytest.approx(60, abs=0.2)


def test_the_regenerator_works_only_in_its_season():
    regenerator = {"conductance_kw_per_k": 2, "flow_kg_per_s": 0.5, "pump_kw": 0.4}
    office = plant(heat_pump=MODULATING, building=steady_demand(), regenerator=regenerator)
    assert not Bench(office).run(5, regeneration=1)[1].electricity_kw.any()
    now = Bench(office, start=JULY).run(24, regeneration=0.5)[0].messages[-1]
    rate_kw_per_k = now.regeneration_kw / (now.ground_inlet_c - now.ground_outlet_c)
    expected_kw = regeneration_kw_per_k(office.regenerator, 0.5, rate_kw_per_k) * (16 - now.ground_outlet_c)
    assert (now.ground_heat_kw, now.electricity_kw) == pytest.approx((expected_kw, 0.05), rel=0.01)


@pytest.mark.parametrize("cold_tank", [None, COLD_TANK])
def test_the_chiller_takes_over_as_free_cooling_warms_the_brine(cold_tank):
    office = plant(building=steady_demand(0, 8), free_cooling={}, chiller={"capacity_kw": 10}, cold_tank=cold_tank)
    _, truth = Bench(office, outdoor_c=25).run(48)
    assert truth.cooling_kw == pytest.approx(8)
    assert truth.ground_injected_kw == pytest.approx(truth.free_cooling_kw)
    assert truth.chiller_cooling_kw[-1] > truth.chiller_cooling_kw[0]
    assert truth.electricity_kw == pytest.approx(truth.chiller_cooling_kw / 3)


def test_free_cooling_feeds_the_evaporator_first():
    both = plant(heat_pump=MODULATING, building=steady_demand(6, 2), free_cooling={})
    measured, truth = Bench(both).run(24)
    assert truth.ground_extracted_kw == pytest.approx(6 - truth.heat_pump_heating_electricity_kw - 2)
    assert (measured.evaporator_inlet_c > measured.ground_outlet_c + 0.5).all()


@pytest.mark.parametrize("heat_pump", [ON_OFF, MODULATING])
@pytest.mark.parametrize("tanks", [{}, {"tank": TANK}, {"tank": TANK, "cold_tank": COLD_TANK}])
def test_a_reversible_heat_pump_cools_a_zone_into_the_ground(heat_pump, tanks):
    house = plant(heat_pump=heat_pump | COOLING, building={"zone": ZONE | {"emitter": "air"}}, **tanks)
    _, truth = Bench(house, outdoor_c=38).run(200)
    assert truth.room_c[100:].mean() == pytest.approx(25, abs=0.3)
    assert truth.ground_injected_kw == pytest.approx(
        truth.heat_pump_cooling_kw + truth.heat_pump_cooling_electricity_kw
    )


def test_a_shared_vessel_is_not_kept_hot_in_the_cooling_season():
    def summer_heat_kwh(cold_tank):
        house = plant(heat_pump=ON_OFF | COOLING, tank=TANK, cold_tank=cold_tank, building=steady_demand(0, 2))
        return Bench(house).run(200)[1].heat_pump_heat_kw.sum()

    assert summer_heat_kwh({}) == 0 < summer_heat_kwh(COLD_TANK)


def test_the_air_steps_in_while_the_brine_is_cut_out():
    unit = MODULATING | {"min_brine_c": 4}
    house = plant(borefield={"length_m": 60}, heat_pump=unit, air_source={}, building=steady_demand(4))
    _, truth = Bench(house).run(48)
    assert not truth.unmet_heat_kw.any()
    assert 0 < truth.air_source_heat_kw.sum() < truth.heat_pump_heat_kw.sum()
