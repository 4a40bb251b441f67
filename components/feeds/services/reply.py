"""What a service said, and the guarded decoding that every parser starts from."""

import io
import json
import math
import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from bus.errors import InputError
from components.quantities import Array

MAX_REPLY_BYTES = 16_000_000
MAX_NESTING = 32
MAX_ROWS = 500_000
LATEST_S = 7_258_118_400  # the year 2200
TOO_LARGE = f"the reply is larger than {MAX_REPLY_BYTES // 10**6} MB; ask for a shorter period"
TOO_DEEP = f"the reply is nested more than {MAX_NESTING} deep, as no forecast or price list is"

_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)


class NotPublishedError(InputError):
    """A sound answer that holds no values yet."""


class Days(NamedTuple):
    """Daily extremes. Dates count from 1970 and rise."""

    dates: Array
    lows_c: Array
    highs_c: Array


@dataclass(frozen=True)
class Reply:
    """Rows in order of time, in Unix seconds. NaN is missing.

    Prices are the series `price`, for a MWh, from `start_s` to `end_s`. Weather has no ends: `outdoor_c` and
    `cloud_fraction` hold at each time, and `irradiance_w_per_m2` is the mean of the hour before it.
    """

    service: str
    kind: Literal["weather", "prices"]
    start_s: Array
    series: dict[str, Array]
    end_s: Array | None = None
    currency: str | None = None
    area: str | None = None
    issued_s: float | None = None
    days: Days | None = None
    notes: tuple[str, ...] = ()
    deprecated: bool = False  # the service warns that it will stop answering this request

    def unit(self, name: str) -> str:
        units = {"outdoor_c": "degC", "irradiance_w_per_m2": "W/m2", "cloud_fraction": "1"}
        return f"{self.currency or ''}/MWh" if name == "price" else units[name]


def price_reply(service: str, rows: list[tuple[float, float, float]], currency: str | None, **details: Any) -> Reply:
    """From rows of start, end and price, in any order. Of rows with the same start, the last holds."""
    table = np.array(sorted({row[0]: row for row in rows}.values())).reshape(-1, 3)
    start_s, end_s, price = table.T
    if not np.isfinite(price).any():
        raise NotPublishedError(f"{service} has published no prices for this time; ask again later")
    if (end_s <= start_s).any() or (start_s[1:] < end_s[:-1]).any():
        raise InputError(f"{service}'s price intervals overlap, or end before they begin")
    return Reply(service, "prices", start_s, {"price": price}, end_s, currency, **details)


def weather_reply(service: str, times_s: list[float], series: dict[str, Array], **details: Any) -> Reply:
    if any(len(values) != len(times_s) for values in series.values()):
        raise InputError(f"{service}'s times and values differ in number")
    days: Days | None = details.get("days")
    temperatures_c = np.concatenate((series["outdoor_c"], *(days[1:] if days else ())))
    if not np.isfinite(temperatures_c).any():
        raise InputError(f"{service}'s reply holds no air temperature")
    if np.nanmin(temperatures_c) < -90 or np.nanmax(temperatures_c) > 65:
        raise InputError(f"{service}'s air temperatures cannot be in °C")
    start_s, order = np.unique(np.array(times_s, dtype=float), return_index=True)
    return Reply(service, "weather", start_s, {name: values[order] for name, values in series.items()}, **details)


def number(value: object) -> float:
    """Null is NaN."""
    if value is None:
        return math.nan
    if isinstance(value, bool) or not isinstance(value, int | float | str) or abs(result := float(value)) > 1e12:
        raise ValueError(f"{value!r:.40} is not a usable number")
    return result


def numbers(values: list[object]) -> Array:
    return np.array([number(value) for value in values], dtype=float)


def moment_s(stamp: object) -> float:
    """From Unix seconds, or ISO 8601 with an offset."""
    if isinstance(stamp, str):
        moment = datetime.fromisoformat(stamp)
        if moment.tzinfo is None:
            raise ValueError(f"the time {stamp!r} has no offset from UTC")
        stamp = moment.timestamp()
    if not 0 <= (seconds := number(stamp)) < LATEST_S:
        raise ValueError(f"{stamp!r:.40} is not a time between 1970 and 2200")
    return seconds


def read_json(text: str) -> Any:
    marks = np.frombuffer(_JSON_STRING.sub("", text).encode(), np.uint8)
    marks = marks[np.isin(marks, list(b"[]{}"))]
    if np.where(np.isin(marks, list(b"[{")), 1, -1).cumsum().max(initial=0) > MAX_NESTING:
        raise InputError(TOO_DEEP)
    try:
        return json.loads(text)
    except ValueError as error:
        raise InputError(f"the reply is not whole JSON ({error}); fetch or save it again") from None


def read_xml(text: str) -> Element:
    """The root, with the namespace taken off every tag."""
    depth = 0
    element: Element
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text), ("start", "end"), forbid_dtd=True):
            if event == "end":
                depth -= 1
                element.tag = element.tag.rpartition("}")[2]
            elif (depth := depth + 1) > MAX_NESTING:
                raise InputError(TOO_DEEP)
    except DefusedXmlException:
        raise InputError("the reply is a web page or declares a document type, as no price list does") from None
    except ParseError as error:
        raise InputError(f"the reply is not whole XML ({error}); fetch or save it again") from None
    return element
