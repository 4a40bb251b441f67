"""The twin beside a live plant: it keeps the plant's time, and goes on where its folder ends."""

import json
import logging
import sqlite3
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from bus.messages.live import Actuation, PlantLink
from bus.messages.upkeep import Acknowledgement, Status
from bus.topics import site_prefix
from bus.transport import Transport
from components.controllers.registry import FALLBACK
from components.gateway.plant_time import PlantClock, plant_clock_topic, twin_clock_topic
from components.recorder.database import RunDatabase
from components.supervision.actuator.clock_jumps import JumpDetector
from components.supervision.actuator.component import alarms_in
from twin.live.carry_over import carried_over, site_edits
from twin.live.clock import LiveClock
from twin.live.notifier import Notifier
from twin.live.outputs import HandBackError, note_released, release_outputs
from twin.live.previous_run import PreviousRun
from twin.live.standing_alarms import Key
from twin.live.upkeep import Upkeep
from twin.live.wrong_clock import CLOCK_BEHIND, CLOCK_JUMP, ClockJumpedError, behind_the_record
from twin.running.assembly import Assembly
from twin.running.clock import CHECKPOINT_NAME, Clock
from twin.running.distributed.environment import on_stop_signals
from twin.running.distributed.network import ACTUATOR, Network
from twin.running.twin import Options, Twin

MOST_BRIDGED_TICKS = 20_000
REMARK_EVERY_S = 5.0
NAMED_INPUTS = 6
BEHIND_S = 10.0  # of wall time
STEADY_CLOCK_TICKS = 12  # then the alarm for a jump of the clock clears
LAST_TRY_S = 5.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LiveStart:
    previous: PreviousRun | None
    damage: str | None  # what was wrong with the record, in words
    ticks: int | None  # it ends after so many new ones
    about: Mapping[str, object]  # kept in the database for the next start
    notifier: Notifier
    jumps: JumpDetector  # made before this start first looked at the clock
    clock_doubt: str | None  # a jump, or a clock that does not fit the record, in words


