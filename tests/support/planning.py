"""Made-up forecasts and estimates, for asking a predictive controller for a plan without running a twin."""

from datetime import UTC, datetime, timedelta

import numpy as np

from bus.component import Inbox
from bus.messages.equipment import TankEstimate
from bus.messages.feeds import Bill, Load, LoadForecast, PriceForecast, Prices, Weather, WeatherForecast, YearAhead
from bus.messages.ground import GroundEstimate
from bus.messages.measurements import Readings
from components.borefield.model import STATES, GroundModel
from components.controllers.registry import find_controller
from components.quantities import YEAR_S
from twin.site.file import load_site

WINTER = datetime(2023, 1, 16, 0, tzinfo=UTC)
SUMMER = datetime(2023, 7, 10, 0, tzinfo=UTC)
HOURS = 192
MONTH_S = YEAR_S / 12
WINTER_SHARE = np.array([1, 0.9, 0.7, 0.4, 0.1, 0, 0, 0, 0.1, 0.4, 0.7, 0.95])  # from January


def plant_of(site, *overrides):
    return load_site(site, list(overrides)).plant()


def controller_for(name, plant, **settings):
    kind = find_controller(name)
    return kind(plant, kind.settings_type(**settings))


def worked_ground(plant, heat_kw, days):
    return GroundModel(plant.borefield).advance(np.zeros(STATES), heat_kw, days * 86400)


def hourly(values):
    """The last value holds for the rest of the forecast."""
    values = np.atleast_1d(values).astype(float)
    return np.pad(values, (0, HOURS - len(values)), "edge").tolist()


def inbox_at(
    now=WINTER,
    *,
    outdoor_c=-5,
    heating_kw=0,
    cooling_kw=0,
    hot_water_kw=0,
    price=0.2,
    fuel=0.08,
    january_kw=0,
    july_cooling_kw=0,
    ground=(0.0,) * STATES,
    bias_sigma_k=0.0,
    layers_c=(),
    paid_backup_kw=0.0,
    paid_electricity_kw=0.0,
    **readings,
):
    stamp, grid = {"tick": 0, "time": now}, {"issued": now, "start": now, "step_s": 3600}
    month = int(now.timestamp() // MONTH_S)
    share = WINTER_SHARE[np.arange(month, month + 13) % 12]
    year = YearAhead(
        issued=now,
        start=datetime.fromtimestamp(month * MONTH_S, UTC),
        step_s=MONTH_S,
        outdoor_c=(15 - 20 * share).tolist(),
        heating_kw=(january_kw * share).tolist(),
        cooling_kw=(july_cooling_kw * (share == 0)).tolist(),
        hot_water_kw=[0.0] * 13,
    )
    needs = {"heating": heating_kw, "cooling": cooling_kw, "hot_water": hot_water_kw}
    load = {f"{need}_kw": hourly(kw) for need, kw in needs.items()} | {f"{need}_sigma_kw": hourly(0) for need in needs}
    prices = PriceForecast(
        **grid,
        published_until=now + timedelta(hours=HOURS),
        spot_per_mwh=hourly(0),
        electricity_per_kwh=hourly(price),
        backup_heat_per_kwh=hourly(fuel),
    )
    weather = WeatherForecast(**grid, outdoor_c=hourly(outdoor_c), irradiance_w_per_m2=hourly(0))
    return Inbox.of(
        Readings(**stamp, **readings),
        GroundEstimate(**stamp, free_state=ground, corrected_state=ground, bias_sigma_k=bias_sigma_k),
        Weather(**stamp, outdoor_c=weather.outdoor_c[0], irradiance_w_per_m2=0, forecast=weather),
        Prices(**stamp, forecast=prices),
        Load(**stamp, day_ahead_error_kw=0, forecast=LoadForecast(**grid, **load), year_ahead=year),
        TankEstimate(**stamp, layers_c=layers_c),
        Bill(**stamp, paid_backup_peak_kw=paid_backup_kw, paid_electricity_peak_kw=paid_electricity_kw),
    )


def bare_inbox(now):
    kinds = (Readings, GroundEstimate, Weather, Prices, Load, TankEstimate, Bill)
    return Inbox.of(*(kind(tick=0, time=now) for kind in kinds))


def decide(name, plant, now=WINTER, settings=None, **inputs):
    return controller_for(name, plant, **(settings or {})).decide(now, inbox_at(now, **inputs))
