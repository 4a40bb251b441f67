"""Plan: prices, weather, load and planned running for the next days."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bus.messages.control import Command, Plan, Proposal
from bus.messages.feeds import HouseholdForecast, Load, LoadForecast, PriceForecast, Prices, Weather, WeatherForecast
from components.quantities import Z_90
from twin.dashboard.pages.forecasts import Ahead
from twin.dashboard.sources import Snapshot
from twin.report.chart import Band, Chart, Colour, Line, Mark
from twin.report.content import KeyFigure, Page, Section
from twin.report.thinning import clock_title, on_clock
from twin.report.wording import amount, celsius, energy

DAYS_SHOWN = 3

_PLANNED: dict[str, tuple[str, Colour]] = {
    "heat_pump_kw": ("Heat pump", "green"),
    "backup_kw": ("Backup", "red"),
    "injection_kw": ("Brine heater", "purple"),
    "regeneration_kw": ("Regeneration", "sky"),
}
_NEEDS: dict[str, tuple[str, Colour]] = {
    "heating": ("Heating", "orange"),
    "hot_water": ("Hot water", "purple"),
    "cooling": ("Cooling", "blue"),
}


def plan_page(snapshot: Snapshot) -> Page:
    if snapshot.time is None:
        return Page(findings=["The twin has not done its first tick yet."])
    site, command = snapshot.run.site, snapshot.message(Command)
    ahead = Ahead(snapshot.time, DAYS_SHOWN, site.timezone)
    prices, weather, load = (snapshot.message(Prices), snapshot.message(Weather), snapshot.message(Load))
    active = command.controller if command else ""
    role = "in control" if snapshot.run.specification.carries_out else "advising"
    proposals = snapshot.by_controller(Proposal)
    expected = [
        *([_price_chart(prices.forecast, ahead, site.tariff.currency)] if prices and prices.forecast else []),
        *([_load_chart(load.forecast, ahead)] if load and load.forecast else []),
        *([_household_chart(load.household, ahead)] if load and load.household else []),
        *(_weather_charts(weather.forecast, ahead) if weather and weather.forecast else []),
    ]
    return Page(
        findings=list(_findings(active, proposals.get(active), prices, weather)),
        figures=list(_figures(snapshot, ahead)),
        sections=[
            *(
                Section(f"The plan of {name}, {role if name == active else 'in shadow'}", charts, proposal.reason)
                for name, proposal in sorted(proposals.items(), key=lambda entry: entry[0] != active)
                if proposal.plan and (charts := _plan_charts(proposal.plan, ahead))
            ),
            Section("What the twin expects", expected),
        ],
    )


def _findings(active: str, proposal: Proposal | None, prices: Prices | None, weather: Weather | None) -> Iterator[str]:
    if proposal and not proposal.plan:
        yield f"The {active} controller makes no plan ahead. {proposal.reason}"
    for name, feed in (("price", prices), ("weather", weather)):
        if feed and feed.stale:
            yield f"The {name} forecast is stale: nothing newer has come, and the last good one stands."
        elif feed and not feed.forecast:
            yield f"There is no {name} forecast yet."


def _figures(snapshot: Snapshot, ahead: Ahead) -> Iterator[KeyFigure]:
    per_kwh, day = f"{snapshot.run.site.tariff.currency}/kWh", ahead._replace(days=1)
    prices, weather, load = snapshot.message(Prices), snapshot.message(Weather), snapshot.message(Load)
    if prices and prices.forecast and len(price := day.steps(prices.forecast, prices.forecast.electricity_per_kwh)[1]):
        note = f"{price.min():.3f} to {price.max():.3f} in the next day"
        yield KeyFigure("Electricity now", amount(price[0], per_kwh, 3), note)
    if weather and weather.forecast and len(air_c := day.steps(weather.forecast, weather.forecast.outdoor_c)[1]):
        yield KeyFigure("Coldest in the next day", celsius(air_c.min()), f"Warmest {celsius(air_c.max())}")
    if load and (needs := load.forecast):
        heat_kw = day.steps(needs, needs.heating_kw)[1][:-1], day.steps(needs, needs.hot_water_kw)[1][:-1]
        daily_kwh = 24 * sum(part.mean() for part in heat_kw if len(part))
        yield KeyFigure("Heat for the next day", energy(daily_kwh), "Forecast")
    if load and load.day_ahead_error_kw is not None:
        note = f"Repeating yesterday: {amount(load.same_as_yesterday_error_kw, 'kW')}"
        yield KeyFigure("Heat forecast's error", amount(load.day_ahead_error_kw, "kW"), note)
    for name, proposal in snapshot.by_controller(Proposal).items():
        if proposal.ground_value_per_kwh is not None:
            yield KeyFigure(
                "Value of ground heat",
                amount(proposal.ground_value_per_kwh, per_kwh, 3),
                f"What a kWh left in the ground saves later, by {name}'s plan",
            )


def _chart(title: str, y_title: str, marks: Sequence[Mark], ahead: Ahead, note: str = "") -> Chart:
    return Chart(title, y_title, clock_title(ahead.timezone), marks, note, x_range=ahead.range)


def _plan_charts(plan: Plan, ahead: Ahead) -> list[Chart]:
    running = [
        Line(name, *ahead.steps(plan, getattr(plan, key)), colour, "steps") for key, (name, colour) in _PLANNED.items()
    ]
    room = Line("Room", *ahead.steps(plan, plan.room_c), "orange")
    brine = Line("Brine", *ahead.steps(plan, plan.fluid_c), "blue")
    return [
        _chart("Planned heat", "Heat, kW", running, ahead),
        _chart("Planned room temperature", "Temperature, °C", [room], ahead),
        _chart("Planned brine temperature", "Temperature, °C", [brine], ahead),
    ]


def _price_chart(prices: PriceForecast, ahead: Ahead, currency: str) -> Chart:
    x, per_kwh = ahead.steps(prices, prices.electricity_per_kwh)
    until = on_clock(pd.DatetimeIndex([prices.published_until]), ahead.timezone)[0]
    marks = [
        Line("Electricity, published", x[x <= until], per_kwh[x <= until], "blue", "steps"),
        Line("Electricity, estimated", x[x >= until], per_kwh[x >= until], "grey", "steps"),
        Line("Paid for export", *ahead.steps(prices, prices.export_per_kwh), "green", "steps"),
        Line("Backup heat", *ahead.steps(prices, prices.backup_heat_per_kwh), "red", "steps"),
    ]
    is_electric = prices.backup_heat_per_kwh == prices.electricity_per_kwh
    return _chart("Prices", f"Price, {currency}/kWh", marks[:-1] if is_electric else marks, ahead, "With fees and tax.")


def _load_chart(load: LoadForecast, ahead: Ahead) -> Chart:
    marks: list[Mark] = []
    for need, (name, colour) in _NEEDS.items():
        x, need_kw = ahead.steps(load, getattr(load, f"{need}_kw"))
        if need_kw.any():
            spread_kw = Z_90 * ahead.steps(load, getattr(load, f"{need}_sigma_kw"))[1]
            marks += [
                Band(name, x, np.maximum(need_kw - spread_kw, 0), need_kw + spread_kw),
                Line(name, x, need_kw, colour),
            ]
    return _chart("What the building needs", "Power, kW", marks, ahead, "With 90 % bands.")


def _household_chart(household: HouseholdForecast, ahead: Ahead) -> Chart:
    x, load_kw = ahead.steps(household, household.load_kw)
    spread_kw, pv_kw = (ahead.steps(household, kw)[1] for kw in (household.load_sigma_kw, household.pv_kw))
    marks: list[Mark] = [
        Band("Household", x, np.maximum(load_kw - Z_90 * spread_kw, 0), load_kw + Z_90 * spread_kw, "purple"),
        Line("Household", x, load_kw, "purple"),
        *([Line("Solar panels", x, pv_kw, "yellow")] if pv_kw.any() else []),
    ]
    return _chart("The rest of the building", "Electricity, kW", marks, ahead, "With a 90 % band.")


def _weather_charts(weather: WeatherForecast, ahead: Ahead) -> list[Chart]:
    air = Line("Outdoor air", *ahead.steps(weather, weather.outdoor_c), "blue")
    sun = Line("On level ground", *ahead.steps(weather, weather.irradiance_w_per_m2), "orange")
    return [_chart("Weather", "Temperature, °C", [air], ahead), _chart("Sun", "Irradiance, W/m²", [sun], ahead)]
