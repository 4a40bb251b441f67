"""The lengths of time, and the few other constants and types, that every part reckons with."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

HOUR_S = 3600
DAY_S = 24 * HOUR_S
YEAR_S = 365.25 * DAY_S
MONTH_S = YEAR_S / 12  # counted from 1970, these keep within two days of the calendar's

Z_90 = 1.645  # standard deviations to each side, in a band that holds 90 %

LARGE_CURRENCIES = ("EUR", "GBP", "USD", "CHF")
MOST_PER_KWH = 3  # a kWh has never cost so many of them for long
_MOST_PER_KWH = {
    **dict.fromkeys((*LARGE_CURRENCIES, "CAD", "AUD", "NZD", "SGD", "€", "£", "$", "EURO"), MOST_PER_KWH),
    **dict.fromkeys(("BGN", "BRL", "CNY", "ILS", "PLN", "RON", "ZŁ"), 8),
    **dict.fromkeys(("DKK", "NOK", "SEK", "KR"), 12),
}


def most_per_kwh(currency: str) -> float:
    """A contract's price for a kWh from which on it is taken for cents, or øre. Infinite for other currencies."""
    return _MOST_PER_KWH.get(currency.upper(), np.inf)
