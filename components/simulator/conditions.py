"""The weather, the loads and the local setpoints for each tick, worked out by the hour and a block at a time."""

import math
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from components.base.period import Period
from components.base.timeline import noise
from components.feeds.weather.series import TrueWeather
from components.feeds.weather.sun import plane_irradiance_w_per_m2, sun_position
from components.horizon import average_steps
from components.plant import Plant
from components.plant.building import needs, zone
from components.plant.building.settings import HeatingCurve, Occupancy, Signature
from components.plant.tank.physics import tank_setpoint_c
from components.plant.tariff.rates import month_start_s
from components.quantities import HOUR_S, Array
from components.simulator.demand import GivenDemand, LoggedDemand, served_demands
from components.simulator.records import Records, as_records
from components.simulator.settings import SimulatorSettings
from components.simulator.variables import BoundaryConditions

BLOCK_TICKS = 1024
LOAD_STREAM, HOT_WATER_STREAM = 101, 102  # apart from the feeds' streams, which may have the same seed
LOAD_MEMORY_S, HOT_WATER_MEMORY_S = 3 * HOUR_S, HOUR_S


class Hours(NamedTuple):
    """A row of hours, by the site's clock."""

    year: NDArray[np.int64]
    month: NDArray[np.int64]
    hour: NDArray[np.int64]
    occupied: NDArray[np.bool_]
    outdoor_c: Array


class Measured(NamedTuple):
    """What is known of one tick of a real plant. The rest comes from the site, and from the weather that was given."""

    outdoor_c: float
    irradiance_w_per_m2: float | None = None
    heating_kw: float | None = None
    cooling_kw: float | None = None
    hot_water_kw: float | None = None


