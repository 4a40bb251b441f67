"""Turns conditions that are checked every tick into alarms that are raised once and cleared once."""

import re
from datetime import datetime

from bus.component import State
from bus.messages.base import Alarm

_NUMBER = re.compile(r"-?\d[\d.]*")


class Alarms:
    def __init__(self) -> None:
        self._active: dict[tuple[str, str], Alarm] = {}
        self._edges: tuple[Alarm, ...] = ()

    def is_active(self, kind: str, signal: str) -> bool:
        return (kind, signal) in self._active

    def set(self, time: datetime, kind: str, signal: str, message: str, since: datetime | None = None) -> None:
        """Raise an alarm, unless it stands. The message says what, on what evidence, and what to check."""
        if (kind, signal) not in self._active:
            alarm = Alarm(time=time, kind=kind, signal=signal, message=message, since=since or time)
            self._active[kind, signal] = alarm
            self._edges += (alarm,)

    def restate(self, time: datetime, kind: str, signal: str, message: str) -> None:
        """As `set`, but a standing alarm gives way to one with another cause. Other numbers are no other cause."""
        standing = self._active.get((kind, signal))
        if standing and _NUMBER.sub("", standing.message) != _NUMBER.sub("", message):
            self.clear(time, kind, signal)
        self.set(time, kind, signal, message)

    def clear(self, time: datetime, kind: str, signal: str) -> None:
        if (alarm := self._active.pop((kind, signal), None)) is not None:
            self._edges += (alarm.model_copy(update={"time": time, "active": False}),)

    def take(self) -> tuple[Alarm, ...]:
        """The edges since the last call, for this tick's message."""
        edges, self._edges = self._edges, ()
        return edges

    def save(self) -> State:
        return {"active": [alarm.model_dump(mode="json") for alarm in self._active.values()]}

    def load(self, state: State) -> None:
        alarms = map(Alarm.model_validate, state["active"])
        self._active = {(alarm.kind, alarm.signal): alarm for alarm in alarms}
