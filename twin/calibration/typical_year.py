"""A log's load as whole years, which stand for the years before it and after it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from components.borefield.ticks import Pumping
from components.quantities import DAY_S, HOUR_S, Array
from twin.calibration.free_run import Excitation

YEAR_DAYS = 365
_TURNING_DAY = 20  # of the year: the seasons mirror about it and about 21 July, in both hemispheres
_MIRROR_DAYS = 10  # a day in the mirrored season counts as this much farther off
_ALIKE_DAYS = 15
_LEAST_LOGGED_DAYS = 300  # of a year before the last, for it to count
_MOST_YEARS = 4
_REGENERATION_DAYS = 120


@dataclass(frozen=True)
class TypicalYear:
    """365 days that follow on from the log's end when repeated."""

    step_s: float
    pumping: list[Pumping]
    heat_kw: Array
    counted: NDArray[np.bool_]  # the ticks in which the brine's extremes are looked for
    sources: NDArray[np.intp]  # the log's tick that each one is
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


def logged_years(drive: Excitation) -> list[TypicalYear]:
    """The log's last year, and those before it that are nearly whole, newest first."""
    count = min(round(len(drive.heat_kw) * drive.step_s / DAY_S / YEAR_DAYS), _MOST_YEARS)
    earlier = (typical_year(drive, back) for back in range(1, count))
    return [typical_year(drive), *(year for year in earlier if year.logged_days >= _LEAST_LOGGED_DAYS)]


def typical_year(drive: Excitation, years_back: int = 0) -> TypicalYear:
    """A tick that the log lacks is borrowed from the same hour of an ordinary day of like season."""
    day_ticks, logged = DAY_S / drive.step_s, len(drive.heat_kw)
    ticks = round(YEAR_DAYS * day_ticks)
    sources = np.arange(logged - ticks, logged) - years_back * ticks
    whole = np.convolve(~drive.heat_known, [1, 1, 1], "same") == 0  # a tick beside a gap may be logged only in part
    whole = whole if whole.sum() > 0.8 * drive.heat_known.sum() else drive.heat_known
    lacking = (sources < 0) | ~whole[sources.clip(0)]
    wanted_days, which = np.unique(sources[lacking] // day_ticks, return_inverse=True)
    shifts = np.rint((_ordinary_days(drive, whole, wanted_days) - wanted_days) * day_ticks).astype(int)
    sources[lacking] = (sources[lacking] + shifts[which]) % logged

    pumping = [drive.pumping[tick] for tick in sources.tolist()]
    counted = (whole & drive.flowing)[sources]
    if not counted.any():  # every run is short
        counted = np.array([kind.parts_running > 0 for kind in pumping])
    return TypicalYear(drive.step_s, pumping, drive.heat_kw[sources], counted, sources, (~lacking).sum() / day_ticks)


def _ordinary_days(drive: Excitation, whole: NDArray[np.bool_], wanted_days: Array) -> Array:
    """For each day, counted from the log's start: of the best logged days of like season, the one of median load."""
    days = (np.arange(len(drive.heat_kw)) * drive.step_s // DAY_S).astype(int)
    known = np.bincount(days, whole)
    candidates = np.flatnonzero(known >= 0.95 * np.median(known[known > 0]))
    load = (np.bincount(days, drive.heat_kw * whole) / known.clip(1))[candidates]
    from_turn = drive.start.timetuple().tm_yday - _TURNING_DAY
    direct, mirrored = (
        np.abs(
            (candidates + from_turn - side * (wanted_days[:, None] + from_turn) + YEAR_DAYS / 2) % YEAR_DAYS
            - YEAR_DAYS / 2
        )
        for side in (1, -1)
    )
    alike = np.argsort(np.minimum(direct, mirrored + _MIRROR_DAYS), kind="stable")[:, :_ALIKE_DAYS]
    by_load = np.take_along_axis(alike, np.argsort(load[alike], kind="stable"), axis=1)
    return np.asarray(candidates[by_load[:, by_load.shape[1] // 2]], dtype=float)