class Surroundings:
    def __init__(
        self, plant: Plant, settings: SimulatorSettings, period: Period, weather: TrueWeather, given: GivenDemand
    ) -> None:
        self._plant, self._settings, self._period, self._weather, self._given = plant, settings, period, weather, given
        self._curve = plant.building.heating_curve if plant.building else HeatingCurve()
        self._clock = ZoneInfo(plant.timezone)
        self._on_collector = weather.on_plane(plant.solar.tilt_deg, plant.solar.azimuth_deg) if plant.solar else None
        self._load_noise = noise(settings.seed, LOAD_STREAM, HOUR_S, LOAD_MEMORY_S)
        self._hot_water_noise = noise(settings.seed, HOT_WATER_STREAM, HOUR_S, HOT_WATER_MEMORY_S)
        self._month_mean_kw = lru_cache(maxsize=8)(self._signature_month_mean_kw)
        self._empty = as_records(BoundaryConditions(), BLOCK_TICKS)

    def block(self, number: int) -> Records:
        """The `BoundaryConditions` of `BLOCK_TICKS` ticks, the same whatever was asked before."""
        first_tick, period = number * BLOCK_TICKS, self._period
        ticks = BLOCK_TICKS if period.ticks is None else max(min(BLOCK_TICKS, period.ticks - first_tick), 1)
        edges_s = period.start.timestamp() + period.step_s * np.arange(first_tick, first_tick + ticks + 1.0)
        first = math.floor(edges_s[0] / HOUR_S)
        block = self._empty.copy()
        for name, hourly in self._hourly(first, math.ceil(edges_s[-1] / HOUR_S) - first).items():
            block[name][:ticks] = average_steps(first * HOUR_S, HOUR_S, hourly, edges_s)
        for name, demand in self._given.items():
            block[name][:ticks] = demand(edges_s)
        for name in ("heating_kw", "cooling_kw", "hot_water_kw", "irradiance_w_per_m2"):
            np.maximum(block[name], 0, out=block[name])
        return block

    def as_measured(self, expected: BoundaryConditions, middle_s: float, measured: Measured) -> BoundaryConditions:
        """One tick's conditions with what was measured in place of what was expected, and all that follows from it."""
        plant, supply_c = self._plant, float(needs.supply_c(self._curve, measured.outdoor_c))
        known = {"outdoor_c": measured.outdoor_c, "supply_c": supply_c}
        if plant.tank:
            known["tank_c"] = tank_setpoint_c(plant.tank, supply_c)
        if measured.irradiance_w_per_m2 is not None:
            light = known["irradiance_w_per_m2"] = max(measured.irradiance_w_per_m2, 0.0)
            aperture_m2 = plant.zone.solar_aperture_m2 if plant.zone else 0.0
            known["gains_kw"] = expected.gains_kw + aperture_m2 * (light - expected.irradiance_w_per_m2) / 1000
            if solar := plant.solar:
                sun = sun_position(plant.location, np.array([middle_s]))
                on_plane = plane_irradiance_w_per_m2(sun, np.array([light]), solar.tilt_deg, solar.azimuth_deg)
                known["collector_w_per_m2"] = on_plane.item()
        demands = {name: max(kw, 0.0) for name in LoggedDemand._fields if (kw := getattr(measured, name)) is not None}
        return expected._replace(**known, **served_demands(plant, demands))

    def _hours(self, first: int, count: int) -> Hours:
        times = (datetime.fromtimestamp((hour + 0.5) * HOUR_S, self._clock) for hour in range(first, first + count))
        year, month, hour, weekday = np.array([(time.year, time.month, time.hour, time.weekday()) for time in times]).T
        occupancy = self._plant.building.occupancy if self._plant.building else Occupancy()
        occupied = needs.is_occupied(occupancy, hour, weekday)
        return Hours(year, month, hour, occupied, self._weather.outdoor_c.cells(first, count))

    def _hourly(self, first: int, count: int) -> dict[str, Array]:
        """By the names of `BoundaryConditions`; what is left out is zero."""
        plant, hours = self._plant, self._hours(first, count)
        irradiance = self._weather.irradiance_w_per_m2.cells(first, count)
        supply_c = needs.supply_c(self._curve, hours.outdoor_c)
        scatter = _scatter(self._load_noise.cells(first, count), self._settings.load_variation)
        hourly = {"outdoor_c": hours.outdoor_c, "irradiance_w_per_m2": irradiance, "supply_c": supply_c}
        if plant.tank:
            hourly["tank_c"] = np.array([tank_setpoint_c(plant.tank, at_c) for at_c in supply_c.tolist()])
        if self._on_collector:
            hourly["collector_w_per_m2"] = self._on_collector.cells(first, count)
        if plant.regenerator:
            hourly["regeneration_season"] = np.isin(hours.month, plant.regenerator.months).astype(float)
        if blocked_hours := plant.steering.grid_blocked_hours:
            hourly["grid_block"] = np.isin(hours.hour, blocked_hours).astype(float)
        if plant.hot_water:
            use = _scatter(self._hot_water_noise.cells(first, count), self._settings.hot_water_variation)
            hourly["hot_water_kw"] = use * needs.hot_water_kw(plant.hot_water, hours.hour)
        if plant.zone:
            internal_kw = zone.gains_kw(plant.zone, hours.occupied, np.zeros(count))
            hourly["gains_kw"] = zone.gains_kw(plant.zone, hours.occupied, irradiance) + (scatter - 1) * internal_kw
            hourly["room_c"] = zone.thermostat_c(plant.zone, hours.occupied)
            hourly["comfort_min_c"] = zone.comfort_min_c(plant.zone, hours.occupied)
        if plant.building and (demand := plant.building.demand):
            if demand.heating:
                hourly["heating_kw"] = scatter * self._signature_kw(demand.heating, hours, cooling=False)
            if demand.cooling:
                hourly["cooling_kw"] = scatter * self._signature_kw(demand.cooling, hours, cooling=True)
        return hourly

    def _signature_kw(self, signature: Signature, hours: Hours, *, cooling: bool) -> Array:
        demand_kw = needs.signature_kw(signature, hours.outdoor_c, hours.occupied, cooling=cooling)
        if signature.monthly_kwh:
            for year, month in sorted(set(zip(hours.year.tolist(), hours.month.tolist(), strict=True))):
                own_kw, month_hours = self._month_mean_kw(signature, year, month, cooling)
                wanted_kw = signature.monthly_kwh[month - 1] / month_hours
                inside = (hours.year == year) & (hours.month == month)
                demand_kw[inside] = demand_kw[inside] * wanted_kw / own_kw if own_kw > 0 else wanted_kw
        return demand_kw

    def _signature_month_mean_kw(self, signature: Signature, year: int, month: int, cooling: bool) -> tuple[float, int]:
        """The mean over those hours of the month whose weather is known, and the length of the month in hours."""
        first, end = (math.ceil(month_start_s(year, m, self._clock) / HOUR_S - 0.5) for m in (month, month + 1))
        hours = self._hours(first, end - first)
        demand_kw = needs.signature_kw(signature, hours.outdoor_c, hours.occupied, cooling=cooling)
        return float(np.nanmean(demand_kw)), end - first


def _scatter(normal: Array, sigma: float) -> Array:
    """Log-normal factors with a mean of 1."""
    return np.asarray(np.exp(sigma * normal - sigma**2 / 2))
