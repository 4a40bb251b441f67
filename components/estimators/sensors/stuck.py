"""Tells a sensor that is stuck from a quantity that is steady."""

import math
from datetime import datetime

from bus.component import State
from components.base.alarms import Alarms
from components.base.checkpoint import Checkpointed, keys
from components.base.debounce import Debounce
from components.quantities import HOUR_S

_SAME = 1e-9  # averaging equal readings leaves rounding errors
_WITNESS_S = 2 * HOUR_S
_SMOOTHING_S = HOUR_S / 2  # a witness may lead or lag by the brine's time of travel
_HABIT_S = 12 * HOUR_S
_HABITS = 4.0  # times its longest earlier standstill
_LEAST_TICKS = 4
_KNOWN_AFTER = 50  # changes of reading
_RESTLESS_AFTER = 500  # changes without one repeat: its noise always shows
_RESTLESS_S = 4 * HOUR_S  # longer than a reading is held across a gap
_STEPS = 3.0  # of its resolution


class StuckDetector(Checkpointed):
    """A reading that stands still is stuck if a witness says that it should have moved, or if it is out of habit.

    The witness is the same quantity as other sensors imply it. Only active time counts, in which the sensor has
    reason to move. The resolution is learned from the readings that repeat, so a coarse sensor gets more room.
    """

    checkpoint_keys = keys(
        value="_value",
        changes="_changes",
        held="_held",
        step="_step",
        active_s="active_s",
        longest_s="_longest_s",
        witness="_witness",
        lowest="_lowest",
        highest="_highest",
        is_still="_is_still",
        suspicion="_debounce",
    )

    def __init__(self, alarms: Alarms, signal: str, label: str, unit: str, least_move: float, step_s: float) -> None:
        self._label, self._unit, self._least_move, self._step_s = label, unit, least_move, step_s
        self._debounce = Debounce(alarms, "stuck", signal, max(_WITNESS_S, _LEAST_TICKS * step_s), step_s)
        self._value: float | None = None
        self._changes = 0
        self._held: float | None = None  # the last reading that repeated
        self._step: float | None = None  # the least distance between two such
        self._is_still = False
        self.active_s = self._longest_s = 0.0
        self._witness: float | None = None
        self._lowest = self._highest = 0.0

    @property
    def resolution(self) -> float:
        """As far as it is known: coarse until the readings show otherwise."""
        if self._step is not None:
            return min(self._step, self._least_move)
        return self._least_move if self._changes < _KNOWN_AFTER else 0.0

    @property
    def is_stuck(self) -> bool:
        return self._debounce.standing

    @property
    def is_doubtful(self) -> bool:
        """It used to move, and has stood for so long that only the proof is lacking."""
        return self._debounce.weight == 1 and self._changes >= _KNOWN_AFTER

    def moved(self, now: datetime, value: float) -> bool:
        """Take in a reading. If it has not moved, `stand` must follow."""
        last = self._value
        if last is not None and -_SAME < value - last < _SAME:
            return False
        self._value = value
        self._changes += 1
        if self._is_still:
            if not self._debounce.standing:
                self._longest_s = max(self._longest_s, self.active_s)
            self._is_still, self.active_s, self._witness = False, 0.0, None
            self._debounce.drop(now)
        return True

    def stand(
        self, now: datetime, value: float, witness: float | None, *, blur: float = 0.0, by_habit: bool = True
    ) -> None:
        """Count an active tick without a change. `blur` is the witness's own resolution."""
        if not self._is_still:
            self._is_still = True
            if self._held is not None and (step := abs(value - self._held)) > _SAME:
                self._step = min(step, self._step or math.inf)
            self._held = value
        self.active_s += self._step_s
        swing = self._follow(witness)
        if not self._debounce.count_up(now, self._step_s):
            return
        hours = self.active_s / HOUR_S
        if swing > max(self._least_move, _STEPS * max(self.resolution, blur)):
            evidence = f"while the other sensors imply that it has moved by {swing:.3g}{self._unit.replace('°C', 'K')}"
        elif by_habit and self._is_out_of_habit():
            evidence = f"though it has never before stood still for more than {self._longest_s / HOUR_S:.1f} hours"
        else:
            return
        self._debounce.alarm(
            now,
            f"{self._label} has read exactly {value:.4g}{self._unit} for {hours:.0f} hours of operation, {evidence}. "
            "Check the sensor, and whether the logger repeats its last value.",
        )

    def save(self) -> State:
        return super().save() if self._changes else {}

    def _follow(self, witness: float | None) -> float:
        """How far the witness has ranged in this standstill."""
        if witness is not None and self._witness is None:
            self._witness = self._lowest = self._highest = witness
        elif witness is not None and self._witness is not None:
            self._witness += (witness - self._witness) * self._step_s / (self._step_s + _SMOOTHING_S)
            if self.active_s <= 2 * _SMOOTHING_S:  # the first value may have been a passing one
                self._lowest = self._highest = self._witness
            self._lowest, self._highest = min(self._lowest, self._witness), max(self._highest, self._witness)
        return 0.0 if self._witness is None else self._highest - self._lowest

    def _is_out_of_habit(self) -> bool:
        is_fine = self._changes >= _KNOWN_AFTER and _STEPS * self.resolution < self._least_move
        if not self._longest_s and self._changes >= _RESTLESS_AFTER:
            return self.active_s >= _RESTLESS_S
        return is_fine and self.active_s >= max(_HABIT_S, _HABITS * self._longest_s, 3 * _LEAST_TICKS * self._step_s)
