from datetime import timedelta

import numpy as np
import pytest

from bus.component import Inbox
from bus.messages.feeds import Bill, HouseholdForecast, Load, Peaks, Prices
from components.controllers.planning.peak_guard import PeakGuard
from components.controllers.planning.schedule import Move
from components.controllers.planning.tiers import TierPrices
from tests.support.planning import HOURS, WINTER, controller_for, hourly, inbox_at, plant_of

NIGHT = WINTER  # 02:00 by the house's clock, on 16 January
READINGS = {"layers_c": (56, 55, 54, 40, 38, 36, 25, 20), "room_c": 21.7, "floor_c": 23.5, "tank_top_c": 56}


def stepped(limit_kw=3, dearer=20, more=""):
    steps = f"[{{up_to_kw = {limit_kw}, per_month = 10}}, {{per_month = {10 + dearer}}}]"
    return plant_of(
        "helsinki-house", f"tariff.electricity_peak = {{ steps = {steps} {more} }}".replace(" = {", "={", 1)
    )


def inbox_with(load_kw=0.5, sigma_kw=0, pv_kw=0, export=(), peaks=None, now=NIGHT, **inputs):
    messages = dict(inbox_at(now, **{"heating_kw": 0.6, "hot_water_kw": 0.2} | READINGS | inputs).all())
    series = {"load_kw": hourly(load_kw), "load_sigma_kw": hourly(sigma_kw), "pv_kw": hourly(pv_kw)}
    household = HouseholdForecast(issued=now, start=now, step_s=3600, **series)
    prices = messages[Prices.topic].forecast.model_copy(update={"export_per_kwh": export and hourly(export)})
    for kind, update in (
        (Load, {"household": household}),
        (Prices, {"forecast": prices}),
        (Bill, {"electricity_peaks": (peaks or Peaks(),)}),
    ):
        messages[kind.topic] = messages[kind.topic].model_copy(update=update)
    return Inbox(messages)


def heat_kw(plant, ignores=(), **inputs):
    """What the heat pump is to give in each of the first hours."""
    controller = controller_for("economic", plant, years=0, ignores=ignores)
    return np.array(controller.decide(NIGHT, inbox_with(**inputs)).plan.heat_pump_kw[:12])


CHEAP_THIRD_HOUR = {"price": [0.3, 0.3, 0.05, 0.3]}
COOKING = {"load_kw": [0.5, 0.5, 2.2, 0.5], "sigma_kw": [0, 0, 0.4, 0]}


def test_it_leaves_room_for_cooking_in_the_cheapest_hour():
    assert heat_kw(stepped(), **CHEAP_THIRD_HOUR, **COOKING)[2] < 0.05
    assert heat_kw(stepped(), ["peak_fees"], **CHEAP_THIRD_HOUR, **COOKING)[2] > 3


@pytest.mark.parametrize(
    ("plant", "peaks"),
    [
        (stepped(), Peaks(highest_kw=[3.2])),
        (stepped(limit_kw=2.4), None),
        (stepped(dearer=0.01), None),
        (stepped(more=", one_a_day = true, mean_of_highest = 3"), Peaks(today_kw=6)),
        (stepped(more=", windows = [{from_hour = 7, to_hour = 20}]"), None),
    ],
    ids=["step is paid", "household forces it", "next step is cheap", "today's peak is set", "night does not count"],
)
def test_it_does_not_shave_for_nothing(plant, peaks):
    assert heat_kw(plant, peaks=peaks, **CHEAP_THIRD_HOUR, **COOKING)[2] > 3


def test_a_fee_by_the_kw_counts_the_household():
    plant, paid = plant_of("helsinki-house", "tariff.electricity_peak.per_kw_month=10"), Peaks(highest_kw=[3])
    assert heat_kw(plant, peaks=paid, **CHEAP_THIRD_HOUR, **COOKING)[2] < 0.05
    assert heat_kw(plant, peaks=paid, **CHEAP_THIRD_HOUR)[2] > 3


def test_it_prefers_its_own_surplus_unless_export_pays_as_well():
    house, sunny = plant_of("helsinki-house"), {"price": [0.2, 0.2, 0.25, 0.2], "pv_kw": [0, 0, 4, 0]}
    assert heat_kw(house, export=0.02, **sunny)[2] > 3
    assert heat_kw(house, export=0.4, **sunny)[2] < 0.05
    assert heat_kw(house, ["own_power"], export=0.02, **sunny)[2] < 0.05


@pytest.mark.parametrize(
    ("bought_kwh", "mean_kw", "first_two_hours"),
    [(0, 1, [0, 0]), (300, 1, [0.1, 0.1]), (600, 1, [0.2, 0.0])],
    ids=["limit is out of reach", "limit will be passed", "limit is passed"],
)
def test_the_price_of_one_more_kwh_under_a_fixed_price_up_to_a_limit(bought_kwh, mean_kw, first_two_hours):
    plant = plant_of("helsinki-house", "tariff={tiers = [{up_to_kwh = 500, flat_per_kwh = 0.1}]}")
    spot_per_mwh = np.resize([300.0, 100.0], HOURS).tolist()
    forecast = inbox_at(NIGHT)[Prices].forecast.model_copy(update={"spot_per_mwh": spot_per_mwh})
    edges_s = NIGHT.timestamp() + 3600 * np.arange(3.0)
    assert TierPrices(plant).surcharge_per_kwh(forecast, edges_s, [bought_kwh], mean_kw) == pytest.approx(
        first_two_hours
    )


def test_the_guard_takes_what_the_hour_has_used_off_its_last_quarter():
    now, move = NIGHT + timedelta(minutes=45), Move(0, 0, peak_kw=3)

    def allowed_kw(so_far_kwh):
        inbox = inbox_with(load_kw=1, peaks=Peaks(interval_kwh=so_far_kwh), household_kw=2)
        return PeakGuard(stepped()).allowed_kw(move, now.timestamp(), inbox)

    assert [allowed_kw(kwh) for kwh in (1.5, 2.25, 2.9)] == pytest.approx([4, 1, 0])


def test_a_household_that_draws_more_than_forecast_stops_the_heat_pump_unless_the_room_is_cold():
    def limit_kw(**readings):
        controller = controller_for("economic", stepped(), years=0)
        return controller.decide(NIGHT, inbox_with(price=[0.05, 0.3], **readings)).setpoints.heat_pump_limit_kw

    assert limit_kw(household_kw=0.5) is None
    assert limit_kw(household_kw=3.5) == 0
    assert limit_kw(household_kw=3.5, room_c=20.2) is None
