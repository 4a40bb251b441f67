"""The hour of the week, by a site's clock."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from components.quantities import HOUR_S

Slots = NDArray[np.intp]
WEEK_HOURS = 168
_SLOTS = np.arange(6 * WEEK_HOURS) % WEEK_HOURS


def week_slots(zone: ZoneInfo, first_hour: int, count: int) -> Slots:
    """Each hour's place in the week by the site's clock, from 0 at Monday's midnight."""

    def slot(hour: int) -> int:
        local = datetime.fromtimestamp(hour * HOUR_S, zone)
        return local.weekday() * 24 + local.hour

    first = slot(first_hour)
    slots = _SLOTS[first : first + count]
    if slots[-1] == slot(first_hour + count - 1):
        return slots
    return np.array([slot(hour) for hour in range(first_hour, first_hour + count)])  # the clock changes
