import numpy as np
import pytest

from bus.messages.control import Setpoints
from tests.support.planning import SUMMER, WINTER, decide, plant_of, worked_ground

CAMPUS = plant_of("espoo-campus", "tariff.electricity_peak.per_kw_month=0")
HOUSE = plant_of("helsinki-house")
SHORT_SIGHTED = {"years": 0}


def campus(price, settings=SHORT_SIGHTED, plant=CAMPUS, **inputs):
    inputs = {"heating_kw": 600, "layers_c": (43,) * 8, "paid_backup_kw": 400 / 0.97} | inputs
    return decide("economic", plant, settings=settings, price=price, **inputs)


def house(price, **inputs):
    inputs = {"layers_c": (56, 55, 54, 40, 38, 36, 25, 20), "room_c": 21.5, "floor_c": 23.5, "tank_top_c": 56} | inputs
    return decide("economic", HOUSE, price=price, heating_kw=0.6, hot_water_kw=0.2, **inputs)


def test_cheap_electricity_leaves_the_heat_to_the_heat_pump():
    decision = campus(0.15)
    assert max(decision.plan.backup_kw) == 0
    assert decision.setpoints.primary is None


def test_in_a_price_spike_district_heat_is_bought_up_to_the_peak_that_is_paid_for():
    decision = campus([0.6, 0.6, 0.15])
    assert decision.plan.backup_kw[:3] == pytest.approx([400, 400, 0], abs=0.01)
    assert decision.setpoints.primary == "backup"
    assert decision.setpoints.backup_limit_kw == pytest.approx(400)
    assert "cheaper now than the heat pump" in decision.reason


def test_a_peak_that_the_winter_will_force_anyway_is_free_in_autumn():
    autumn = {"now": WINTER.replace(month=10), "paid_backup_kw": 0}
    assert campus([0.6, 0.15], january_kw=300, **autumn).plan.backup_kw[0] == 0
    # 50 kW/K over a snap of 10 K makes 1,500 kW, and the heat pumps give 790.
    assert campus([0.6, 0.15], january_kw=1000, heating_kw=900, **autumn).plan.backup_kw[0] == pytest.approx(710, abs=2)


def test_the_backup_is_not_capped_when_the_need_may_pass_both_sources():
    setpoints = campus([0.6, 0.15], heating_kw=[600, 600, 1300, 600], paid_backup_kw=0).setpoints
    assert setpoints.backup_limit_kw is None or setpoints.backup_limit_kw + 790 >= 1300


def test_an_electric_peak_is_shaved_only_above_what_is_paid_for():
    plant, spike = plant_of("espoo-campus", "tariff.electricity_peak.per_kw_month=20"), [700, 300]
    assert campus(0.15, plant=plant, heating_kw=spike, paid_electricity_kw=300).plan.backup_kw[0] == 0
    assert campus(0.15, plant=plant, heating_kw=spike, paid_electricity_kw=100).plan.backup_kw[0] > 300


def test_a_price_on_co2_favours_the_cleaner_source():
    assert campus([0.4, 0.15]).plan.backup_kw[0] > 0
    assert campus([0.4, 0.15], SHORT_SIGHTED | {"co2_per_tonne": 1000}).plan.backup_kw[0] == 0


def test_the_ground_is_worth_more_for_a_longer_future_and_under_a_stricter_limit():
    def value(years, plant=CAMPUS):
        return campus(0.15, {"years": years}, plant, january_kw=700).ground_value_per_kwh

    assert 0 < value(0) < value(1) < value(30) < value(30, plant_of("espoo-campus", "borefield.brine_min_c=3"))
    assert value(30) < 0.08


def test_heat_is_stored_before_dear_hours():
    cheap_first, dear_first = house([0.08] * 3 + [0.4] * 8 + [0.2]), house([0.4] * 3 + [0.08] * 8 + [0.2])
    assert max(cheap_first.plan.heat_pump_kw[3:11]) == 0
    assert max(cheap_first.plan.room_c) > 22
    assert min(cheap_first.plan.room_c) >= 21
    assert sum(dear_first.plan.heat_pump_kw[:3]) < 0.3 * sum(cheap_first.plan.heat_pump_kw[:3])


def test_a_room_that_is_far_too_cold_is_heated_at_any_price():
    decision = house([5, 5, 0.1], room_c=19.5)
    assert decision.setpoints == Setpoints(heat_pump_modulation=1) and "too cold" in decision.reason


def test_hot_water_that_runs_low_is_heated_at_any_price():
    setpoints = house([5, 5, 0.1], layers_c=(49, 45, 40, 35, 33, 33, 20, 15), tank_top_c=49).setpoints
    assert setpoints.tank_c > 52
    assert setpoints.backup_enabled is None


@pytest.mark.parametrize("price", [-0.5, [-5, -0.5, 0, -0.2], 0])
@pytest.mark.parametrize("site", ["montreal-house", "helsinki-house", "denver-office"])
def test_negative_prices_buy_no_heat_that_nobody_needs(site, price):
    inputs = {"outdoor_c": 23, "room_c": 23, "floor_c": 23, "layers_c": (62,) * 8, "tank_top_c": 62}
    plan = decide("economic", plant_of(site), SUMMER, price=price, **inputs).plan
    assert max(plan.backup_kw + plan.injection_kw) == 0
    assert max(plan.heat_pump_kw[:4]) < 0.2  # at most the tank's own loss


def test_negative_prices_in_winter_use_the_heat_pump_and_stay_in_the_comfort_band():
    plan = house([-0.5] * 6 + [0.2]).plan
    assert max(plan.backup_kw) == 0
    assert 22 < max(plan.room_c) <= 26


@pytest.mark.parametrize(("outdoor_c", "source"), [(-10, "ground"), (15, "air")])
def test_the_better_source_heats(outdoor_c, source):
    inputs = {"outdoor_c": outdoor_c, "heating_kw": 15, "layers_c": (42,) * 8}
    assert decide("economic", plant_of("helsinki-dual-source"), **inputs).setpoints.source == source


@pytest.mark.parametrize(("outdoor_c", "source"), [(35, "ground"), (15, "air")])
def test_the_better_source_cools(outdoor_c, source):
    plant = plant_of("athens-dual-source")
    inputs = {"outdoor_c": outdoor_c, "cooling_kw": 10, "layers_c": (42,) * 8, "ground": worked_ground(plant, 8, 30)}
    assert decide("economic", plant, SUMMER, SHORT_SIGHTED, **inputs).setpoints.source == source


def test_an_unsure_filter_keeps_the_brine_further_from_its_limit():
    plant = plant_of("denver-office")
    inputs = {"outdoor_c": -20, "room_c": 21, "floor_c": 23, "ground": worked_ground(plant, -7, 90)}
    sure, unsure = (decide("economic", plant, bias_sigma_k=sigma_k, **inputs).plan for sigma_k in (0, 0.4))
    assert np.min(unsure.fluid_c[24:]) > np.min(sure.fluid_c[24:]) + 0.5


def test_quarter_hour_prices_are_followed_within_the_hour():
    plant = plant_of("helsinki-house", "tariff.billing_minutes=15")
    plan = decide("economic", plant, layers_c=(56,) * 8, room_c=21.5, floor_c=23).plan
    assert plan.step_s == 900
