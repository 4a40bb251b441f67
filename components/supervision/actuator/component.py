"""Carries out the arbiter's command, or hands the plant back to its own thermostats."""

from bus.component import Component, Inbox, State
from bus.messages.base import Tick
from bus.messages.control import Command, Setpoints
from bus.messages.live import Actuation, PlantLink
from bus.messages.measurements import Readings
from components.base.alarms import Alarms
from components.supervision.actuator.compressor import CompressorGuard
from components.supervision.actuator.interlocks import Interlocks
from components.supervision.actuator.lease import Lease

LEAST_VALID_S = 5.0  # of wall time, for a command in a fast trial


class Actuator(Component):
    """It decides once a tick. What happens in real time between ticks is the lease's work."""

    reads = (Command, Readings, PlantLink)
    writes = (Actuation,)
    catches_up = False

    def __init__(
        self, lease: Lease, interlocks: Interlocks, guard: CompressorGuard, step_s: float, speed: float
    ) -> None:
        self._lease, self._writer, self._interlocks, self._guard = lease, lease.writer, interlocks, guard
        self._step_s, self._speed = step_s, speed
        self._alarms = Alarms()

    def step(self, tick: Tick, inbox: Inbox) -> tuple[Actuation]:
        command, readings, link = inbox[Command], inbox[Readings], inbox[PlantLink]
        now_s = tick.time.timestamp()
        with self._lease.lock:
            self._guard.measured(now_s - self._step_s, readings.heat_pump_run_fraction)
            valid_until_s = self._expiry_s(command, link)
            objection = self._objection(command, readings, valid_until_s)
            if objection or command.setpoints is None:
                self._lease.hand_back(now_s, objection)
            else:
                wanted = self._writer.bounded(vars(command.setpoints))
                allowed, wait = self._guard.allow(now_s, self._writer.in_force, wanted)
                cause = " ".join(filter(None, (f"{command.controller}: {command.reason}", wait)))
                self._lease.hold(now_s, allowed, valid_until_s, cause)
            if not link.bridged:
                self._watch(tick, objection)
            actuation = Actuation(
                tick=tick.tick,
                time=tick.time,
                alarms=self._alarms.take(),
                setpoints=None if objection else Setpoints.model_validate(self._writer.in_force),
                written=self._writer.take_written(),
                cause=self._lease.take_cause(),
            )
        return (actuation,)

    def save(self) -> State:
        with self._lease.lock:
            return {
                "writer": self._writer.save(),
                "fitness": self._interlocks.save(),
                "guard": self._guard.save(),
                "alarms": self._alarms.save(),
            }

    def load(self, state: State) -> None:
        with self._lease.lock:
            self._writer.load(state["writer"])
            self._interlocks.load(state["fitness"])
            self._guard.load(state["guard"])
            self._alarms.load(state["alarms"])

    def close(self) -> None:
        self._lease.close()

    def _expiry_s(self, command: Command, link: PlantLink) -> float | None:
        if command.expires is None or link.ended is None:
            return None
        valid_s = (command.expires - command.time).total_seconds() / self._speed
        return link.ended.timestamp() + max(valid_s, LEAST_VALID_S)

    def _objection(self, command: Command, readings: Readings, valid_until_s: float | None) -> str | None:
        if unfit := self._interlocks.objection(readings):
            return unfit
        if command.setpoints is None:
            return command.reason or "The arbiter is down or late."
        if valid_until_s is None or self._lease.has_expired(valid_until_s):
            return "The command came too late."
        return None

    def _watch(self, tick: Tick, objection: str | None) -> None:
        fault = self._lease.fault
        for kind, message in (
            ("hand-back", objection and f"The plant runs on its own thermostats. {objection}"),
            ("write", fault and f"The plant cannot be written to ({fault}). Check [outputs] and the connection."),
        ):
            if message:
                self._alarms.set(tick.time, kind, "actuator", message)
            else:
                self._alarms.clear(tick.time, kind, "actuator")