class LiveTwin(Twin):
    """Other threads may also use `acknowledge`."""

    def __init__(self, assembly: Assembly, transport: Transport, options: Options, start: LiveStart) -> None:
        assert isinstance(transport, Network)
        self._hub, self._ticks, self._start = transport, start.ticks, start
        run = assembly.specification
        self._past = past = start.previous
        self._checkpoints = carried_over(past, run.site) if past else {}
        self._upkeep = Upkeep(run.folder, start.notifier, start.damage)
        self._alarms = self._upkeep.alarms
        self._plant_clock = PlantClock(run.speed)
        self._remarks: dict[str, tuple[str | None, float]] = {}
        self._saved_choice: str | None = None
        self._is_asked_to_stop = False
        self._measured_ticks = 0  # since this start
        self._unactuated_ticks = 0  # in a row, in which the actuator did not answer in time
        super().__init__(assembly, transport, options)
        transport.listen(plant_clock_topic(run.site.name), self._plant_clock.hear)
        transport.listen(site_prefix(run.site.name) + Acknowledgement.topic, self._upkeep.hear_acknowledgement)
        if past:
            self.run_id, transport.restored = past.run_id, dict(self._checkpoints)
            self._clock.next_tick, self._clock.ticks_done = past.last_tick + 1, past.ticks

    def acknowledge(self, alarms: Iterable[Key], cause: str) -> None:
        self._upkeep.acknowledge(alarms, cause)

    def stop(self) -> None:
        self._is_asked_to_stop = True
        super().stop()

    def run(self, database: RunDatabase) -> None:
        """Raises HandBackError if an output may be left set, and ClockJumpedError if it has to be started again."""
        present = {name: saved for name, saved in self._checkpoints.items() if name in self.status.components}
        with self._upkeep.running(database, present, has_influx=bool(self._options.influx)):
            if self._start.clock_doubt:
                self._alarms.raise_own(CLOCK_JUMP, self._start.clock_doubt, datetime.now(UTC))
            try:
                super().run(database)
            finally:
                failure = self._hand_back()
                if failure and (self._is_asked_to_stop or not self._live_clock.jump_s):  # else the next start goes on
                    raise failure
        if self._live_clock.jump_s and not self._is_asked_to_stop:
            ticks_left = self._ticks and max(self._ticks - self._measured_ticks, 1)
            raise ClockJumpedError(self._live_clock.jump_s, ticks_left)

    def bring_up(self, names: list[str]) -> None:
        try:
            super().bring_up(names)
        except BaseException as cause:  # an earlier run may have left a block, and the actuator not have come up
            if (failure := self._hand_back()) and isinstance(cause, KeyboardInterrupt):
                raise failure from None
            raise
        self._hub.restored = {}  # by the time another controller joins, its state is out of date

    def open_database(self) -> RunDatabase:
        database = RunDatabase(self.specification.folder) if self._past else super().open_database()
        with suppress(sqlite3.DatabaseError):  # a full disk must not keep it from starting
            database.set_about({**self._about(), **self._start.about})
            if self._past and self._past.site and (edits := site_edits(self._past.site, self.specification.site)):
                database.add_event_now("site", "live", "site", f"The site was edited: {edits}.")
            if self._past and self._past.chosen not in ("", self._roster.chosen):
                database.add_event_now("swap", "", self._roster.chosen, "chosen at the start")
        return database

    def _new_clock(self, schedule: Mapping[int, str]) -> Clock:
        period = self.specification.period
        self._live_clock = LiveClock(
            period, self._hub, self._roster, self._plant_clock, self._start.jumps, self._do_chores, self._after_tick
        )
        return self._live_clock

    def _after_tick(self) -> None:
        self._alarms.hear(self.latest)
        link, now = self.latest.get(PlantLink.topic), datetime.now(UTC)
        actuation = self.latest.get(Actuation.topic)
        is_bare = isinstance(actuation, Actuation) and not actuation.cause
        self._unactuated_ticks = self._unactuated_ticks + 1 if is_bare else 0
        if state := self._hub.actuator_state(self._clock.next_tick - 1):
            with suppress(ValueError, KeyError, TypeError):  # it came over the broker
                self._alarms.mirror(alarms_in(json.loads(state)), now)
        self._measured_ticks += isinstance(link, PlantLink) and not link.bridged
        self._alarms.clear(CLOCK_BEHIND, "", now)
        if self._measured_ticks >= STEADY_CLOCK_TICKS:
            self._alarms.clear(CLOCK_JUMP, "", now)

    def _run_clock(self) -> None:
        clock = self._live_clock
        if self._past:
            self._go_on_after(self._past.last_tick)
        else:
            clock.wait_for(lambda: self._hub.inputs().heard)
            clock.next_tick = max(clock.tick_under_way, 0)
        clock.run(self._ticks and max(clock.next_tick, clock.tick_under_way) + self._ticks)

    def _hand_back(self) -> HandBackError | None:
        """Unless the actuator confirms every release, this process makes them itself. No signal interrupts that."""
        if not self.specification.actuate:
            return None
        site = self.specification.site
        with on_stop_signals(self.stop):
            try:
                if not self._hub.retire_actuator():
                    release_outputs(site, self._hub.address, "Handed back. The twin is stopping.", LAST_TRY_S)
            except HandBackError as error:
                self._note("hand-back", "actuator", f"The twin was stopped. {error}")
                self._alarms.raise_own(("write", "hand-back"), str(error), datetime.now(UTC))
                return error
        note_released(site, True)
        self._note("hand-back", "actuator", "The twin was stopped, and released its outputs.")
        return None

    def _go_on_after(self, last_tick: int) -> None:
        clock, last = self._live_clock, self.specification.period.time_of(last_tick)
        self._plant_clock.catch_up(last.timestamp())
        missed = clock.tick_under_way - clock.next_tick
        log.info("Going on from %s UTC, with %d ticks to bridge.", f"{last:%Y-%m-%d %H:%M:%S}", max(missed, 0))
        self._note("restart", "twin", "The twin was started again.")
        if missed < -1:
            self._alarms.raise_own(CLOCK_BEHIND, behind_the_record(last.timestamp()), datetime.now(UTC))
        elif missed > MOST_BRIDGED_TICKS:
            clock.next_tick += missed - MOST_BRIDGED_TICKS
            log.warning(
                "Only the last %d are bridged. For those before, the ground takes the last day's mean load.",
                MOST_BRIDGED_TICKS,
            )

    def _do_chores(self) -> None:
        super()._do_chores()
        self._upkeep.keep_alive()
        if self._plant_clock.speed != 1:
            self._hub.publish(twin_clock_topic(self.specification.site.name), self._plant_clock.signal())
        waiting_for, other_speed = self.status.waiting_for, self._plant_clock.other_speed
        if waiting_for or self._hub.inputs().heard:  # else the gateway is down, and cannot tell
            self._remark("inputs", _waiting(waiting_for) if waiting_for else None, "All inputs have come.")
        speeds = other_speed and f"The plant runs at speed {other_speed:g}. Give `run` and `plant` the same --speed."
        self._remark("speed", speeds or None, "The plant runs at the twin's speed.")
        link = self.latest.get(PlantLink.topic)
        is_behind = isinstance(link, PlantLink) and not link.bridged and self._live_clock.lag_s > BEHIND_S
        behind = "The twin falls behind the plant. Lower --speed, or raise step_minutes." if is_behind else None
        self._remark("pace", behind, "The twin has caught up with the plant.")

    def _record(self, database: RunDatabase, restarted: list[str]) -> None:
        super()._record(database, restarted)
        self._upkeep.tend(database, self.status, self._hub.connected, restarted)
        with suppress(sqlite3.DatabaseError):
            if self._saved_choice != self._roster.upcoming:  # a swap must outlast a power cut before the next tick
                database.set_checkpoints({CHECKPOINT_NAME: self._clock.checkpoint()})
                self._saved_choice = self._roster.upcoming

    def _status(self) -> Status:
        status, actuation = super()._status(), self.latest.get(Actuation.topic)
        # A bare message, with no cause, stands in for an actuator that is down, and so has released nothing.
        is_handed_back = isinstance(actuation, Actuation) and actuation.setpoints is None and actuation.cause
        components = dict(status.components)
        if self._unactuated_ticks > 1:  # it may still beat, but nobody knows what the plant holds
            components[ACTUATOR] = components[ACTUATOR].model_copy(update={"up": False})
        return status.model_copy(
            update={
                "components": components,
                "controller": FALLBACK if is_handed_back else status.controller,
                "waiting_for": self._hub.inputs().waiting_for,
                "alarms": tuple(self._alarms.standing()),
                "acknowledged": tuple(self._alarms.acknowledged()),
            }
        )

    def _note(self, event_type: str, signal: str, message: str) -> None:
        if self._database:
            with suppress(sqlite3.DatabaseError):
                self._database.add_event_now(event_type, "live", signal, message)

    def _remark(self, subject: str, text: str | None, when_over: str) -> None:
        """Says what has changed, but not more often than can be read."""
        said, said_at = self._remarks.get(subject, (None, -REMARK_EVERY_S))
        if text != said and time.monotonic() - said_at > REMARK_EVERY_S:
            log.info("%s", text or when_over)
            self._remarks[subject] = text, time.monotonic()


def _waiting(inputs: tuple[str, ...]) -> str:
    more = f", and {len(inputs) - NAMED_INPUTS} more that `geotwin status` names" if inputs[NAMED_INPUTS:] else ""
    return f"Waiting for {', '.join(inputs[:NAMED_INPUTS])}{more}."
