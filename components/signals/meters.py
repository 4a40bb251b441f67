"""What a meter's running total says about the amounts between its readings.

A reading is trusted if the plant could have moved the total that far. Any other is held in doubt until a later one
shows whether it was a glitch, a reset or a new meter. So no rule needs a reading that has not come yet.

- A total that leaps, or shows 0, and comes back: those readings are left out. The last rate stands in, and is set off
  against the next sound reading.
- One that leaps and counts on from there is a new meter: only the leap is left out.
- One that falls to what it could have counted since 0 was reset. What it counted just before that is not known.
- One that falls a little counts nothing until it has caught up. Only a net meter may run backwards.
- One that sticks and catches up, or counts in large steps, counts in full.
- One that rises too fast three times running is believed, with a note to check its unit and the plant's size.
- What it counted while the twin was down is left out, since the model has already filled that time.
"""

import math
from typing import NamedTuple

import numpy as np

from components.base.checkpoint import Checkpointed, keys
from components.quantities import Array
from components.signals.limits import MeterSize
from components.signals.pace import ReportingPace
from components.signals.steps import TickGrid
from components.tables.table import HOUR, MINUTE, Times, to_datetime

RESET_SHARE = 0.9  # a fall to below this share of the last reading is no flicker, as Home Assistant has it
LATEST = 6 * HOUR  # live, what was counted in a longer outage is not added to the ticks after it
_FLICKER = 15 * MINUTE  # of counting at the highest rate; a smaller fall is waited out
_SLOW = 15 * MINUTE
_RISES_TO_BELIEVE = 3


def is_running_total(values: Array) -> bool | None:
    """True if it all but only rises, False if it falls about as often, and None if that cannot be told."""
    changes = np.diff(values[np.isfinite(values)])
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if rises > 5 * falls or not np.nan_to_num(values).any():
        return True
    return False if falls and 2 * falls >= rises else None


class Share(NamedTuple):
    """An amount, and the time over which it is spread."""

    time: int  # at which it became known
    start: int
    span: int
    amount: float  # NaN for no reading
    hold: int  # for so long after it, a silence means that nothing was counted
    may_rest: bool = False  # and for any time, while other sensors are heard


