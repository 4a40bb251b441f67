"""One sensor by itself: is it there, and is its reading possible?"""

from datetime import datetime
from typing import Any

from components.base.alarms import Alarms
from components.base.checkpoint import Checkpointed, keys
from components.base.debounce import Debounce
from components.quantities import HOUR_S
from components.signals.limits import Limits

Values = dict[str, Any]  # the fields of one tick's `Measurements`

_MISSING_S = 3 * HOUR_S
_METER_S = HOUR_S  # a meter runs backwards for some minutes when a pump starts
_SOUND_S = 6 * HOUR_S  # so that a loose contact gives one alarm
_JUMP_TICKS = 2  # a jump that lasts longer is a real change


def patience_s(step_s: float) -> float:
    """How long readings may be absent."""
    return max(_MISSING_S, 3 * step_s)


class SensorCheck(Checkpointed):
    checkpoint_keys = keys(
        seen="seen", settled="settled", last="_last", jumps="_jumps", missing="_missing", impossible="_impossible"
    )

    def __init__(self, alarms: Alarms, signal: str, label: str, limits: Limits, step_s: float) -> None:
        self._label, self._limits, self._step_s = label, limits, step_s
        self.seen = False  # a signal that never came is not missing: the plant has no such sensor
        self.settled = False  # while true, a reading within the limits need not pass through `screen`
        self._last: float | None = None
        self._jumps = 0
        self._missing = Debounce(alarms, "missing", signal, patience_s(step_s), patience_s(step_s))
        self._impossible = Debounce(alarms, "impossible", signal, _METER_S if limits.slack else step_s, _SOUND_S)

    def screen(self, now: datetime, value: float) -> float | None:
        """The reading, if it can be true."""
        low, high, slack, _, _ = self._limits
        self.arrive(now)
        possible = low - slack <= value <= high + slack
        if not possible:
            if self._impossible.count_up(now, self._step_s):
                self._impossible.alarm(now, self._impossible_message(value))
        elif value or not slack:  # a meter at rest reads zero whatever is wrong with it
            self._impossible.count_down(now, self._step_s)
        self.settled = not (self._missing.weight or self._impossible.weight)
        if not possible or (slack and self._impossible.standing):  # in a wrong unit, small readings are wrong too
            return None
        return min(max(value, low), high)

    def is_spike(self, value: float) -> bool:
        """Whether it has jumped further than the quantity can."""
        if self._last is not None and abs(value - self._last) > self._limits.jump and self._jumps < _JUMP_TICKS:
            self._jumps += 1
            return True
        self._last, self._jumps = value, 0
        return False

    def arrive(self, now: datetime) -> None:
        """Count a tick with a reading."""
        self.seen = True
        if self._missing.standing:
            self._missing.count_down(now, self._step_s)
        else:
            self._missing.drop(now)

    def miss(self, now: datetime, weight: float = 1.0) -> None:
        """Count a tick in which there should have been a reading, with this weight as evidence."""
        self.settled, self._last = False, None
        if self._missing.count_up(now, weight * self._step_s):
            hours = patience_s(self._step_s) / weight / HOUR_S
            self._missing.alarm(
                now,
                f"{self._label} has given no reading for {hours:.0f} hours, while other "
                "sensors have. Check its wiring and its link to the logger; if it reports seldom or only on change, "
                "raise its `hold_minutes`.",
            )

    def _impossible_message(self, value: float) -> str:
        low, high, slack, _, unit = self._limits
        if not slack:
            advice = "Check the sensor and its wiring for a break or a short, and its `unit` in the site file."
        elif value < low == 0:
            advice = "Check the direction in which the meter is fitted; `scale = -1` in the site file turns its sign."
        else:
            advice = "Check the meter's `unit` and `scale` in the site file."
        return f"{self._label} reads {value:.4g}{unit}; on this plant it can be from {low:.4g} to {high:.4g}. {advice}"
