"""Carries out the arbiter's command, or hands the plant back to its own thermostats."""

import time
from datetime import datetime

from bus.component import Component, Inbox, State
from bus.messages.base import Tick
from bus.messages.control import Command, Setpoints
from bus.messages.live import Actuation, PlantLink
from bus.messages.measurements import Readings
from components.base.alarms import Alarms
from components.supervision.actuator.compressor import CompressorGuard
from components.supervision.actuator.interlocks import Interlocks
from components.supervision.actuator.lease import Goal, Lease, OutputStatus
from components.supervision.actuator.reconciler import Values, describe_failures

LEAST_VALID_S = 5.0  # of wall time, for a command in a fast trial
LEAST_STALL_S = 2.0
ALARM_KINDS = ("hand-back", "write", "mismatch", "flash")


def alarms_in(state: State) -> dict[tuple[str, str], str | None]:
    """Every alarm that an actuator can raise, by kind and signal, with its message if it stands in this saved state."""
    standing = {alarm["kind"]: alarm["message"] for alarm in state["alarms"]["active"]}
    return {(kind, "actuator"): standing.get(kind) for kind in ALARM_KINDS}


class Actuator(Component):
    """It decides once a tick, and reports only what is confirmed. The lease does the writing, between ticks too.

    `wait_s` is how long a tick waits for the devices. What is confirmed later shows in the next tick.
    """

    reads = (Command, Readings, PlantLink)
    writes = (Actuation,)
    catches_up = False

    def __init__(
        self, lease: Lease, interlocks: Interlocks, guard: CompressorGuard, step_s: float, speed: float, wait_s: float
    ) -> None:
        self._lease, self._interlocks, self._guard = lease, interlocks, guard
        self._step_s, self._speed, self._wait_s = step_s, speed, wait_s
        self._alarms = Alarms()
        self._reported: Values = {}  # in force at the last tick

    def step(self, tick: Tick, inbox: Inbox) -> tuple[Actuation]:
        command, readings, link = inbox[Command], inbox[Readings], inbox[PlantLink]
        now_s = tick.time.timestamp()
        self._guard.measured(now_s - self._step_s, readings.heat_pump_run_fraction)
        self._tell_guard(now_s - self._step_s, self._lease.in_force)
        valid_s = self._valid_s(command, link)
        objection = self._objection(command, readings, link, valid_s)
        if objection or command.setpoints is None:
            goal = Goal({}, now_s, None, f"Handed back. {objection}")
        else:
            wanted = self._lease.reconciler.bounded(vars(command.setpoints))
            allowed, wait = self._guard.allow(now_s, self._reported, wanted)
            cause = " ".join(filter(None, (f"{command.controller}: {command.reason}", wait)))
            goal = Goal(allowed, now_s, time.monotonic() + valid_s, cause)
        self._lease.aim(goal, 0.0 if link.bridged else self._wait_s)
        report = self._lease.report()
        self._tell_guard(now_s, report.in_force)
        is_handed_back = bool(objection) and not report.in_force
        self._watch_outputs(tick.time, report)
        if not link.bridged and not (is_handed_back and report.faults):  # else nobody knows who is in control
            self._alarm(
                tick.time, "hand-back", is_handed_back and f"The plant runs on its own thermostats. {objection}"
            )
        actuation = Actuation(
            tick=tick.tick,
            time=tick.time,
            alarms=self._alarms.take(),
            setpoints=None if is_handed_back else Setpoints.model_validate(report.in_force),
            written=report.written,
            cause=report.cause,
        )
        return (actuation,)

    def save(self) -> State:
        return {
            "writer": {"in_force": self._reported, **self._lease.reconciler.save()},
            "fitness": self._interlocks.save(),
            "guard": self._guard.save(),
            "alarms": self._alarms.save(),
        }

    def load(self, state: State) -> None:
        """What was in force has been released by now. It only tells the guard that the compressor may have started."""
        self._reported = dict(state["writer"]["in_force"])
        self._lease.reconciler.load(state["writer"])
        self._interlocks.load(state["fitness"])
        self._guard.load(state["guard"])
        self._alarms.load(state["alarms"])

    def close(self) -> None:
        """Raises RunError if the plant could not be handed back."""
        self._lease.close()

    def _tell_guard(self, time_s: float, in_force: Values) -> None:
        self._guard.told(time_s, self._reported, in_force)
        self._reported = in_force

    def _valid_s(self, command: Command, link: PlantLink) -> float:
        """The wall time that is left of the command. Whatever the wall clock does, it is never more than the whole."""
        if command.expires is None or link.ended is None:
            return 0.0
        whole_s = max((command.expires - command.time).total_seconds() / self._speed, LEAST_VALID_S)
        age_s = time.time() - link.ended.timestamp()
        return whole_s - abs(age_s)  # a tick that has yet to end shows a clock that was set back

    def _objection(self, command: Command, readings: Readings, link: PlantLink, valid_s: float) -> str | None:
        if unfit := self._interlocks.objection(readings, link.retained):
            return unfit
        if command.setpoints is None:
            return command.reason or "The arbiter is down or late."
        return "The command came too late." if valid_s <= 0 else None

    def _watch_outputs(self, now: datetime, report: OutputStatus) -> None:
        unwritten, differing, spent = (
            describe_failures({name: fault.text for name, fault in report.faults.items() if fault.kind == kind})
            for kind in ("write", "mismatch", "flash")
        )
        if self._lease.stalled_s > max(self._step_s / self._speed, LEAST_STALL_S):
            unwritten = unwritten or "a device is slow to answer"
        advice = "It may keep a setpoint that the twin cannot release. Check [outputs] and the connection."
        self._alarm(now, "write", unwritten and f"The plant cannot be written to ({unwritten}). {advice}")
        advice = "Check the device, its limits, and whether something else writes there."
        self._alarm(now, "mismatch", differing and f"The plant does not hold what was written ({differing}). {advice}")
        advice = "Lower steering.changes_per_day, or look for restarts and for something else that writes there."
        self._alarm(now, "flash", spent and f"A setpoint is released to spare flash memory ({spent}). {advice}")

    def _alarm(self, now: datetime, kind: str, message: str | bool) -> None:
        if message:
            self._alarms.restate(now, kind, "actuator", str(message))
        else:
            self._alarms.clear(now, kind, "actuator")
