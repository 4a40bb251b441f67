"""A fee on peak power: what counts, what it costs, and the meter that charges it as time passes."""

import math
from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from bus.component import State
from bus.messages.feeds import Peaks
from components.plant.tariff.rates import month_start_s
from components.plant.tariff.settings import PeakFee
from components.plant.tariff.windows import Calendar
from components.quantities import HOUR_S

ROUNDING_KW = 1e-9  # a sum of short ticks must not tip a peak that lies on a step's limit over it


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


def weight_at(fee: PeakFee, calendar: Calendar, time_s: float) -> float:
    """How many times a moment's power counts."""
    if not fee.windows:
        return 1.0
    return next((window.weight for window in fee.windows if calendar.holds(window, time_s)), 0.0)


def highest(fee: PeakFee, peaks_kw: Sequence[float]) -> list[float]:
    """The peaks that count, from the lowest. Those that have not come yet are 0."""
    return sorted([0.0] * fee.mean_of_highest + list(peaks_kw))[-fee.mean_of_highest :]


def used_kw(fee: PeakFee, peaks_kw: Sequence[float]) -> float:
    """The power that is billed."""
    return max(sum(highest(fee, peaks_kw)) / fee.mean_of_highest, fee.min_kw)


def step_of(fee: PeakFee, power_kw: float) -> int:
    """The index among `fee.steps` of the one that this used power falls in."""
    return sum(power_kw > (step.up_to_kw or math.inf) + ROUNDING_KW for step in fee.steps)


def monthly_fee(fee: PeakFee, power_kw: float) -> float:
    """For this used power, without tax."""
    by_kw = fee.per_kw_month * power_kw + fee.reserved_per_kw_month * max(fee.contracted_kw - power_kw, 0)
    return by_kw + fee.steps[step_of(fee, power_kw)].per_month if fee.steps else by_kw


def sustainable_kw(fee: PeakFee, peaks_kw: Sequence[float], limit_kw: float) -> float:
    """The most that every further interval may reach, with used power staying within `limit_kw`."""
    kept_kw, count = highest(fee, peaks_kw), fee.mean_of_highest
    return max(min((count * limit_kw - sum(kept_kw[new:])) / new for new in range(1, count + 1)), kept_kw[0])


def paid_kw(fee: PeakFee, peaks_kw: Sequence[float]) -> float | None:
    """Intervals up to this weighted power add nothing to the fee. None in the top step, where no power does."""
    if fee.steps and not fee.per_kw_month:
        limit_kw = fee.steps[step_of(fee, used_kw(fee, peaks_kw))].up_to_kw
        return None if limit_kw is None else sustainable_kw(fee, peaks_kw, limit_kw)
    return sustainable_kw(fee, peaks_kw, fee.min_kw)


class PeakMeter:
    """At any moment, what has been charged is the fee on the peak so far, for the part of the period that has passed.

    A new peak thus also pays for the period's earlier months, and a whole period's charges add up to its fee.
    """

    def __init__(self, fee: PeakFee, calendar: Calendar, start: datetime) -> None:
        self._fee, self._calendar = fee, calendar
        self._start_s, self._interval_s = start.timestamp(), 60 * fee.minutes
        self._interval, self._interval_kwh = 0, 0.0
        self._day_end_s = 0.0
        self._begin_period(self._start_s)

    @property
    def peaks(self) -> Peaks:
        return Peaks(highest_kw=self._highest_kw, today_kw=self._today_kw, interval_kwh=self._interval_kwh)

    def add(self, begin_s: float, end_s: float, power_kw: float, tax_share: float) -> tuple[float, float]:
        """The charge and its tax for a span of constant power and weight, within one interval and one day."""
        if begin_s >= self._end_s:  # the twin was stopped over the period's end
            self._begin_period(begin_s)
        middle_s = (begin_s + end_s) / 2
        if (interval := int(middle_s // self._interval_s)) != self._interval:
            self._interval, self._interval_kwh = interval, 0.0
        self._interval_kwh += weight_at(self._fee, self._calendar, middle_s) * power_kw * (end_s - begin_s) / HOUR_S
        months = (end_s - begin_s) / self._month_s
        self._months += months
        self._tax_months += months * tax_share
        charge, tax = self._per_month * months, self._per_month * months * tax_share
        if end_s % self._interval_s == 0:
            rise = self._close_interval(end_s)
            charge, tax = charge + rise * self._months, tax + rise * self._tax_months
        if end_s >= self._end_s:
            self._begin_period(end_s)
        return charge, tax

    def _close_interval(self, end_s: float) -> float:
        """Gives the rise of the monthly fee. An interval belongs to the day in which it begins."""
        before, power_kw = self._per_month, self._interval_kwh * (HOUR_S / self._interval_s)
        self._interval_kwh = 0.0
        if self._fee.one_a_day:
            self._begin_day_if_due(end_s - self._interval_s)
            if power_kw > self._today_kw:
                self._keep(self._highest_kw, power_kw)
            self._begin_day_if_due(end_s)
        elif power_kw > self._highest_kw[0]:
            self._keep([*self._highest_kw, power_kw], self._today_kw)
        return self._per_month - before

    def _begin_day_if_due(self, time_s: float) -> None:
        if time_s >= self._day_end_s:
            self._day_end_s = self._calendar.day_s(time_s)[1]
            self._keep([*self._highest_kw, self._today_kw], 0.0)

    def _keep(self, earlier_kw: Sequence[float], today_kw: float) -> None:
        self._highest_kw, self._today_kw = highest(self._fee, earlier_kw), today_kw
        peaks_kw = [*self._highest_kw, today_kw]
        self._per_month = monthly_fee(self._fee, used_kw(self._fee, peaks_kw))
        self.paid_kw = paid_kw(self._fee, peaks_kw)

    def _begin_period(self, time_s: float) -> None:
        begin_s, self._end_s = billing_period_s(self._fee, self._calendar.zone, self._start_s, time_s)
        self._month_s = (self._end_s - begin_s) / (12 if self._fee.period == "year" else 1)
        self._months = self._tax_months = 0.0
        self._keep([], 0.0)

    def save(self) -> State:
        return {
            "start_s": self._start_s,
            "end_s": self._end_s,
            "month_s": self._month_s,
            "months": self._months,
            "tax_months": self._tax_months,
            "hour": self._interval,
            "hour_kwh": self._interval_kwh,
            "highest_kw": self._highest_kw,
            "today": [self._day_end_s, self._today_kw],
        }

    def load(self, state: State) -> None:
        self._start_s, self._end_s, self._month_s = state["start_s"], state["end_s"], state["month_s"]
        self._months, self._tax_months = state["months"], state["tax_months"]
        self._interval, self._interval_kwh = state["hour"], state["hour_kwh"]
        self._day_end_s, today_kw = state.get("today", (0.0, 0.0))
        self._keep(state["highest_kw"], today_kw)
