"""The year of load that an outlook repeats."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from components.borefield.ticks import Pumping
from components.quantities import DAY_S, HOUR_S, Array
from twin.calibration.free_run import Excitation

YEAR_DAYS = 365
_TURNING_DAY = 20  # of the year: the seasons mirror about it and about 21 July, in both hemispheres
_REGENERATION_DAYS = 120


@dataclass(frozen=True)
class TypicalYear:
    step_s: float
    pumping: list[Pumping]
    heat_kw: Array
    logged_days: float  # the rest is borrowed

    @property
    def regeneration_kw(self) -> Array:
        """One kilowatt through the four months in which least heat is drawn."""
        ticks = len(self.heat_kw)
        length = round(ticks * _REGENERATION_DAYS / YEAR_DAYS)
        sums = np.cumsum(np.tile(np.minimum(self.heat_kw, 0), 2))
        first = int(np.argmax(sums[length : length + ticks] - sums[:ticks])) + 1
        return np.roll(np.arange(ticks) < length, first).astype(float)

    def energy_kwh(self, heat_kw: Array) -> float:
        return float(heat_kw.sum()) * self.step_s / HOUR_S


def typical_year(drive: Excitation, ends: pd.DatetimeIndex) -> TypicalYear:
    """The log's last 365 days, which follow on from its end when repeated.

    A tick that the log lacks is borrowed from the same hour of the logged day that is most alike in season.
    """
    ticks = round(YEAR_DAYS * DAY_S / drive.step_s)
    source = np.arange(len(ends) - ticks, len(ends))
    known = np.flatnonzero(drive.heat_known)
    lacking = ~np.isin(source, known)
    day_ticks = DAY_S / drive.step_s
    first_day = ends[0].day_of_year + (ends[0] - ends[0].normalize()).total_seconds() / DAY_S

    def winter(tick: Array) -> Array:
        return np.cos(2 * np.pi * (first_day + tick / day_ticks - _TURNING_DAY) / YEAR_DAYS)

    by_season = known[np.argsort(winter(known.astype(float)), kind="stable")]
    wanted = source[lacking]
    day_start = wanted - wanted % day_ticks  # all of a day is borrowed from one day
    alike = by_season[
        np.searchsorted(winter(by_season.astype(float)), winter(day_start + day_ticks / 2)).clip(max=len(known) - 1)
    ]
    same_hour = np.rint(alike - alike % day_ticks + wanted % day_ticks)
    same_hour = np.where(same_hour > known[-1], same_hour - round(day_ticks), same_hour)
    source[lacking] = known[np.searchsorted(known, same_hour).clip(max=len(known) - 1)]
    pumping = [drive.pumping[tick] for tick in source.tolist()]
    return TypicalYear(drive.step_s, pumping, drive.heat_kw[source], float((~lacking).sum() / day_ticks))
