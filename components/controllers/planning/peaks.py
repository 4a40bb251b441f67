"""Peak fees in a program. Power is free up to the peak that is already paid for, or that the winter will force."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bus.messages.feeds import Load, Peaks
from components.controllers.planning.linear import Linear, Numbers
from components.controllers.planning.program import UNREACHABLE, Program, Solution
from components.plant.tariff.peaks import paid_kw, step_of, sustainable_kw, used_kw
from components.plant.tariff.settings import PeakFee
from components.quantities import DAY_S, HOUR_S, YEAR_S, Array

SEEN_S = 2 * DAY_S  # later steps are too long to show a peak
OVER_STEP_PENALTY = 30.0  # times the typical price of a kWh: above any price, and below heat that is not delivered


class PeakOutlook(NamedTuple):
    """One fee as it stands, and what is expected in each step of the plan."""

    fee: PeakFee
    peaks: Peaks
    edges_s: Array
    end_s: float  # of the billing period
    day_end_s: float
    tax: float
    weights: Numbers = 1.0
    rest_kw: Numbers = 0.0  # the rest of the building, with its margin
    forced_kw: float = 0.0  # used power that no plan can avoid

    @property
    def peaks_kw(self) -> tuple[float, ...]:
        return (*self.peaks.highest_kw, self.peaks.today_kw)

    @property
    def later(self) -> Array:
        """1 in the steps of the next billing period."""
        return np.where(self.edges_s[:-1] >= self.end_s, 1.0, 0.0)

    @property
    def today_kw(self) -> Array:
        """With one peak a day, today's is free until midnight."""
        return np.where(self.edges_s[1:] <= self.day_end_s, self.peaks.today_kw, 0.0)


def cold_snap_kw(load: Load, now_s: float, end_s: float, cold_snap_k: float) -> float:
    """The heat that will be needed in a cold snap, in the coldest whole month that is left of the period."""
    year, week = load.year_ahead, load.forecast
    if year is None or week is None:
        return 0.0
    middles_s = year.start.timestamp() + year.step_s * (np.arange(len(year.outdoor_c)) + 0.5)
    ahead = (middles_s > now_s) & (middles_s < end_s)
    kw_per_k = _winter_kw_per_k(year.outdoor_c, year.heating_kw)
    if kw_per_k is None or not ahead.any():
        return 0.0
    per_day = max(round(DAY_S / week.step_s), 1)
    days_kw = np.reshape(week.heating_kw[: len(week.heating_kw) // per_day * per_day], (-1, per_day))
    busiest_hour_kw = (days_kw.max(axis=1) - days_kw.mean(axis=1)).max(initial=0.0)
    return float(np.array(year.heating_kw)[ahead].max() + kw_per_k * cold_snap_k + busiest_hour_kw)


@lru_cache(maxsize=4)
def _winter_kw_per_k(outdoor_c: tuple[float, ...], heating_kw: tuple[float, ...]) -> float | None:
    """How the need grows with the cold, over the colder half of the months. None if they are too alike to tell."""
    months = np.array((outdoor_c, heating_kw))
    cold_c, cold_kw = months[:, months[0] <= np.median(outdoor_c)]
    return None if np.ptp(cold_c) < 1 else float(max(-np.polyfit(cold_c, cold_kw, 1)[0], 0.0))


def add_fee_by_kw(program: Program, outlook: PeakOutlook, drawn_kw: Linear) -> Linear:
    """Gives the weighted peak that the plan pays for in each step."""
    fee, edges_s, later = outlook.fee, outlook.edges_s, outlook.later
    free_kw = max(paid_kw(fee, outlook.peaks_kw) or 0.0, outlook.forced_kw)
    per_kw = max(fee.per_kw_month - fee.reserved_per_kw_month * (free_kw < fee.contracted_kw), 0.0)
    if fee.period == "year":
        months, next_free_kw = np.array([12.0, 12.0]), free_kw
    else:  # a month's peak also serves its later days, which are likely to be like these
        months, next_free_kw = SEEN_S / np.maximum([outlook.end_s - edges_s[0], YEAR_S / 12], SEEN_S), fee.min_kw
    peaks_kw = program.variables(2, np.array([free_kw, next_free_kw]), UNREACHABLE)
    program.pay(peaks_kw * (per_kw * (1 + outlook.tax) * months))
    if free_kw < fee.contracted_kw and not per_kw:  # the contracted power is paid for anyway, but not what is above
        program.prefer_below(peaks_kw, fee.contracted_kw, fee.per_kw_month * (1 + outlook.tax) * months)
    peak_kw: Linear = np.column_stack((1 - later, later)) @ peaks_kw + np.maximum(outlook.today_kw - free_kw, 0.0)
    program.require(peak_kw - (drawn_kw + outlook.rest_kw) * outlook.weights, 0.0)
    return peak_kw


class SteppedFee:
    """Holds the power under the limit of one step, and takes the next only if that is cheaper, fee and all."""

    def __init__(self, program: Program, outlook: PeakOutlook, drawn_kw: Linear, typical_per_kwh: float) -> None:
        self._outlook, fee = outlook, outlook.fee
        self._step = step_of(fee, max(used_kw(fee, outlook.peaks_kw), outlook.forced_kw))
        self._room_kw = self._room_in(self._step)  # the program reads this array at each solve
        over_kw = program.variables(len(drawn_kw), 0.0, UNREACHABLE)
        program.pay(over_kw * (OVER_STEP_PENALTY * typical_per_kwh * np.diff(outlook.edges_s) / HOUR_S))
        self._rows = program.require(drawn_kw * outlook.weights - over_kw, high=self._room_kw)

    @property
    def peak_kw(self) -> Array:
        """The weighted peak that the chosen step allows in each step of the plan."""
        return self._peak_in(self._step)

    def reconsider(self, solution: Solution, solve: Callable[[], Solution]) -> Solution:
        """The cheapest of `solution` and the higher steps'. The rest of the period is taken to be like the plan."""
        outlook, steps = self._outlook, self._outlook.fee.steps
        repeats = max((outlook.end_s - outlook.edges_s[0]) / np.ptp(outlook.edges_s), 1.0)
        per_month = (1 + outlook.tax) * (12 if outlook.fee.period == "year" else 1) / repeats
        for step in range(self._step + 1, len(steps)):
            dearer = (steps[step].per_month - steps[self._step].per_month) * per_month
            # The cost is convex in the limits, so their shadow prices bound what more room can save.
            more_kw = np.minimum(self._room_in(step) - self._room_kw, 2 * self.peak_kw)
            if -solution.shadow_prices(self._rows) @ more_kw <= dearer:
                break
            self._room_kw[:] = self._room_in(step)
            if (other := solve()).cost + dearer < solution.cost:
                solution, self._step = other, step
            self._room_kw[:] = self._room_in(self._step)
        return solution

    def _peak_in(self, step: int) -> Array:
        """The next period is taken to end in the same step."""
        outlook = self._outlook
        limit_kw = outlook.fee.steps[step].up_to_kw or UNREACHABLE
        now_kw = np.maximum(sustainable_kw(outlook.fee, outlook.peaks_kw, limit_kw), outlook.today_kw)
        return np.where(outlook.later, limit_kw, now_kw)

    def _room_in(self, step: int) -> Array:
        return np.maximum(self._peak_in(step) - self._outlook.weights * self._outlook.rest_kw, 0.0)
