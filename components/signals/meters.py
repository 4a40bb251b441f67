"""What a meter's running total says about the amounts between its readings."""

import numpy as np
from numpy.typing import NDArray

from components.quantities import Array

RESET_SHARE = 0.9  # a fall to below this share of the last reading is a reset, as Home Assistant has it
_GLITCH_READINGS = 12


def is_running_total(values: Array) -> bool | None:
    """True if it all but only rises, False if it falls about as often, and None if that cannot be told."""
    changes = np.diff(values[np.isfinite(values)])
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if rises > 5 * falls or not np.nan_to_num(values).any():
        return True
    return False if falls and 2 * falls >= rises else None


def glitches(totals: Array) -> NDArray[np.bool_]:
    """Readings of a meter that fell, as many do to 0 while they restart, and then jumped back to its old total."""
    found = np.zeros(len(totals), dtype=bool)
    changes = np.diff(totals)
    usual = float(np.median(changes[changes > 0])) if (changes > 0).any() else 0.0
    for last in np.flatnonzero((totals[1:] < 0.5 * totals[:-1]) & (totals[:-1] > 10 * usual)):
        ahead = totals[last + 1 : last + 2 + _GLITCH_READINGS]
        back = int((ahead >= totals[last]).argmax())
        if back and ahead[back - 1] < 0.5 * totals[last]:
            found[last + 1 : last + 1 + back] = True
    return found


def increments(totals: Array, spans: Array, may_fall: bool) -> Array:
    """The amount between each two readings, or NaN where a reset hides it. `may_fall` is for a meter of net heat."""
    changes = np.diff(totals)
    rising = changes > 0
    fastest = float(np.max(changes[rising] / spans[rising])) if rising.any() else 0.0
    if may_fall:
        moving = np.abs(changes / spans)[changes != 0]
        fastest = float(np.quantile(moving, 0.9, method="lower")) if len(moving) else 0.0
        resets = (np.abs(totals[1:]) < RESET_SHARE * np.abs(totals[:-1])) & (np.abs(changes) > 5 * fastest * spans)
    else:
        resets = totals[1:] < RESET_SHARE * totals[:-1]
        # A last digit that flickers must not count twice.
        peaks = [np.maximum.accumulate(run) for run in np.split(totals, np.flatnonzero(resets) + 1)]
        changes = np.diff(np.concatenate(peaks))
    since_zero = np.where(np.abs(totals[1:]) <= 2 * fastest * spans, totals[1:], np.nan)  # else a new meter
    return np.where(resets, since_zero, changes)
