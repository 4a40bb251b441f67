import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from components.plant import investment, regenerator
from components.plant.building import needs
from components.plant.building.settings import HeatingCurve, HotWater, Occupancy, Zone
from components.plant.building.zone import comfort_min_c, zone_step
from components.plant.sources import Investment, Regenerator
from tests.support.plants import ZONE
from twin.site.file import load_site


@pytest.mark.parametrize("emitter", ["floor", "air"])
def test_a_long_zone_step_equals_the_integrated_equations(emitter):
    def rates(_, temperatures_c):
        room_c, floor_c = temperatures_c
        passed_kw, into_floor_kw = 1.5 * (floor_c - room_c), 4 * (emitter == "floor")
        return (passed_kw + 0.5 + 4 - into_floor_kw - 0.15 * (room_c + 10)) / 2, (into_floor_kw - passed_kw) / 5

    step = zone_step(Zone(**ZONE, emitter=emitter), 12 * 3600)
    stepped_c = step.state @ [18, 25] - 10 * step.outdoor + 0.5 * step.gains + 4 * step.heating
    assert stepped_c == pytest.approx(solve_ivp(rates, (0, 12), [18, 25], rtol=1e-10, atol=1e-10).y[:, -1])


def test_the_comfort_band_sets_back_outside_the_occupied_hours():
    occupied = needs.is_occupied(Occupancy(weekends=False), [6, 7, 22, 23, 12], [0, 0, 4, 4, 5])
    assert comfort_min_c(Zone(**ZONE, comfort={"setback_c": 16}), occupied).tolist() == [16, 21, 21, 16, 16]


def test_the_heating_curve_is_level_beyond_its_ends():
    assert needs.supply_c(HeatingCurve(), [-40, -26, -4, 18, 30]).tolist() == [40, 40, 35, 30, 30]


def test_the_hot_water_profile_adds_up_to_the_daily_use():
    assert needs.hot_water_kw(HotWater(daily_kwh=7), np.arange(24)).sum() == pytest.approx(7)


def test_counterflow_effectiveness_meets_its_limits():
    assert regenerator.counterflow_effectiveness(2, 0) == pytest.approx(1 - math.exp(-2))
    assert regenerator.counterflow_effectiveness(2, 1) == pytest.approx(2 / 3)
    assert regenerator.counterflow_effectiveness(2, 1 - 1e-6) == pytest.approx(2 / 3, rel=1e-5)


def test_flow_goes_as_the_root_of_the_signal_and_power_as_its_cube():
    huge = Regenerator(conductance_kw_per_k=1e4, flow_kg_per_s=2, pump_kw=0.4)
    assert regenerator.regeneration_kw_per_k(huge, 0.25, 100) == pytest.approx(4.186)
    assert regenerator.regeneration_kw_per_k(huge, 0, 100) == 0
    assert regenerator.regeneration_pump_kw(huge, 0.5) == pytest.approx(0.05)


@pytest.mark.parametrize(("site", "euros"), [("helsinki-dual-source", 43_309), ("athens-dual-source", 26_973)])
def test_investments_equal_the_papers_to_the_euro(site, euros):
    plant = load_site(site).plant()
    assert round(investment.investment_cost(plant)) == euros
    assert investment.life_cycle_cost(plant, 1000) == pytest.approx(euros + 16_383, abs=1)


def test_the_outdoor_coil_is_paid_for_only_where_it_is_installed():
    priced = ["investment.air_source=11000"]
    with_coil, without = (
        load_site("helsinki-dual-source", priced + more) for more in ([], ["air_source.installed=false"])
    )
    assert investment.investment_cost(with_coil) - investment.investment_cost(without) == pytest.approx(11_000)
    assert investment.present_value_factor(Investment(inflation_percent=3)) == pytest.approx(20)
