"""The alarms that stand in a live run. They are taken from the bus, since one of them says that the disk is full."""

import logging
import sqlite3
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from datetime import UTC, datetime

from bus.messages.base import Alarm, Message
from components.recorder.database import Event, RunDatabase

Key = tuple[str, str]  # an alarm's kind and signal

_BATCH = 1000
_MOST_UNRECORDED = 1000

log = logging.getLogger(__name__)


def key_of(alarm: Alarm) -> Key:
    return alarm.kind, alarm.signal


class StandingAlarms:
    """For the clock's thread alone. `on_raised` hears of each alarm, even one that clears before anybody looks."""

    def __init__(self, on_raised: Callable[[Alarm], None] = lambda _: None) -> None:
        self._on_raised = on_raised
        self._standing: dict[Key, Alarm] = {}
        self._acknowledged: set[Key] = set()
        self._own: set[Key] = set()  # ever raised by the clock's process, whose word on them is the latest
        self._unrecorded: deque[tuple[str, str, str, str]] = deque(maxlen=_MOST_UNRECORDED)
        self._next_event = 0

    def standing(self) -> list[Alarm]:
        return list(self._standing.values())

    def acknowledged(self) -> list[Key]:
        return sorted(self._acknowledged)

    def hear(self, messages: Mapping[str, Message]) -> None:
        for message in messages.values():
            for alarm in message.alarms:
                self._own.discard(key_of(alarm))
                self._announce(alarm)

    def hold(self, kind: str, messages: Mapping[str, str], now: datetime) -> None:
        """Of this kind, let exactly the alarms for these signals stand."""
        for key in [key for key in self._standing if key[0] == kind and key[1] not in messages]:
            self.clear(key, "", now)
        for signal, message in messages.items():
            self.raise_own((kind, signal), message, now)

    def mirror(self, messages: Mapping[Key, str | None], now: datetime) -> None:
        """Let these alarms stand, and those without a message not. An edge is lost if its message comes too late."""
        for key, message in messages.items():
            if message is None:
                self.clear(key, "", now)
            else:
                self.raise_own(key, message, now)

    def raise_own(self, key: Key, message: str, now: datetime) -> None:
        if key not in self._standing:
            self._own.add(key)
            self._announce(Alarm(time=now, kind=key[0], signal=key[1], message=message, since=now))
            self._unrecorded.append(("alarm", *key, message))

    def clear(self, key: Key, cause: str, now: datetime) -> None:
        if alarm := self._standing.get(key):
            self._own.add(key)
            self._announce(alarm.model_copy(update={"active": False, "time": now}))
            self._unrecorded.append(("cleared", *key, cause or alarm.message))

    def acknowledge(self, keys: Iterable[Key], cause: str) -> None:
        for key in keys:
            if key in self._standing and key not in self._acknowledged:
                self._acknowledged.add(key)
                self._unrecorded.append(("acknowledged", *key, f"Acknowledged {cause}."))

    def go_on_from(self, database: RunDatabase, held: Collection[Key], now: datetime) -> None:
        """Take up the alarms of the last start. One that no component holds any more could never clear, so it ends."""
        while self._read_events(database):
            pass
        for key in self._standing.keys() - held:
            self.clear(key, "The twin was started again, and raises it anew if its cause remains.", now)

    def follow(self, database: RunDatabase) -> None:
        """Record the clock's own alarms, and take up those of a component that was late, and about InfluxDB."""
        with suppress(sqlite3.DatabaseError):
            while self._unrecorded and database.add_event_now(*self._unrecorded[0]):
                self._unrecorded.popleft()
            self._read_events(database)

    def _read_events(self, database: RunDatabase) -> bool:
        events = database.numbered_events(self._next_event, _BATCH)
        for number, event in events:
            self._next_event = number + 1
            if (event.kind, event.signal) not in self._own:
                self._take_event(event)
        return bool(events)

    def _take_event(self, event: Event) -> None:
        if event.type in ("alarm", "cleared"):
            time, since = (datetime.fromtimestamp(time_s, UTC) for time_s in (event.time, event.since or event.time))
            fields = {"kind": event.kind, "signal": event.signal, "message": event.message}
            self._take(Alarm(time=time, since=since, active=event.type == "alarm", **fields))
        elif event.type == "acknowledged" and (event.kind, event.signal) in self._standing:
            self._acknowledged.add((event.kind, event.signal))

    def _announce(self, alarm: Alarm) -> None:
        self._take(alarm)
        if alarm.active:
            log.warning("Alarm, %s: %s", alarm.kind, alarm.message)
            self._on_raised(alarm)
        else:
            log.info("Cleared, %s: %s", alarm.kind, alarm.signal)

    def _take(self, alarm: Alarm) -> None:
        if alarm.active:
            self._standing[key_of(alarm)] = alarm
        else:
            self._standing.pop(key_of(alarm), None)
            self._acknowledged.discard(key_of(alarm))
