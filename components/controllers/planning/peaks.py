"""Peak fees in a program. Power is free up to the peak that is already paid for, or that the winter will force."""

import numpy as np

from bus.messages.feeds import Load
from components.controllers.planning.linear import Linear
from components.controllers.planning.program import UNREACHABLE, Program
from components.plant.tariff.settings import PeakFee
from components.quantities import DAY_S, YEAR_S, Array

SEEN_S = 2 * DAY_S  # later steps are too long to show a peak


def cold_snap_kw(load: Load, now_s: float, end_s: float, cold_snap_k: float) -> float:
    """The heat that will be needed in a cold snap, in the coldest whole month that is left of the period."""
    year, week = load.year_ahead, load.forecast
    if year is None or week is None:
        return 0.0
    middles_s = year.start.timestamp() + year.step_s * (np.arange(len(year.outdoor_c)) + 0.5)
    ahead = (middles_s > now_s) & (middles_s < end_s)
    outdoor_c, heating_kw = np.array(year.outdoor_c), np.array(year.heating_kw)
    cold = outdoor_c <= np.median(outdoor_c)
    if not ahead.any() or np.ptp(outdoor_c[cold]) < 1:
        return 0.0
    kw_per_k = max(-np.polyfit(outdoor_c[cold], heating_kw[cold], 1)[0], 0.0)
    per_day = max(round(DAY_S / week.step_s), 1)
    days_kw = np.reshape(week.heating_kw[: len(week.heating_kw) // per_day * per_day], (-1, per_day))
    busiest_hour_kw = (days_kw.max(axis=1) - days_kw.mean(axis=1)).max(initial=0.0)
    return float(heating_kw[ahead].max() + kw_per_k * cold_snap_k + busiest_hour_kw)


def add_peak_fee(
    program: Program, fee: PeakFee, bought_kw: Linear, edges_s: Array, end_s: float, free_kw: float, tax: float
) -> Linear:
    """Gives the peak that the plan pays for in each step. The period ends at `end_s`, and `free_kw` with it."""
    per_kw = max(fee.per_kw_month - fee.reserved_per_kw_month * (free_kw < fee.contracted_kw), 0.0) * (1 + tax)
    if fee.period == "year":
        costs, next_free_kw = np.array([12.0, 12.0]), free_kw
    else:  # a month's peak also serves its later days, which are likely to be like these
        costs, next_free_kw = SEEN_S / np.maximum([end_s - edges_s[0], YEAR_S / 12], SEEN_S), 0.0
    peaks_kw = program.variables(2, np.array([free_kw, next_free_kw]), UNREACHABLE)
    program.pay(peaks_kw * (per_kw * costs))
    later = edges_s[:-1] >= end_s
    peak_kw: Linear = np.column_stack((~later, later)).astype(float) @ peaks_kw
    program.require(peak_kw - bought_kw, 0.0)
    return peak_kw
