"""A fault counter: evidence counts up to an alarm, and must count down again before the alarm clears."""

from datetime import UTC, datetime

from bus.component import State
from components.base.alarms import Alarms
from components.base.checkpoint import Checkpointed, keys


class Debounce(Checkpointed):
    """Evidence is usually counted in seconds, so that a threshold means the same at any length of tick."""

    checkpoint_keys = keys(weight="weight", standing="standing", since_s="_since_s")

    def __init__(self, alarms: Alarms, kind: str, signal: str, raise_at: float, clear_after: float) -> None:
        self._alarms, self._kind, self._signal = alarms, kind, signal
        self._raise_at, self._clear_after = raise_at, clear_after
        self.weight = 0.0  # from 0, with no evidence, to 1
        self.standing = False
        self._since_s = 0.0

    def count_up(self, now: datetime, amount: float) -> bool:
        """Add evidence. True when it is enough, and the caller should `alarm`."""
        if not self.weight:
            self._since_s = now.timestamp()
        self.weight += amount / self._raise_at
        if self.weight < 1 - 1e-9:
            return False
        self.weight = 1.0
        return not self.standing

    def count_down(self, now: datetime, amount: float) -> None:
        """Add evidence of health. An alarm clears when the count is back at zero."""
        if self.weight:
            self.weight -= amount / (self._clear_after if self.standing else self._raise_at)
            if self.weight < 1e-9:
                self.drop(now)

    def alarm(self, now: datetime, message: str, since: datetime | None = None) -> None:
        self.weight, self.standing = 1.0, True
        self._alarms.set(now, self._kind, self._signal, message, since or self.since)

    def drop(self, now: datetime) -> None:
        if self.standing:
            self._alarms.clear(now, self._kind, self._signal)
        self.weight, self.standing = 0.0, False

    def save(self) -> State:
        return super().save() if self.weight else {}

    @property
    def since(self) -> datetime:
        return datetime.fromtimestamp(self._since_s, UTC)
