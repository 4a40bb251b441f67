"""Rules that end once so much electricity has been bought in a period: tiers, and a refund's limit."""

import math
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from typing import NamedTuple

from bus.component import State
from components.plant.tariff.rates import Rates, month_start_s
from components.plant.tariff.settings import Allowance, Tariff
from components.plant.tariff.windows import Calendar
from components.quantities import DAY_S

_MONTHS = {"month": 1, "two-months": 2, "quarter": 3, "year": 12}


class TierPeriod(NamedTuple):
    end_s: float
    limit_kwh: float


def tier_period(allowance: Allowance, calendar: Calendar, time_s: float) -> TierPeriod:
    """The period in which a moment's energy counts, by the site's clock."""
    if allowance.period == "day":
        begin_s, end_s = calendar.day_s(time_s)
    else:
        now, months = datetime.fromtimestamp(time_s, calendar.zone), _MONTHS[allowance.period]
        first = now.month - (now.month - allowance.year_starts_month) % months
        begin_s, end_s = (month_start_s(now.year, month, calendar.zone) for month in (first, first + months))
    days = round((end_s - begin_s) / DAY_S)
    return TierPeriod(end_s, allowance.up_to_kwh or days * (allowance.up_to_kwh_per_day or math.inf))


class TierMeter:
    """Counts what is bought in the period of each of `Tariff.allowances`, from the run's start."""

    def __init__(self, tariff: Tariff, timezone: str) -> None:
        self._allowances, self._calendar = tariff.allowances, tariff.calendar(timezone)
        self._rates = cache(lambda spent: Rates(tariff.without(spent), timezone))
        self._periods = [TierPeriod(-math.inf, 0.0)] * len(self._allowances)
        self._bought_kwh = [0.0] * len(self._allowances)

    def bought_kwh(self, time_s: float) -> list[float]:
        """In each allowance's period, at a moment that is no earlier than the last."""
        for index, allowance in enumerate(self._allowances):
            if time_s >= self._periods[index].end_s:
                self._periods[index], self._bought_kwh[index] = tier_period(allowance, self._calendar, time_s), 0.0
        return self._bought_kwh

    def add(self, time_s: float, energy_kwh: float) -> Iterator[tuple[float, Rates]]:
        """Cut this energy at each limit that it passes, and give each piece with its rates.

        It is negative where export takes back what was bought earlier in the meter's interval.
        """
        bought_kwh = self.bought_kwh(time_s)
        left_kwh = [period.limit_kwh - kwh for period, kwh in zip(self._periods, bought_kwh, strict=True)]
        self._bought_kwh = [kwh + energy_kwh for kwh in bought_kwh]
        cuts_kwh = sorted((kwh for kwh in left_kwh if min(energy_kwh, 0) < kwh < max(energy_kwh, 0)), key=abs)
        for begin, end in zip((0.0, *cuts_kwh), (*cuts_kwh, energy_kwh), strict=True):
            spent = frozenset(index for index, kwh in enumerate(left_kwh) if kwh <= (begin + end) / 2)
            yield end - begin, self._rates(spent)

    def save(self) -> State:
        counts = zip(self._allowances, self._periods, self._bought_kwh, strict=True)
        return {_key(allowance): [period.end_s, kwh] for allowance, period, kwh in counts if period.limit_kwh}

    def load(self, state: State) -> None:
        """A count is kept by its kind of period, so that it outlasts a change of the tiers."""
        for index, allowance in enumerate(self._allowances):
            if saved := state.get(_key(allowance)):
                end_s, self._bought_kwh[index] = saved
                self._periods[index] = tier_period(allowance, self._calendar, end_s - 1)


def _key(allowance: Allowance) -> str:
    return f"{allowance.period} {allowance.year_starts_month}"
