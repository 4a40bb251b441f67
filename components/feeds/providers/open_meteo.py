"""Hourly forecasts of Open-Meteo."""

import os
from typing import Any

from bus.errors import InputError
from components.base.location import Location
from components.feeds.services.provider import Provider, Query, ServiceAccess
from components.feeds.services.reply import Reply, moment_s, number, numbers, weather_reply

NAME = "Open-Meteo"


def access() -> ServiceAccess:
    key = os.environ.get("OPEN_METEO_API_KEY", "").strip()
    return (
        ServiceAccess("https://customer-api.open-meteo.com", {"apikey": key})
        if key
        else ServiceAccess("https://api.open-meteo.com")
    )


def queries(location: Location) -> list[Query]:
    place = {"latitude": f"{location.latitude_deg:.4f}", "longitude": f"{location.longitude_deg:.4f}"}
    span = {"forecast_days": "9", "past_days": "1", "timeformat": "unixtime"}
    return [place | span | {"hourly": "temperature_2m,shortwave_radiation"}]


def parse(body: dict[str, Any], _area: str | None) -> Reply:
    hourly = body.get("hourly") or {}
    if "temperature_2m" not in hourly:
        raise InputError(f"this {NAME} reply has no hourly air temperature; ask for hourly=temperature_2m")
    # One offset holds for the whole reply, even across a change of the clock.
    offset_s = number(body["utc_offset_seconds"])
    times_s = [moment_s(f"{time}Z") - offset_s if isinstance(time, str) else moment_s(time) for time in hourly["time"]]
    series = {"outdoor_c": numbers(hourly["temperature_2m"])}
    if str(body.get("hourly_units", {}).get("temperature_2m")).endswith("F"):
        series["outdoor_c"] = (series["outdoor_c"] - 32) / 1.8
    if "shortwave_radiation" in hourly:
        series["irradiance_w_per_m2"] = numbers(hourly["shortwave_radiation"])
    if "cloud_cover" in hourly:
        series["cloud_fraction"] = numbers(hourly["cloud_cover"]) / 100
    return weather_reply(NAME, times_s, series)


PROVIDER = Provider(
    NAME,
    access=access,
    path="/v1/forecast",
    queries=queries,
    recognises=lambda body: "utc_offset_seconds" in body,
    parse=parse,
)
