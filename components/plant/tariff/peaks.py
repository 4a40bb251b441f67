"""A fee on peak power, charged as time passes."""

from datetime import datetime
from zoneinfo import ZoneInfo

from bus.component import State
from components.plant.tariff.rates import month_start_s
from components.plant.tariff.settings import PeakFee
from components.quantities import HOUR_S


def billing_period_s(fee: PeakFee, zone: ZoneInfo, run_start_s: float, time_s: float) -> tuple[float, float]:
    """The beginning and the end of the month or year in which a moment's power counts."""
    now, start = datetime.fromtimestamp(time_s, zone), datetime.fromtimestamp(run_start_s, zone)
    if fee.period == "month":
        return month_start_s(now.year, now.month, zone), month_start_s(now.year, now.month + 1, zone)

    def year_start_s(year: int) -> float:
        if fee.year_starts_month:
            return month_start_s(year, fee.year_starts_month, zone)
        leap_day = (start.month, start.day) == (2, 29) and year != start.year
        return start.replace(year=year, day=28 if leap_day else start.day).timestamp()

    year = now.year - (time_s < year_start_s(now.year))
    return year_start_s(year), year_start_s(year + 1)


class PeakMeter:
    """At any moment, what has been charged is the fee on the peak so far, for the part of the period that has passed.

    A new peak thus also pays for the period's earlier months, and a whole period's charges add up to its fee.
    """

    def __init__(self, fee: PeakFee, timezone: str, start: datetime) -> None:
        self._fee = fee
        self._zone = ZoneInfo(timezone)
        self._start_s = start.timestamp()
        self._hour, self._hour_kwh = 0, 0.0
        self._begin_period(self._start_s)

    @property
    def paid_kw(self) -> float:
        """An hour of up to this mean power adds nothing to the fee."""
        return self._highest_kw[0]

    def add(self, begin_s: float, end_s: float, power_kw: float, tax_share: float) -> tuple[float, float]:
        """The charge and its tax for a span of constant power within one hour of the clock."""
        if begin_s >= self._end_s:  # the twin was stopped over the period's end
            self._begin_period(begin_s)
        if (hour := int((begin_s + end_s) / 2 // HOUR_S)) != self._hour:
            self._hour, self._hour_kwh = hour, 0.0
        self._hour_kwh += power_kw * (end_s - begin_s) / HOUR_S
        months = (end_s - begin_s) / self._month_s
        self._months += months
        self._tax_months += months * tax_share
        charge, tax = self._per_month * months, self._per_month * months * tax_share
        if end_s % HOUR_S == 0 and self._hour_kwh > self._highest_kw[0]:
            rise = self._raise_peak(self._hour_kwh)
            charge, tax = charge + rise * self._months, tax + rise * self._tax_months
        if end_s >= self._end_s:
            self._begin_period(end_s)
        return charge, tax

    def _raise_peak(self, power_kw: float) -> float:
        before = self._per_month
        self._keep([*self._highest_kw, power_kw])
        return self._per_month - before

    def _keep(self, hours_kw: list[float]) -> None:
        fee = self._fee
        self._highest_kw = sorted([0.0] * fee.mean_of_highest + hours_kw)[-fee.mean_of_highest :]
        used_kw = sum(self._highest_kw) / fee.mean_of_highest
        self._per_month = fee.per_kw_month * used_kw + fee.reserved_per_kw_month * max(fee.contracted_kw - used_kw, 0)

    def _begin_period(self, time_s: float) -> None:
        begin_s, self._end_s = billing_period_s(self._fee, self._zone, self._start_s, time_s)
        self._month_s = (self._end_s - begin_s) / (12 if self._fee.period == "year" else 1)
        self._months = self._tax_months = 0.0
        self._keep([])

    def save(self) -> State:
        return {
            "start_s": self._start_s,
            "end_s": self._end_s,
            "month_s": self._month_s,
            "months": self._months,
            "tax_months": self._tax_months,
            "hour": self._hour,
            "hour_kwh": self._hour_kwh,
            "highest_kw": self._highest_kw,
        }

    def load(self, state: State) -> None:
        self._start_s, self._end_s, self._month_s = state["start_s"], state["end_s"], state["month_s"]
        self._months, self._tax_months = state["months"], state["tax_months"]
        self._hour, self._hour_kwh = state["hour"], state["hour_kwh"]
        self._keep(state["highest_kw"])
