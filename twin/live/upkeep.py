"""Looks after a live twin itself: its own alarms, their acknowledgement, the owner's messages and the daily copy."""

import queue
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from bus.connection import Delivery
from bus.messages.upkeep import Acknowledgement, Checkpoint, Status
from bus.mqtt.codec import parse
from components.recorder.database import RunDatabase
from twin.live.carry_over import held_alarms
from twin.live.daily_copy import DailyCopy
from twin.live.notifier import Notifier
from twin.live.service_manager import ServiceManager
from twin.live.standing_alarms import Key, StandingAlarms

REJOIN_S = 15.0  # for the components to find the broker again
_INFLUX = ("influx", "recorder")  # its writer takes this one up from the record


class Upkeep:
    """`damage` is what the start found wrong with the record, in words."""

    def __init__(self, folder: Path, notifier: Notifier, damage: str | None) -> None:
        self.alarms = StandingAlarms(notifier.raised)
        self._notifier, self._damage = notifier, damage
        self._daily_copy = DailyCopy(folder)
        self._service_manager = ServiceManager()
        self._acknowledgements: queue.SimpleQueue[tuple[Iterable[Key], str]] = queue.SimpleQueue()
        self._broker_away_at_s = -REJOIN_S

    @contextmanager
    def running(self, database: RunDatabase, checkpoints: Mapping[str, Checkpoint], has_influx: bool) -> Iterator[None]:
        """`checkpoints` are those that the components have been given."""
        held, now = held_alarms(checkpoints) | ({_INFLUX} if has_influx else set()), datetime.now(UTC)
        with suppress(sqlite3.DatabaseError):
            self.alarms.go_on_from(database, held, now)
        if self._damage:
            self.alarms.raise_own(("database", "repair"), self._damage, now)
        with self._notifier, self._daily_copy:
            try:
                yield
            finally:
                self.alarms.follow(database)
                self._notifier.show(self.alarms.standing(), self.alarms.acknowledged())

    def acknowledge(self, keys: Iterable[Key], cause: str) -> None:
        """From any thread."""
        self._acknowledgements.put((keys, cause))

    def hear_acknowledgement(self, delivery: Delivery) -> None:
        """One that is retained or has expired would silence an alarm that its sender never saw."""
        request = parse(Acknowledgement, delivery.payload)
        if request and not delivery.retained and request.expires >= datetime.now(UTC):
            self.acknowledge(request.alarms, request.cause)

    def keep_alive(self) -> None:
        self._service_manager.alive()

    def tend(self, database: RunDatabase, status: Status, has_broker: bool, restarted: Iterable[str]) -> None:
        now, alarms = datetime.now(UTC), self.alarms
        for name in restarted:
            alarms.clear(("component", name), f"{name} was started again.", now)
        self._watch_processes(status, has_broker, now)
        self._daily_copy.plant_time = status.plant_time if status.ticks else None
        if self._daily_copy.damage:
            alarms.raise_own(("database", "recorder"), self._daily_copy.damage, now)
        while not self._acknowledgements.empty():
            alarms.acknowledge(*self._acknowledgements.get())
        if ("database", "repair") in alarms.acknowledged():  # it tells of the past, and has no cause that could end
            alarms.clear(("database", "repair"), "", now)
        alarms.follow(database)
        self._notifier.show(alarms.standing(), alarms.acknowledged())

    def _watch_processes(self, status: Status, has_broker: bool, now: datetime) -> None:
        """Without the broker every component falls silent, which says nothing about any of them."""
        message = "The twin cannot reach the MQTT broker, so it neither hears nor steers the plant. Check the broker."
        self.alarms.hold("broker", {} if has_broker else {"broker": message}, now)
        if not has_broker:
            self._broker_away_at_s = time.monotonic()
        is_telling = time.monotonic() - self._broker_away_at_s >= REJOIN_S
        down = [name for name, health in status.components.items() if is_telling and health.pid and not health.up]
        self.alarms.hold("down", {name: f"{name} is down." for name in down}, now)
