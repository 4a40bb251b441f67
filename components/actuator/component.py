"""Carries out the arbiter's command, or hands the plant back to its own thermostats."""

import contextlib
import logging
import threading
import time

from bus.component import Component, Inbox, State
from bus.messages.base import Tick
from bus.messages.control import Command, Setpoints
from bus.messages.live import Actuation, PlantLink
from bus.messages.measurements import Readings
from components.actuator.compressor import CompressorGuard
from components.actuator.fitness import Fitness
from components.actuator.layout import MISSED_COUNTS, Outlet, Value
from components.actuator.wire import Wire, WriteError
from components.actuator.writer import Writer
from components.alarms import Alarms

TEND_EVERY_S = 0.1
LEAST_VALID_S = 5.0  # of wall time, for a command in a fast trial
COUNTS = 30_000  # fits any register

log = logging.getLogger(__name__)


class Actuator(Component):
    """Between ticks a thread keeps the watchdog going, and hands back when the last command expires."""

    reads = (Command, Readings, PlantLink)
    writes = (Actuation,)
    catches_up = False

    def __init__(
        self,
        writer: Writer,
        wire: Wire,
        fitness: Fitness,
        guard: CompressorGuard,
        watchdog: Outlet | None,
        watchdog_s: float,
        step_s: float,
        speed: float,
    ) -> None:
        self._writer, self._wire, self._fitness, self._guard = writer, wire, fitness, guard
        self._watchdog, self._watchdog_s = watchdog, watchdog_s
        self._step_s, self._speed = step_s, speed
        self._alarms = Alarms()
        self._now_s = 0.0  # the last tick's time
        self._wanted: dict[str, Value] = {}
        self._cause = ""
        self._causes_between: list[str] = []  # of what was done since the last tick
        self._valid_until_s: float | None = None  # by the wall clock; None while the plant is handed back
        self._count, self._count_at_s = 0, 0.0
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._keep_watch, daemon=True)
        self._thread.start()

    def step(self, tick: Tick, inbox: Inbox) -> tuple[Actuation]:
        command, readings, link = inbox[Command], inbox[Readings], inbox[PlantLink]
        with self._lock:
            self._now_s = tick.time.timestamp()
            self._guard.measured(self._now_s - self._step_s, readings.heat_pump_run_fraction)
            valid_until_s = self._expiry_s(command, link)
            objection = self._objection(command, readings, valid_until_s)
            if objection or command.setpoints is None:
                self._hand_back(f"Handed back. {objection}")
            else:
                wanted = self._writer.bounded(vars(command.setpoints))
                self._wanted, wait = self._guard.allow(self._now_s, self._writer.in_force, wanted)
                self._valid_until_s = valid_until_s
                self._cause = " ".join(filter(None, (f"{command.controller}: {command.reason}", wait)))
                self._apply()
            if not link.bridged:
                self._watch(tick, objection)
            causes, self._causes_between = self._causes_between, []
            actuation = Actuation(
                tick=tick.tick,
                time=tick.time,
                alarms=self._alarms.take(),
                setpoints=None if objection else Setpoints.model_validate(self._writer.in_force),
                written=self._writer.take_written(),
                cause=" Then: ".join([*causes, self._cause]),
            )
        return (actuation,)

    def save(self) -> State:
        with self._lock:
            return {
                "writer": self._writer.save(),
                "fitness": self._fitness.save(),
                "guard": self._guard.save(),
                "alarms": self._alarms.save(),
            }

    def load(self, state: State) -> None:
        with self._lock:
            self._writer.load(state["writer"])
            self._fitness.load(state["fitness"])
            self._guard.load(state["guard"])
            self._alarms.load(state["alarms"])

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        self._hand_back("Handed back. The twin is stopping.")
        if self._writer.fault:
            log.error("The plant could not be handed back (%s). Its watchdog has to take over.", self._writer.fault)
        self._wire.close()

    def _expiry_s(self, command: Command, link: PlantLink) -> float | None:
        if command.expires is None or link.ended is None:
            return None
        valid_s = (command.expires - command.time).total_seconds() / self._speed
        return link.ended.timestamp() + max(valid_s, LEAST_VALID_S)

    def _objection(self, command: Command, readings: Readings, valid_until_s: float | None) -> str | None:
        if unfit := self._fitness.objection(readings):
            return unfit
        if command.setpoints is None:
            return command.reason or "The arbiter is down or late."
        if valid_until_s is None or time.time() > valid_until_s:
            return "The command came too late."
        return None

    def _hand_back(self, cause: str) -> None:
        self._wanted, self._cause, self._valid_until_s = {}, cause, None
        self._apply()

    def _apply(self) -> None:
        before = dict(self._writer.in_force)
        self._writer.apply(self._wanted, self._now_s, time.time(), self._cause)
        self._guard.told(self._now_s, before, self._writer.in_force)
        self._count_on()

    def _watch(self, tick: Tick, objection: str | None) -> None:
        fault = self._writer.fault
        for kind, message in (
            ("hand-back", objection and f"The plant runs on its own thermostats. {objection}"),
            ("write", fault and f"The plant cannot be written to ({fault}). Check [outputs] and the connection."),
        ):
            if message:
                self._alarms.set(tick.time, kind, "actuator", message)
            else:
                self._alarms.clear(tick.time, kind, "actuator")

    def _keep_watch(self) -> None:
        retry_at_s = 0.0
        while not self._stop.wait(TEND_EVERY_S):
            with self._lock:
                self._wire.serve()
                if self._valid_until_s is not None and time.time() > self._valid_until_s:
                    self._hand_back("Handed back. The last command expired.")
                    self._causes_between.append(self._cause)
                elif self._now_s and time.time() >= retry_at_s:  # renewals, and what has failed
                    self._apply()
                    retry_at_s = time.time() + self._watchdog_s
                self._count_on()

    def _count_on(self) -> None:
        """The count stops as soon as the twin is not fully in control, so that the plant does not rely on it."""
        now_s = time.time()
        if self._watchdog and self._valid_until_s and not self._writer.fault and now_s >= self._count_at_s:
            self._count, self._count_at_s = self._count % COUNTS + 1, now_s + self._watchdog_s
            with contextlib.suppress(WriteError):  # then the plant takes over, as it should
                self._wire.write(self._watchdog, self._count, now_s + MISSED_COUNTS * self._watchdog_s, "alive")
