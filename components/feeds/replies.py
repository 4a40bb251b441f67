"""Recognises a weather or price service's reply by its content, and reads it. Nothing here touches the network."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

from bus.errors import InputError
from components.feeds.services import energy_charts, entsoe, met_norway, nord_pool, open_meteo, own_format
from components.feeds.services.reply import MAX_REPLY_BYTES, TOO_LARGE, Reply, read_json, read_xml

OFFERED = "Open-Meteo, MET Norway, ENTSO-E, Nord Pool and Energy-Charts"
# Feeds that users are likely to bring, by words that their replies hold.
NOT_OFFERED = {
    "Environment Canada's city page": ("<siteData", "weather.gc.ca"),
    "The Finnish Meteorological Institute's WFS": ("FeatureCollection", "fmi.fi"),
    "The German Weather Service's MOSMIX": ("<kml", "dwd.de"),
    "The US National Weather Service": ('"properties"', "weather.gov"),
    "OpenWeatherMap": ('"dt"', '"feels_like"'),
    "SMHI": ('"referenceTime"', '"timeSeries"'),
    "Tibber": ('"priceInfo"',),
    "aWATTar": ('"marketprice"',),
    "Octopus Energy": ('"value_inc_vat"',),
    "Energi Data Service": ('"PriceArea"', '"records"'),
}


def looks_like_reply(head: bytes) -> bool:
    """Whether a file that begins like this is JSON or XML, and so no table."""
    return _decode(head[:1024]).startswith(("{", "<", "[{", "[[", "[\n", "[\r", "[ "))


def read_reply(body: bytes, area: str | None = None) -> Reply:
    """`area` chooses among several price areas.

    Raises InputError with the cause, to which the caller adds the place; NotPublishedError, a kind of it, for a
    sound reply that has no values yet.
    """
    if len(body) > MAX_REPLY_BYTES:
        raise InputError(TOO_LARGE)
    text = _decode(body)
    try:
        parse = _xml_parser(text, area) if text.startswith("<") else _json_parser(read_json(text), area)
        if parse is not None:
            return parse()
    except KeyError as error:
        raise InputError(f"the reply lacks {error}; fetch or save it again") from None
    except (AttributeError, IndexError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"the reply is not laid out as its service's are: {error!s:.200}") from None
    for name, words in NOT_OFFERED.items():
        if all(word in text for word in words):
            raise InputError(f"{name} is a feed that geotwin does not offer. It reads {OFFERED}.")
    raise InputError(f"this is no reply of a feed that geotwin offers. It reads {OFFERED}.")


def _decode(body: bytes) -> str:
    return body.decode(json.detect_encoding(body), errors="replace").lstrip()


def _xml_parser(text: str, area: str | None) -> Callable[[], Reply] | None:
    root = read_xml(text)
    return partial(entsoe.parse, root, area) if root.tag.endswith("_MarketDocument") else None


def _json_parser(body: Any, area: str | None) -> Callable[[], Reply] | None:
    if isinstance(body, dict) and isinstance(body.get("data"), dict):  # a client's cache wraps the reply
        body = body["data"]
    if not isinstance(body, dict):
        return None
    if body.get("error") is True:
        raise InputError(f"the service sent an error and no values: {body.get('reason')!s:.300}")
    if "utc_offset_seconds" in body:
        return partial(open_meteo.parse, body)
    if "timeseries" in (body.get("properties") or ()):
        return partial(met_norway.parse, body)
    if "multiAreaEntries" in body or "multiIndexEntries" in body:
        return partial(nord_pool.parse, body, area)
    if "unix_seconds" in body and "price" in body:
        return partial(energy_charts.parse, body, area)
    if "hours" in body or "days" in body:
        return partial(own_format.parse_weather, body)
    return partial(own_format.parse_prices, body) if "prices" in body else None
