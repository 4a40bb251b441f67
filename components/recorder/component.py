"""The recorder hears every message of a tick, and writes them in batches."""

import sqlite3
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from bus.component import Component, Inbox, State
from bus.errors import InputError
from bus.messages.base import Alarm, Message, Tick
from bus.messages.catalogue import MESSAGE_TYPES
from bus.messages.upkeep import Recorded
from components.base.alarms import Alarms
from components.quantities import DAY_S
from components.recorder.batch import Batch
from components.recorder.copies import RESCUE_FOLDER, open_rescue
from components.recorder.database import Event, RunDatabase, is_damage
from components.recorder.settings import RecordingSettings

BATCH_TICKS = 2048
BATCH_S = 0.5  # so that a dashboard is never far behind
MAX_WAITING_TICKS = 20_000  # held in memory while the disk is full; then the oldest go


class Recorder(Component):
    may_read = tuple(kind for kind in MESSAGE_TYPES.values() if kind is not Recorded)
    writes = (Recorded,)

    def __init__(self, folder: Path, settings: RecordingSettings, timezone: str, step_s: float, live: bool) -> None:
        self._folder = folder
        self._keep_ticks = None if settings.keep_days is None else round(settings.keep_days * DAY_S / step_s)
        self._zone = ZoneInfo(timezone)
        self._step_s = step_s
        self._outlasts_faults = live
        self._database: RunDatabase | None = None
        self._alarms = Alarms()
        self._waiting = Batch()
        self._latest: Mapping[str, Message] = {}
        self._events: list[Event] = []
        self._day = ""
        self._day_first_tick = 0
        self._write_at = 0.0
        self._ticks_since_write = 0

    def step(self, tick: Tick, inbox: Inbox) -> tuple[Recorded]:
        messages = self._latest = inbox.all()
        self._waiting.add(tick, messages)
        if tick.swap_cause:
            self._events.append(Event(tick.tick, tick.time.timestamp(), "swap", "", tick.controller, tick.swap_cause))
        for message in messages.values():
            if message.alarms:
                self._note(tick, message.alarms)
        self._ticks_since_write += 1
        if tick.checkpoint or self._ticks_since_write >= BATCH_TICKS or time.monotonic() >= self._write_at:
            self._write()
        alarms = self._alarms.take()
        self._note(tick, alarms)
        return (Recorded(tick=tick.tick, time=tick.time, alarms=alarms),)

    def save(self) -> State:
        return {"day": self._day, "day_first_tick": self._day_first_tick, "alarms": self._alarms.save()}

    def load(self, state: State) -> None:
        self._day, self._day_first_tick = state["day"], state["day_first_tick"]
        self._alarms.load(state["alarms"])

    def close(self) -> None:
        self._write()
        if self._database:
            self._database.close()

    def _note(self, tick: Tick, alarms: tuple[Alarm, ...]) -> None:
        for alarm in alarms:
            edge = "alarm" if alarm.active else "cleared"
            time_s, since_s = alarm.time.timestamp(), alarm.since.timestamp()
            self._events.append(Event(tick.tick, time_s, edge, alarm.kind, alarm.signal, alarm.message, since_s))

    def _write(self) -> None:
        if not self._waiting:
            return
        now = datetime.fromtimestamp(self._waiting.times_s[-1], UTC)
        try:
            self._store_or_rescue(now)
        except (sqlite3.DatabaseError, InputError, OSError) as error:
            if not self._outlasts_faults:
                raise
            self._waiting.keep_last(MAX_WAITING_TICKS)
            message = f"{self._folder} cannot be written ({error}), so ticks wait in memory. Free some disk space."
            self._alarms.set(now, "disk", "recorder", message)
        else:
            self._waiting.keep_last(0)
            self._events = []
            self._alarms.clear(now, "disk", "recorder")
        self._ticks_since_write, self._write_at = 0, time.monotonic() + BATCH_S

    def _store_or_rescue(self, now: datetime) -> None:
        """Beside a plant, damage sends the ticks to a second database, which a repair joins to the first."""
        try:
            self._store(self._database or self._open())
        except (sqlite3.DatabaseError, InputError) as error:
            if not (self._outlasts_faults and is_damage(error)):
                raise
            message = (
                f"The run's database in {self._folder} is damaged. Control goes on, and new ticks are kept in "
                f"{RESCUE_FOLDER}/. Start the twin again: it then repairs the database."
            )
            self._alarms.set(now, "database", "recorder", message)
            if self._database:
                self._database.close()
            self._database = None
            self._database = open_rescue(self._folder)
            self._store(self._database)

    def _open(self) -> RunDatabase:
        self._database = database = RunDatabase(self._folder)
        if self._outlasts_faults:  # a checkpoint may be lost or stale, and the day's figures must stay whole
            self._day, self._day_first_tick = database.last_day() or ("", 0)
        return database

    def _store(self, database: RunDatabase) -> None:
        spans = self._day_spans()
        with database.transaction():
            database.record(self._waiting.columns(), spans, self._keep_ticks)
            database.add_events(self._events)
            database.set_latest({topic: message.model_dump_json() for topic, message in self._latest.items()})
        self._day, (self._day_first_tick, _) = spans.popitem()

    def _day_spans(self) -> dict[str, tuple[int, int]]:
        """The first and last tick of each local day that the waiting ticks touch."""
        spans = {}
        day, first_tick = self._day, self._day_first_tick
        for tick, end_s in zip(self._waiting.ticks, self._waiting.times_s, strict=True):
            if (today := datetime.fromtimestamp(end_s - self._step_s / 2, self._zone).date().isoformat()) != day:
                day, first_tick = today, tick
            spans[day] = (first_tick, tick)
        return spans
