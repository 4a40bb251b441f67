"""What the free-running model misses in a log: its check, the corrections to the extremes, and a drift."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from components.quantities import DAY_S, YEAR_S, Array
from twin.calibration.free_run import Excitation
from twin.calibration.typical_year import YEAR_DAYS, TypicalYear
from twin.calibration.uncertainty import inliers
from twin.outlook.result import Check

_EXTREME_TICKS = 11
_LEAST_LOAD_SHARE, _IDLE_SHARE = 0.05, 0.1
_TOLERANCE_K, _TOLERANCE_SHARE = 1.0, 0.12  # of the year's range
_FIRST_MONTHS = 2  # are left out of the drift: they show the unlogged past more than the ground
_LEAST_PAIRS, _MOST_PAIRS = 3, 36
_LEAST_DRIFT_ERROR = 0.01
# In K a year. Most fields do not drift, and some do, as among neighbours or in groundwater that nobody named.
_DRIFT_SIGMAS, _DRIFT_ODDS = np.array([0.002, 0.25]), np.array([0.85, 0.15])
_DRIFT_FADING_YEARS = 8.0  # conduction's trends go as the logarithm of time, and their causes are some years old


class Drift(NamedTuple):
    """Of the measured brine against the model, in K a year."""

    k_per_year: float = 0.0
    sigma: float = 0.0
    is_measured: bool = False


def drift_years(years: ArrayLike) -> Array:
    """How many of its present years a fading drift adds up to, in this many years."""
    return np.asarray(_DRIFT_FADING_YEARS * np.log1p(np.divide(years, _DRIFT_FADING_YEARS)))


class Misfit:
    """`modelled_c` is the free-running model's brine in each tick of the log, which must have readings."""

    def __init__(self, drive: Excitation, modelled_c: Array) -> None:
        self._drive, self._modelled_c = drive, modelled_c
        self._ages = (drive.end.timestamp() - drive.times_s) / YEAR_S  # in years before the log's end
        errors_k = drive.fluid_c - modelled_c
        read = np.flatnonzero(np.isfinite(errors_k))
        errors_k[read[~inliers((errors_k[read] - np.median(errors_k[read])) / 0.1)]] = np.nan
        for side in (side for side in (-1, 1) if not self._drives(side)):
            beyond_k = side * (errors_k - np.nanmedian(errors_k))
            errors_k[
                (beyond_k > _TOLERANCE_K) & (side * drive.heat_kw > -_IDLE_SHARE * np.abs(drive.heat_kw).max())
            ] = np.nan
        self.drift = _drift(errors_k, self._ages)
        self._errors_k = errors_k + self.drift.k_per_year * self._ages  # as each would be at the log's end
        read = np.flatnonzero(np.isfinite(errors_k))
        self._last_year = read[self._ages[read] < self._ages[read[-1]] + 1]
        self.level_k = float(self._errors_k[self._last_year].mean())

    def confirmed(self, year: TypicalYear) -> TypicalYear:
        """The year with its extremes only where a sound reading bears the load out, if most have one."""
        counted = year.counted & np.isfinite(self._errors_k[year.sources])
        return replace(year, counted=counted) if counted.sum() > year.counted.sum() / 2 else year

    def at_extremes(self, year: TypicalYear) -> tuple[Array, Array]:
        """What the model misses at that year's lowest and its highest brine, and the standard errors of both."""
        ticks = np.unique(year.sources[year.counted])
        ticks = ticks[np.isfinite(self._errors_k[ticks])]
        ticks = ticks if len(ticks) else self._last_year
        errors_k = self._errors_k[[self._ranked(ticks, side)[:_EXTREME_TICKS] for side in (-1, 1)]]
        return np.median(errors_k, axis=1), errors_k.std(axis=1) / 2

    def check(self) -> Check:
        """The last logged year against the model, which is given only that year's mean error and the drift."""
        ticks, measured_c = self._last_year, self._drive.fluid_c
        modelled_c = measured_c - self._errors_k + self.level_k
        rmse_k = float(np.sqrt(np.mean((measured_c - modelled_c)[ticks] ** 2)))
        worst_k, extremes_c = rmse_k, []
        for side in (-1, 1):
            among = ticks if self._drives(side) else self._ranked(ticks, side)[:_EXTREME_TICKS]
            seen_c, model_c = (side * float((side * each[among]).max()) for each in (measured_c, modelled_c))
            worst_k = max(worst_k, abs(seen_c - model_c) if self._drives(side) else 0.0)
            extremes_c += [seen_c, model_c]
        lowest_c, model_lowest_c, highest_c, model_highest_c = extremes_c
        tolerance_k = max(_TOLERANCE_K, _TOLERANCE_SHARE * (highest_c - lowest_c))
        days = min(round((np.ptp(ticks) + 1) * self._drive.step_s / DAY_S), YEAR_DAYS)
        return Check(
            worst_k <= tolerance_k, days, lowest_c, model_lowest_c, highest_c, model_highest_c, rmse_k, tolerance_k
        )

    def _drives(self, side: int) -> bool:
        """Whether the load makes that extreme. The warmest readings of a plant that only heats are of brine that has
        stood indoors, and say nothing of the ground."""
        heat_kw = self._drive.heat_kw
        return bool(np.maximum(side * heat_kw, 0).sum() > _LEAST_LOAD_SHARE * np.abs(heat_kw).sum())

    def _ranked(self, ticks: NDArray[np.intp], side: int) -> NDArray[np.intp]:
        """The most extreme first."""
        brine_c = self._modelled_c[ticks] + (self._drive.fluid_c[ticks] if self._drives(side) else 0.0)
        return ticks[np.argsort(-side * brine_c)]


def _drift(errors_k: Array, ages: Array) -> Drift:
    """From each month's error less that of a year before, which is free of the seasons; weighed against its prior."""
    read = np.isfinite(errors_k) & (ages < ages[0] - _FIRST_MONTHS / 12)
    months = (12 * ages[read]).astype(int)
    counts = np.bincount(months, minlength=13)
    means_k = np.bincount(months, errors_k[read], 13) / np.where(counts > counts.max() / 10, counts, np.nan)
    changes_k = (means_k[:-12] - means_k[12:])[:_MOST_PAIRS]
    changes_k = changes_k[np.isfinite(changes_k)]
    if len(changes_k) < _LEAST_PAIRS:
        return Drift(0.0, float(np.sqrt(_DRIFT_ODDS @ _DRIFT_SIGMAS**2)))
    seen = changes_k.mean()
    noise = _LEAST_DRIFT_ERROR**2 + changes_k.var(ddof=1) * 3 / len(changes_k)  # three months count as one
    totals = _DRIFT_SIGMAS**2 + noise
    log_odds = np.log(_DRIFT_ODDS / np.sqrt(totals)) - seen**2 / totals / 2
    odds, shares = np.exp(log_odds - np.logaddexp.reduce(log_odds)), _DRIFT_SIGMAS**2 / totals
    mean = float(odds @ shares * seen)
    return Drift(mean, float(np.sqrt(odds @ (shares * noise + (shares * seen - mean) ** 2))), True)
