"""Recognises a weather or price service's reply by its content, and reads it. Nothing here touches the network."""

import json
from typing import Any

from bus.errors import InputError
from components.feeds.providers import own_format
from components.feeds.providers.registry import providers
from components.feeds.services.reply import MAX_REPLY_BYTES, TOO_LARGE, Reply, read_json, read_xml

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
        if reply := _parse(text, area):
            return reply
    except KeyError as error:
        raise InputError(f"the reply lacks {error}; fetch or save it again") from None
    except (AttributeError, IndexError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"the reply is not laid out as its service's are: {error!s:.200}") from None
    *others, last = (provider.name for provider in providers())
    offered = f"{', '.join(others)} and {last}"
    for name, words in NOT_OFFERED.items():
        if all(word in text for word in words):
            raise InputError(f"{name} is a feed that geotwin does not offer. It reads {offered}.")
    raise InputError(f"this is no reply of a feed that geotwin offers. It reads {offered}.")


def _decode(body: bytes) -> str:
    return body.decode(json.detect_encoding(body), errors="replace").lstrip()


def _parse(text: str, area: str | None) -> Reply | None:
    """None if nobody recognises it."""
    is_xml = text.startswith("<")
    body = read_xml(text) if is_xml else _unwrapped(read_json(text))
    for provider in providers():
        if provider.is_xml == is_xml and provider.recognises(body):
            return provider.parse(body, area)
    return own_format.parse(body) if isinstance(body, dict) else None


def _unwrapped(body: Any) -> dict[str, Any]:
    if isinstance(body, dict) and isinstance(body.get("data"), dict):  # a client's cache wraps the reply
        body = body["data"]
    if isinstance(body, dict) and body.get("error") is True:
        raise InputError(f"the service sent an error and no values: {body.get('reason')!s:.300}")
    return body if isinstance(body, dict) else {}
