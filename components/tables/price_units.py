"""Units of price, and what they make per MWh."""

import re
from typing import NamedTuple

import numpy as np

from components.quantities import LARGE_CURRENCIES, MOST_PER_KWH, Array
from components.tables.words import fold, words

_CODES = "eur|sek|nok|dkk|gbp|usd|chf|pln|czk|huf|ron|bgn|cad|aud"
_MAIN = {"€": "EUR", "e": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "$": "USD", "zl": "PLN", "kr": None}
_HUNDREDTHS: dict[str, str | None] = {
    "c": None, "ct": "EUR", "cts": None, "cent": None, "cents": None, "¢": None, "snt": "EUR", "senttia": "EUR",
    "eurocent": "EUR", "€ct": "EUR", "€c": "EUR", "c€": "EUR", "ore": None, "p": "GBP", "pence": "GBP", "rp": "CHF",
}  # fmt: skip
_NAMES = "|".join(map(re.escape, sorted([*_CODES.split("|"), *_MAIN, *_HUNDREDTHS], key=len, reverse=True)))
_UNIT = re.compile(rf"(?<![a-z€])({_NAMES})\.?[ _]*(?:/|per|_| )[ _]*([km]?wh)e?(?![a-z])")
_PER_MWH = {"mwh": 1.0, "kwh": 1e3, "wh": 1e6}


class PriceUnit(NamedTuple):
    name: str
    currency: str | None
    to_per_mwh: float


def price_unit_in(text: str) -> PriceUnit | None:
    if (match := _UNIT.search(fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z]{3})", " ", text)))) is None:
        return None
    money, energy = match.groups()
    if money in _HUNDREDTHS:
        return PriceUnit(match[0], _HUNDREDTHS[money], _PER_MWH[energy] / 100)
    return PriceUnit(match[0], _MAIN.get(money, money.upper()), _PER_MWH[energy])


def currency_in(text: str) -> str | None:
    if "€" in text:
        return "EUR"
    match = re.search(rf"\b({_CODES})\b", words(text))
    return match[1].upper() if match else None


def likely_unit(values: Array, currency: str | None = None) -> PriceUnit | None:
    """Exchanges quote two decimals per MWh, so three per kWh in cents and five in euros. The level must agree."""
    values = values[np.isfinite(values)]
    level = float(np.mean(np.abs(values)))
    decimals = next((count for count in range(4) if np.allclose(values, values.round(count), rtol=0, atol=1e-7)), 4)
    if (level >= 45 and decimals <= 2) or (
        currency and level >= (MOST_PER_KWH if currency in LARGE_CURRENCIES else 20)
    ):
        return PriceUnit("a currency per MWh", None, 1.0)
    if 0.7 <= level <= 45 and decimals == 3 and not currency:
        return PriceUnit("c/kWh", None, 10.0)
    if level <= 0.45 and decimals == 4:
        return PriceUnit("a currency per kWh", None, 1000.0)
    return None
