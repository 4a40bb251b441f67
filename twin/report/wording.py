"""Numbers, times and series as a reader would write them."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from components.quantities import DAY_S, HOUR_S, YEAR_S

ABSENT = "–"

_UNITS = {
    "_w_per_m2": "W/m²", "_kg_per_s": "kg/s", "_per_mwh": "{currency}/MWh", "_per_kwh": "{currency}/kWh",
    "_kwh": "kWh", "_kw": "kW", "_kg": "kg", "_kh": "K·h", "_c": "°C", "_k": "K", "_fraction": "share",
    "_modulation": "share",
}  # fmt: skip
_WORDS = {"cop": "COP", "eer": "EER", "co2": "CO₂"}


class SeriesName(NamedTuple):
    label: str
    unit: str


def number(value: float | None, decimals: int | None = None) -> str:
    """By default with about three digits that count, and never fewer than the whole part."""
    if value is None or not math.isfinite(value):
        return ABSENT
    if decimals is None:
        size = abs(value)
        decimals = 0 if size >= 99.95 or size < 1e-9 else 1 if size >= 9.995 else 2 if size >= 0.1 else 3
    return f"{value:z,.{decimals}f}".replace("-", "−")


def amount(value: float | None, unit: str, decimals: int | None = None) -> str:
    text = number(value, decimals)
    return text if text == ABSENT or not unit else f"{text}\N{NO-BREAK SPACE}{unit}"


def celsius(value_c: float | None) -> str:
    return amount(value_c, "°C", 1)


def percent(share: float | None) -> str:
    return ABSENT if share is None else amount(100 * share, "%", 0 if share == 0 or abs(share) >= 0.1 else 1)


def money(value: float | None, currency: str) -> str:
    return amount(value, currency, 0 if value is not None and abs(value) >= 1000 else 2)


def energy(value_kwh: float | None) -> str:
    is_large = value_kwh is not None and abs(value_kwh) >= 10_000
    return amount(value_kwh / 1000, "MWh") if value_kwh and is_large else amount(value_kwh, "kWh")


def counted(count: float, noun: str) -> str:
    text = f"{round(count, 1):,g}" if count < 1000 else f"{count:,.0f}"
    return f"{text} {noun}{'' if text == '1' else 's'}"


def duration(seconds: float) -> str:
    for noun, unit_s, least in (
        ("year", YEAR_S, 1.99),
        ("day", DAY_S, 1),
        ("hour", HOUR_S, 1),
        ("minute", 60, 1),
    ):
        if seconds >= least * unit_s:
            return counted(seconds / unit_s, noun)
    return counted(seconds, "second")


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def day(moment: datetime, timezone: str) -> str:
    local = moment.astimezone(ZoneInfo(timezone))
    return f"{local.day} {local:%b %Y}"


def day_and_time(moment: datetime, timezone: str) -> str:
    return f"{day(moment, timezone)}, {moment.astimezone(ZoneInfo(timezone)):%H:%M}"


def series_name(column: str, currency: str) -> SeriesName:
    """Of `<topic>.<field>`, or of a field alone. The unit stands at the end of every field's name."""
    field = column.rpartition(".")[2]
    suffix = next((suffix for suffix in _UNITS if field.endswith(suffix)), "")
    unit = _UNITS[suffix].format(currency=currency) if suffix else currency if "cost" in field.split("_") else ""
    stem = field if unit == "share" else field.removesuffix(suffix)
    label = " ".join(_WORDS.get(word, word) for word in stem.split("_"))
    return SeriesName(label[:1].upper() + label[1:], unit)
