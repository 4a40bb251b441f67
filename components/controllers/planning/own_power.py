"""The building's own solar power in a program: a kWh of surplus costs what it would have been sold for."""

import numpy as np

from bus.messages.feeds import HouseholdForecast, PriceForecast
from components.controllers.planning.conditions import LEAST_PRICE_SHARE, ExpectedConditions
from components.controllers.planning.linear import Linear
from components.controllers.planning.program import UNREACHABLE, Program
from components.horizon import average, average_steps
from components.quantities import Array

PV_ERROR = 0.3  # the standard deviation of an hour's forecast, as a share of it; assumed
THIRDS = (-0.97, 0.0, 0.97)  # the medians of the thirds of a normal distribution
GATHERING = 1.5  # in a long step, the plant can favour the sunny hours by this factor


def surplus_cases_kw(household: HouseholdForecast) -> list[Array]:
    """A low, a middle and a high surplus in each hour. Weak sun leaves none, however little the household may use."""
    pv_kw, load_kw = np.array(household.pv_kw), np.array(household.load_kw)
    spread_kw, sunny = np.hypot(PV_ERROR * pv_kw, household.load_sigma_kw), pv_kw > np.maximum(load_kw / 2, 0.0)
    return [np.maximum(pv_kw - load_kw + z * spread_kw, 0.0) * sunny for z in THIRDS]


def add_own_power(
    program: Program,
    electricity_kw: Linear,
    conditions: ExpectedConditions,
    household: HouseholdForecast,
    prices: PriceForecast,
    edges_s: Array,
) -> None:
    """Take off the cost of `electricity_kw`, which is paid as bought, for the part that the surplus covers.

    The surplus is uncertain, so the saving is the mean of three equally likely cases.
    """
    cases_kw = surplus_cases_kw(household)
    if not cases_kw[-1].any():
        return

    def by_step(hourly: Array) -> Array:
        return average_steps(household.start.timestamp(), household.step_s, hourly, edges_s)

    sold_per_kwh = average(prices, prices.export_per_kwh, edges_s) if prices.export_per_kwh else 0.0
    least_per_kwh = LEAST_PRICE_SHARE * conditions.typical_per_kwh / 2  # or wasting heat would be free
    saved = (conditions.electricity_per_kwh - np.maximum(sold_per_kwh, least_per_kwh)) * conditions.hours / len(THIRDS)
    for surplus_kw in cases_kw:
        sunny = by_step((surplus_kw > 0).astype(float))
        reached_kw = electricity_kw * np.minimum(GATHERING * sunny, 1.0)
        bought_kw = program.variables(len(saved), 0.0, UNREACHABLE)
        program.require(bought_kw - reached_kw, -by_step(surplus_kw))
        program.pay((bought_kw - reached_kw) * np.maximum(saved, 0.0))
        program.pay(electricity_kw * (sunny * np.maximum(-saved, 0.0)))  # a feed-in tariff above the price
    program.report(surplus_kw=by_step(cases_kw[1]))
