"""The providers, by their name in `weather.service` and `prices.service`.

To add one, write a module of that name here, with a `PROVIDER`, and put the name in a line below.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, get_args

if TYPE_CHECKING:
    from components.feeds.services.provider import Provider

WeatherService = Literal["open-meteo", "met-norway"]
PriceService = Literal["entsoe", "nord-pool", "energy-charts"]


def provider(service: str) -> "Provider[Any]":
    found: Provider[Any] = import_module(f"{__package__}.{service.replace('-', '_')}").PROVIDER
    return found


def providers() -> list["Provider[Any]"]:
    return [provider(service) for service in (*get_args(WeatherService), *get_args(PriceService))]
