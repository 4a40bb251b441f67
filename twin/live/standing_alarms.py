"""The alarms that stand in a live run. They are taken from the bus, since one of them says that the disk is full."""

import logging
from collections.abc import Mapping
from datetime import UTC, datetime

from bus.messages.base import Alarm, Message
from components.recorder.database import Event, RunDatabase

_BATCH = 1000

log = logging.getLogger(__name__)


class StandingAlarms:
    def __init__(self) -> None:
        self._standing: dict[tuple[str, str], Alarm] = {}
        self._next_event = 0

    def standing(self) -> list[Alarm]:
        return list(self._standing.values())

    def hear(self, messages: Mapping[str, Message]) -> None:
        for message in messages.values():
            for alarm in message.alarms:
                self._take(alarm)
                if alarm.active:
                    log.warning("Alarm, %s: %s", alarm.kind, alarm.message)
                else:
                    log.info("Cleared, %s: %s", alarm.kind, alarm.signal)

    def follow(self, database: RunDatabase) -> None:
        """The record also has those from before a restart, of a component that was late, and about InfluxDB."""
        for number, event in database.numbered_events(self._next_event, _BATCH):
            self._next_event = number + 1
            self._take_event(event)

    def _take_event(self, event: Event) -> None:
        if event.type in ("alarm", "cleared"):
            time, since = (datetime.fromtimestamp(time_s, UTC) for time_s in (event.time, event.since or event.time))
            fields = {"kind": event.kind, "signal": event.signal, "message": event.message}
            self._take(Alarm(time=time, since=since, active=event.type == "alarm", **fields))

    def _take(self, alarm: Alarm) -> None:
        if alarm.active:
            self._standing[alarm.kind, alarm.signal] = alarm
        else:
            self._standing.pop((alarm.kind, alarm.signal), None)
