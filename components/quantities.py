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
