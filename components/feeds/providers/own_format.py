"""Forecasts and prices from any other source, in the JSON that docs/reference/feeds.md describes."""

from datetime import date
from typing import Any

import numpy as np

from bus.errors import InputError
from components.feeds.services.reply import Days, Reply, moment_s, number, numbers, price_reply, weather_reply
from components.tables.price_units import price_unit_in

NAME = "geotwin's own format"


def parse(body: dict[str, Any]) -> Reply | None:
    """None if it is not in this format."""
    if "hours" in body or "days" in body:
        return _weather(body)
    return _prices(body) if "prices" in body else None


def _weather(body: dict[str, Any]) -> Reply:
    hours = body.get("hours") or []
    series = {"outdoor_c": numbers([hour["outdoor_c"] for hour in hours])}
    for name in ("irradiance_w_per_m2", "cloud_fraction"):
        if any(name in hour for hour in hours):
            series[name] = numbers([hour.get(name) for hour in hours])
    issued_s = moment_s(body["issued"]) if "issued" in body else None
    times_s = [moment_s(hour["time"]) for hour in hours]
    return weather_reply(NAME, times_s, series, issued_s=issued_s, days=_days(body.get("days") or []))


def _days(entries: list[dict[str, Any]]) -> Days | None:
    if not entries:
        return None
    extremes = {
        date.fromisoformat(day["date"]).toordinal() - date(1970, 1, 1).toordinal(): (
            number(day.get("low_c")),
            number(day.get("high_c")),
        )
        for day in entries
    }
    days = Days(*np.array([(day, *extremes[day]) for day in sorted(extremes)]).T)
    if np.isnan(days.lows_c).all() or np.isnan(days.highs_c).all():
        raise ValueError("`days` needs at least one `low_c` and one `high_c`")
    if days.dates[-1] - days.dates[0] > 366:
        raise ValueError("`days` spans more than a year")
    return days


def _prices(body: dict[str, Any]) -> Reply:
    unit = price_unit_in(str(body["unit"]))
    if unit is None:
        raise InputError(f"{body['unit']!r:.40} is not a unit of price; write it like EUR/MWh, SEK/kWh or c/kWh")
    factor = unit.to_per_mwh
    rows = [(moment_s(row["start"]), moment_s(row["end"]), number(row["price"]) * factor) for row in body["prices"]]
    return price_reply(NAME, rows, unit.currency)
