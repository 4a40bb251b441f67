"""What is expected in each step of a horizon: weather, needs and prices."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from bus.component import Inbox
from bus.messages.feeds import Load, Prices, Weather
from components.controllers.planning.program import MissingInputError
from components.horizon import average, average_steps, averages
from components.plant import Plant
from components.plant.tariff.rates import Rates, month_start_s
from components.quantities import HOUR_S, Array

MONTHS = range(1, 13)
LEAST_PRICE_SHARE = 0.1  # of the typical price
LEAST_TYPICAL_PRICE = 1e-3


class ExpectedConditions(NamedTuple):
    """Means over each step."""

    hours: Array  # for which the step's costs count
    outdoor_c: Array
    irradiance_w_per_m2: Array
    heating_kw: Array
    heating_sigma_kw: Array
    cooling_kw: Array
    hot_water_kw: Array
    hot_water_sigma_kw: Array
    electricity_per_kwh: Array
    fuel_per_kwh: Array  # for the heat of a backup that is not electric
    regeneration_share: Array  # of the step, in which the regenerator's source is there

    def then(self, later: "ExpectedConditions") -> "ExpectedConditions":
        return ExpectedConditions(*np.concatenate((self, later), axis=1))

    def first(self, steps: int) -> "ExpectedConditions":
        return self if steps == len(self.hours) else ExpectedConditions(*(series[:steps] for series in self))

    @property
    def typical_per_kwh(self) -> float:
        """The scale of all penalties, so that they suit any currency."""
        dearest = np.maximum(np.abs(self.electricity_per_kwh), self.fuel_per_kwh)
        return max(float(dearest @ self.hours / self.hours.sum()), LEAST_TYPICAL_PRICE)

    def for_planning(self, plant: Plant, co2_per_tonne: float) -> "ExpectedConditions":
        """With CO₂ priced in, and with no price so low that wasting heat would pay. Low prices keep their order."""
        tariff, per_kwh = plant.tariff, co2_per_tonne / 1e6
        electricity = self.electricity_per_kwh + per_kwh * tariff.electricity_co2_kg_per_mwh
        least = LEAST_PRICE_SHARE * self.typical_per_kwh
        squeezed = least * (0.5 + 0.5 * least / (2 * least - np.minimum(electricity, least)))
        fuel = self.fuel_per_kwh
        if backup := plant.fuelled_backup:
            fuel = np.maximum(fuel + per_kwh * tariff.backup_co2_kg_per_mwh / backup.efficiency, least)
        return self._replace(electricity_per_kwh=np.maximum(electricity, squeezed), fuel_per_kwh=fuel)


def forecast_conditions(plant: Plant, inbox: Inbox, edges_s: Array) -> ExpectedConditions:
    weather, load, prices = inbox[Weather].forecast, inbox[Load].forecast, inbox[Prices].forecast
    if weather is None or load is None or prices is None:
        missing = "weather" if weather is None else "load" if load is None else "price"
        raise MissingInputError(f"the {missing} forecast is missing")
    hours = (edges_s[1:] - edges_s[:-1]) / HOUR_S
    nothing = np.zeros(len(hours))
    outdoor_c, irradiance_w_per_m2 = averages(weather, (weather.outdoor_c, weather.irradiance_w_per_m2), edges_s)
    heating_kw, heating_sigma_kw = averages(load, (load.heating_kw, load.heating_sigma_kw), edges_s)
    hot_water_kw, hot_water_sigma_kw = (
        averages(load, (load.hot_water_kw, load.hot_water_sigma_kw), edges_s) if plant.hot_water else (nothing, nothing)
    )
    return ExpectedConditions(
        hours=hours,
        outdoor_c=outdoor_c,
        irradiance_w_per_m2=irradiance_w_per_m2,
        heating_kw=heating_kw,
        heating_sigma_kw=heating_sigma_kw,
        cooling_kw=average(load, load.cooling_kw, edges_s) if plant.can_cool else nothing,
        hot_water_kw=hot_water_kw,
        hot_water_sigma_kw=hot_water_sigma_kw,
        electricity_per_kwh=average(prices, prices.electricity_per_kwh, edges_s),
        fuel_per_kwh=average(prices, prices.backup_heat_per_kwh, edges_s) if plant.fuelled_backup else nothing,
        regeneration_share=_regeneration_share(plant, edges_s),
    )


def seasonal_conditions(plant: Plant, inbox: Inbox, edges_s: Array, electricity_per_kwh: float) -> ExpectedConditions:
    """Beyond the forecasts, a normal year with its needs by degree-days."""
    year = inbox[Load].year_ahead
    if year is None:
        raise MissingInputError("the needs of the year ahead are missing")
    start_s, hours = year.start.timestamp(), np.diff(edges_s) / HOUR_S
    months = int((edges_s[-1] - start_s) // year.step_s) + 1
    nothing = np.zeros(len(hours))
    absent = (0.0,) * len(year.outdoor_c)
    cooling, hot_water = year.cooling_kw if plant.can_cool else absent, year.hot_water_kw if plant.hot_water else absent
    repeated = np.array((year.outdoor_c, year.heating_kw, cooling, hot_water)).take(np.arange(months) % 12, axis=1)
    outdoor_c, heating_kw, cooling_kw, hot_water_kw = average_steps(start_s, year.step_s, repeated, edges_s)
    return ExpectedConditions(
        hours=hours,
        outdoor_c=outdoor_c,
        irradiance_w_per_m2=nothing,
        heating_kw=heating_kw,
        heating_sigma_kw=nothing,
        cooling_kw=cooling_kw,
        hot_water_kw=hot_water_kw,
        hot_water_sigma_kw=nothing,
        electricity_per_kwh=nothing + electricity_per_kwh,
        fuel_per_kwh=nothing + _fuel_per_kwh(plant, edges_s),
        regeneration_share=_regeneration_share(plant, edges_s),
    )


def by_month(monthly: Sequence[float], timezone: str, edges_s: Array) -> Array:
    """The mean in each step of what has one value in each calendar month, from January."""
    first, last = (datetime.fromtimestamp(edge_s, ZoneInfo(timezone)).year for edge_s in (edges_s[0], edges_s[-1]))
    starts_s = _month_starts_s(timezone, first, last)
    totals = np.zeros(len(starts_s))
    totals[1:] = (np.array(tuple(monthly) * (last - first + 1)) * (starts_s[1:] - starts_s[:-1])).cumsum()
    at_edges: Array = np.interp(edges_s, starts_s, totals)
    return (at_edges[1:] - at_edges[:-1]) / (edges_s[1:] - edges_s[:-1])


@lru_cache(maxsize=8)
def _month_starts_s(timezone: str, first_year: int, last_year: int) -> Array:
    months = range(1, 12 * (last_year - first_year + 1) + 2)
    return np.array([month_start_s(first_year, month, ZoneInfo(timezone)) for month in months])


def _regeneration_share(plant: Plant, edges_s: Array) -> Array:
    if plant.regenerator is None:
        return np.zeros(len(edges_s) - 1)
    return by_month([month in plant.regenerator.months for month in MONTHS], plant.timezone, edges_s)


def _fuel_per_kwh(plant: Plant, edges_s: Array) -> Array | float:
    if (backup := plant.fuelled_backup) is None:
        return 0.0
    price = plant.tariff.backup_per_kwh
    tax = Rates(plant.tariff, plant.timezone).at(edges_s[0]).rate.tax["backup_energy"]
    bought = by_month(price, plant.timezone, edges_s) if isinstance(price, tuple) else price
    return bought * (1 + tax) / backup.efficiency
