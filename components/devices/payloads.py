"""Finds a reading in an MQTT payload: a bare or quoted number, a word, a list, or a place in JSON."""

import json
import math
import re
from contextlib import suppress
from typing import Any

from components.base.units import find_unit
from components.signals.decoding import NO_READING, STATE_WORDS

MAX_PAYLOAD_BYTES = 256_000
_AVAILABILITY = dict.fromkeys(("online", "true", "1", "connected", "ready"), True)  # `ready` and `lost` are Homie's
_AVAILABILITY |= dict.fromkeys(("offline", "false", "0", "disconnected", "lost", "unavailable"), False)
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*)", re.IGNORECASE | re.DOTALL)


class UnreadableError(Exception):
    """The text says what came instead of a reading."""


def decode(payload: bytes) -> Any:
    """JSON data, or else the text itself."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise UnreadableError(f"{len(payload)} bytes")
    text = payload.decode("utf-8-sig", errors="replace").strip("\0 \t\r\n")
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def availability_in(payload: bytes) -> bool | None:
    """Whether a bridge says that it is online, by a word alone or as `state` or `status` in JSON. None for all else."""
    with suppress(UnreadableError):
        data = decode(payload)
        word = data.get("state", data.get("status")) if isinstance(data, dict) else data
        return _AVAILABILITY.get(str(word).casefold())
    return None


def steps_of(path: str) -> list[str]:
    """`a.b[0]` and `a.b.0` are the same place."""
    return re.sub(r"\[(\d+)\]", r".\1", path.removeprefix("$")).removeprefix(".").split(".")


def find(data: Any, steps: list[str]) -> Any:
    """What stands at a place. A key may hold dots, and text with commas or semicolons counts as a list."""
    if not steps or (isinstance(data, str) and data.casefold() in NO_READING):
        return data
    if isinstance(data, dict):
        for length in range(1, len(steps) + 1):
            if (key := ".".join(steps[:length])) in data:
                return find(data[key], steps[length:])
    elif steps[0].isdecimal():
        items = data.split(";" if ";" in data else ",") if isinstance(data, str) else data
        if isinstance(items, list) and int(steps[0]) < len(items):
            return find(items[int(steps[0])], steps[1:])
    raise LookupError


def number_in(item: Any, unit: str | None, is_state: bool) -> float:
    """NaN if the sensor says that it has no reading. A unit after the number must be the signal's own."""
    if item is None:
        return math.nan
    if not isinstance(item, dict | list):
        text = str(item).strip().replace("−", "-")
        if (word := text.casefold()) in NO_READING:
            return math.nan
        if is_state and word in STATE_WORDS:
            return STATE_WORDS[word]
        found = _NUMBER.fullmatch(text)
        if found and (not found[2] or (unit and find_unit(found[2]) == find_unit(unit))):
            return float(found[1].replace(",", "."))
    raise UnreadableError("JSON, which needs a `path`" if isinstance(item, dict | list) else repr(text[:40]))