class Meter(Checkpointed):
    """Turns running totals into shares, which add up to what the meter counted. Times are in microseconds.

    Args:
        size: How fast the total can move on this plant.
        rollover: The total at which it begins again from 0, if it does.
        hindsight: Spread what was counted during an outage over the outage itself, as only a log can.
        by_change: Its readings are known to be stored only when they change.
    """

    checkpoint_keys = keys(
        total="_total", at="_at", moved_at="_moved_at", shared_to="_shared_to", rate="_rate", advance="_advance",
        due="_due", doubt="_doubt", former="_former", has_reset="_has_reset", rests="_rests",
    )  # fmt: skip

    def __init__(self, size: MeterSize, rollover: float | None, hindsight: bool, by_change: bool) -> None:
        self._size, self._rollover, self._hindsight = size, rollover, hindsight
        self._most = size.per_hour / HOUR
        self._total: float | None = None  # the last that was trusted
        self._at = self._moved_at = self._shared_to = 0
        self._rate: float | None = None
        self._advance = 0.0  # shared out for readings that failed, and not yet counted
        self._due = 0  # the interval after which a reading is missing, or 0 if none is expected
        self._doubt: tuple[float, int, int] | None = None  # a total, its time, and the rises that led to it
        self._former: tuple[float, int] | None = None  # before the last reset: its lead over the total, and the time
        self._has_reset = False
        self._rests = by_change  # it is silent while it does not count
        self.events: list[tuple[str, int]] = []  # for the user, each with its time
        self._shares: list[Share] = []
        self._grid = TickGrid(0, 1)

    def forget_total(self) -> None:
        """The next reading begins anew, and what was counted until then is left out."""
        self._total, self._doubt, self._former, self._rate, self._advance, self._due = None, None, None, None, 0.0, 0

    def read(self, times: Times, totals: Array, pace: ReportingPace, patience: Times, edges: Times) -> Array:
        """Take the readings up to the last edge, and give a row for each `Share`, in order of time.

        `patience` is for each reading the longest interval before it that is no outage.
        """
        self._grid = grid = TickGrid.of(edges)
        spans, rises = np.diff(times, prepend=0), np.diff(totals, prepend=np.nan)
        is_slow = pace.usual >= 0.9 * min(grid.step, _SLOW)  # one reading of a faster meter hardly shows in a tick
        due = np.where(pace.is_regular & is_slow, pace.usual, 0)
        due_at = np.append(0, (times + due)[:-1])
        is_late = (np.append(0, due[:-1]) > 0) & (grid.start_of(due_at) + grid.step < times)
        in_time = (spans <= patience) & ~is_late & (totals != 0) & (totals != rises)
        blocks, place, most, odd = [], 0, math.nan, np.empty(0, np.int64)
        while place < len(times):
            self._read_one(int(times[place]), float(totals[place]), int(pace.usual[place]), int(patience[place]))
            self._due = int(due[place]) if self._at == times[place] else 0
            place += 1
            if self._total != totals[place - 1] or self._advance or self._doubt or self._rate is None:
                continue
            # Nearly all readings are ordinary, and are shared out as whole arrays up to the next that is not.
            if most != self._most:
                most = self._most
                is_sound = (np.abs(rises) <= most * spans) & (self._size.may_fall | (rises >= 0))
                odd = np.append(np.flatnonzero(~(is_sound & in_time)), len(times))
            run = slice(place, int(odd[np.searchsorted(odd, place)]))
            if run.stop > place:
                starts = np.maximum(times[run] - spans[run], grid.start_of(times[run]))
                blocks += [
                    self._take_shares(),
                    np.c_[times[run], starts, spans[run], rises[run], patience[run], np.full(len(starts), self._rests)],
                ]
                place, moved = run.stop, times[run][rises[run] != 0]
                self._total, self._rate = float(totals[place - 1]), float(rises[place - 1] / spans[place - 1])
                self._at = self._shared_to = int(times[place - 1])
                self._moved_at, self._due = int(moved[-1]) if len(moved) else self._moved_at, int(due[place - 1])
        self._stand_in_if_missing(int(edges[-1]) + 1)
        return np.concatenate([*blocks, self._take_shares()])

    def _take_shares(self) -> Array:
        shares, self._shares = np.array(self._shares, float).reshape(-1, len(Share._fields)), []
        return shares

    def _read_one(self, time: int, total: float, usual: int, patience: int) -> None:
        self._stand_in_if_missing(time)
        if self._total is None:
            if not math.isnan(total):
                self._total, self._at, self._shared_to, self._moved_at = total, time, time, time - HOUR
        elif not math.isnan(total) and (amount := self._counted(time, total, self._total)) is not None:
            self._share_out(time, amount, usual, patience)
        elif self._rate is not None and time - self._at <= patience:
            self._stand_in(time, self._rate, patience)
        else:
            self._shares.append(Share(time, time, 1, math.nan, 1))

    def _counted(self, time: int, total: float, last: float) -> float | None:
        """The amount since the last trusted reading, or None for a reading in doubt."""
        rise, is_zeroed = total - last, total == 0 and last != 0
        reach = max(time - self._at, min(time - self._moved_at, HOUR))  # a coarse meter counts in leaps
        if self._rollover and rise < 0 and not is_zeroed and self._follows(rise + self._rollover, reach):
            return self._trust(total, rise + self._rollover)
        is_sound = self._follows(rise, reach) and not is_zeroed
        if self._former and not is_zeroed and (not is_sound or last == 0):
            lead, since = self._former
            if self._follows(rise - lead, time - since) and (not is_sound or abs(lead) > self._most * reach / 2):
                self.events.append(("lost its total for a while, and came back to it", since))
                self._former, self._has_reset = None, False
                self._at = self._shared_to = since if last == 0 else self._at
                return self._trust(total, rise - lead)
        if is_sound:
            if self._doubt:
                self.events.append(
                    (f"gave a false total, such as {self._doubt[0]:g}, which was left out", self._doubt[1])
                )
            return self._trust(total, rise)
        if RESET_SHARE * last <= total < last and -rise <= self._most * _FLICKER and not self._size.may_fall:
            return self._trust(last, 0.0)
        if abs(total) < abs(last) and self._follows(total, reach) and (self._has_reset or not is_zeroed):
            self._has_reset = True
            return self._begin_again(total, last, total)
        return self._weigh_doubt(time, total, last)

    def _follows(self, rise: float, span: int) -> bool:
        """Whether the plant can have moved the total so far in this time."""
        return abs(rise) <= self._most * span and (self._size.may_fall or rise >= 0)

    def _weigh_doubt(self, time: int, total: float, last: float) -> float | None:
        """A total is believed once the next goes on from it."""
        doubted, since, rises = self._doubt or (last, self._at, 0)
        rise = total - last
        if self._doubt and self._follows(total - doubted, time - since):
            if last != 0 and self._follows(rise / self._size.leeway, time - self._moved_at):
                return self._trust(total, rise)  # it had stuck, or counts in large steps
            if total == doubted:
                return None
            if self._rate is None:  # it was the first reading that was false
                self._at = self._shared_to = since
            self._has_reset = self._has_reset or doubted == 0
            self.events.append((f"went from {last:g} to {doubted:g}, and counted on from there", since))
            return self._begin_again(total, last, self._advance + total - doubted)
        rises = (
            rises + 1 if (total - doubted) * (rise if self._size.may_fall else 1) > 0 and abs(total) > abs(last) else 0
        )
        if rises >= _RISES_TO_BELIEVE and abs(rise) / (time - self._at) < 10 * abs(total - doubted) / (time - since):
            self._most = 2 * abs(rise) / (time - self._at)
            self.events.append(("counts faster than the site's plant could; check its unit and the plant's size", time))
            return self._trust(total, rise)
        self._doubt = total, time, rises
        return None

    def _trust(self, total: float, amount: float) -> float:
        self._total, self._doubt = total, None
        return amount

    def _begin_again(self, total: float, last: float, amount: float) -> float:
        self._former = last + amount - total, self._at
        return self._trust(total, amount)

    def _share_out(self, time: int, amount: float, usual: int, patience: int) -> None:
        """No tick may know of a later reading, so a span that began in an earlier tick is moved on to start in this."""
        elapsed, span, owed = time - self._at, time - self._shared_to, amount - self._advance
        self._advance = 0.0 if self._size.may_fall else max(-owed, 0.0)
        owed += self._advance
        is_outage = elapsed > patience
        if is_outage and 0 < abs(amount) < 0.1 * abs(self._rate or 0) * elapsed:
            self._rests = True
        if is_outage and self._hindsight:
            self._shares.append(Share(time, self._shared_to, span, owed, patience, self._rests))
        elif is_outage and elapsed > LATEST and not self._rests:
            self.events.append(
                (f"was out from {to_datetime(self._at):%Y-%m-%d %H:%M} UTC, and {amount:g} is left out", time)
            )
        else:
            start = max(time - span, self._grid.start_of(time))
            if abs(owed) > self._most * span:  # a leap, or the correction of a stand-in
                span = max(span, min(time - self._moved_at, round(4 * abs(owed) / self._most)))
            self._shares.append(
                Share(time, start, max(span, usual) if elapsed > span else span, owed, patience, self._rests)
            )
        self._rate = amount / elapsed if abs(amount) <= self._most * elapsed else 0.0
        self._at = self._shared_to = time
        self._moved_at = time if amount else self._moved_at

    def _stand_in_if_missing(self, now: int) -> None:
        """A tick has ended without the reading that was due."""
        due_at = self._at + self._due
        if self._due and self._rate is not None and self._grid.start_of(due_at) + self._grid.step < now:
            self._stand_in(due_at, self._rate, self._due)
            self._due = 0

    def _stand_in(self, time: int, rate: float, hold: int) -> None:
        """The last rate goes on, as an advance on the next sound reading."""
        span = time - self._shared_to
        self._shares.append(Share(time, max(time - span, self._grid.start_of(time)), span, rate * span, hold))
        self._advance += rate * span
        self._shared_to = time
