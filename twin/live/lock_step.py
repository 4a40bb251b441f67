"""The twin driven by an external simulator: a line of readings in, a line of setpoints out, and no wall clock.

`docs/reference/lock-step.md` is the protocol.
"""

import difflib
import math
import queue
import threading
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import AwareDatetime, ConfigDict, Field, StrictFloat, ValidationError

from bus.component import Component, Inbox
from bus.errors import InputError
from bus.messages.base import Message, Record, Tick
from bus.messages.control import Command, Setpoints
from bus.messages.live import Actuation, PlantLink
from bus.messages.measurements import Measurements, Readings
from bus.transport import Transport
from components.base.alarms import Alarms
from components.base.period import Period
from components.signals.catalogue import CATALOGUE
from components.supervision.actuator.compressor import CompressorGuard
from components.supervision.actuator.interlocks import Interlocks
from components.supervision.actuator.points import Value, output_points
from twin.running.assembly import Assembly
from twin.running.clock import POLL_S, Clock, Unpaced
from twin.running.specification import Specification, moment
from twin.running.twin import Options, Twin, run_twin
from twin.site.model import Site

_EXAMPLE = '{"time": "2023-01-09T00:15:00+02:00", "readings": {"outdoor": -5.2, "room": 21.4}}'
_SAME_TIME_S = 1e-3

Reply = Callable[[dict[str, Any]], None]


class SimulatorLine(Record):
    """One line from the simulator."""

    model_config = ConfigDict(extra="forbid")

    time: AwareDatetime = Field(strict=True)  # the tick's end
    readings: dict[str, StrictFloat | None]  # by signal, in the twin's units


def run_lock_step(
    site: Site, folder: Path, options: Options, actuate: bool, lines: Iterable[bytes], reply: Reply
) -> None:
    """Answer each of `lines` through `reply`, until they end. The first one sets the dates.

    Raises:
        InputError: A line breaks the protocol. The ticks before it are recorded.
    """
    steps = _Steps(lines, site.step_s)
    while (first := steps.waiting()) is None:
        if steps.has_ended:
            raise steps.error or InputError(
                f"--lock-step: standard input had no line. Send one for each tick: {_EXAMPLE}"
            )
    period = Period(start=moment(first.time, site.timezone) - timedelta(seconds=site.step_s), step_s=site.step_s)
    # To the components it is a replay, whose log arrives a line at a time.
    run = Specification(site=site, mode="replayed", period=period, folder=folder.absolute(), actuate=actuate)
    assembly = _LockStepAssembly(run, steps, [name for name, value in first.readings.items() if value is not None])
    if actuate and not assembly.controllers():
        raise InputError(
            f"--actuate: {site.name} has nothing to control. Add its [heat_pump], or leave the option out."
        )
    if assembly.needs_weather() and not site.weather.files:
        raise InputError("--lock-step: a controller needs a forecast. Give the simulator's own weather with --weather.")
    run_twin(assembly, options, partial(_LockStepTwin, steps=steps, reply=reply))
    if steps.error:
        raise steps.error


class _Steps:
    """The simulator's lines. A thread waits for them, so that the twin can be stopped and watched meanwhile."""

    def __init__(self, lines: Iterable[bytes], step_s: float) -> None:
        self.has_ended = False
        self.error: InputError | None = None
        self._step = timedelta(seconds=step_s)
        self._lines: queue.Queue[bytes | None] = queue.Queue(1)
        self._count = 0
        self._next: SimulatorLine | None = None
        self._due: datetime | None = None

        def read() -> None:
            try:
                for line in lines:
                    self._lines.put(line)
            finally:
                self._lines.put(None)

        threading.Thread(target=read, daemon=True).start()

    def waiting(self) -> SimulatorLine | None:
        """The next step, if it comes within a moment."""
        if self._next is None and not self.has_ended:
            try:
                line = self._lines.get(timeout=POLL_S)
            except queue.Empty:
                return None
            self._count += 1
            try:
                self._next = self._checked(line) if line and line.strip() else None
            except InputError as error:
                self.error = InputError(f"--lock-step, line {self._count}: {error}")
            self.has_ended = line is None or self.error is not None
        return self._next

    def take(self) -> SimulatorLine:
        assert self._next
        step, self._next = self._next, None
        return step

    def _checked(self, line: bytes) -> SimulatorLine:
        try:
            step = SimulatorLine.model_validate_json(line.decode("utf-8-sig", errors="replace"))
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(map(str, fault["loc"])) or "the line"
            raise InputError(f"{place}: {fault['msg']}. Write it as {_EXAMPLE}, with null for no reading.") from None
        if unknown := sorted(step.readings.keys() - CATALOGUE.keys()):
            nearest = difflib.get_close_matches(unknown[0], CATALOGUE, n=1)
            hint = f"Did you mean {nearest[0]!r}?" if nearest else f"There are: {', '.join(CATALOGUE)}."
            raise InputError(f"there is no signal {unknown[0]!r}. {hint}")
        due = self._due or step.time.astimezone(UTC)
        if abs((step.time - due).total_seconds()) > _SAME_TIME_S:
            raise InputError(
                f"its time is {step.time.isoformat()}, but the tick ends at "
                f"{due.astimezone(step.time.tzinfo).isoformat()}. Send every tick, or change step_minutes."
            )
        self._due = due + self._step
        return step


class _Source(Component):
    writes = (Measurements, PlantLink)

    def __init__(self, steps: _Steps) -> None:
        self._steps = steps

    def step(self, tick: Tick, inbox: Inbox) -> tuple[Measurements, PlantLink]:
        values: dict[str, Any] = {CATALOGUE[name].field: value for name, value in self._steps.take().readings.items()}
        link = PlantLink(tick=tick.tick, time=tick.time, simulated=True, received=len(values))
        return Measurements(tick=tick.tick, time=tick.time, **values), link


class _Held(NamedTuple):
    value: Value | None = None
    since_s: float = -math.inf


class _LockStepActuator(Component):
    """The actuator's guards without its wires: interlocks, bounds, the rate of changes, and run and rest times."""

    reads = (Command, Readings)
    writes = (Actuation,)

    def __init__(self, site: Site, signals: list[str]) -> None:
        points = output_points(site, site.outputs, site.live)[0]
        self._points = [point for point in points if point.name in site.obeys]
        self._interlocks = Interlocks(site.plant(), signals, site.outputs.cold_margin_k)
        self._guard = CompressorGuard(site.heat_pump)
        self._step_s = site.step_s
        self._held = {point.name: _Held() for point in self._points}
        self._alarms = Alarms()

    def step(self, tick: Tick, inbox: Inbox) -> tuple[Actuation]:
        command, readings, now_s = inbox[Command], inbox[Readings], tick.time.timestamp()
        self._guard.measured(now_s - self._step_s, readings.heat_pump_run_fraction)
        objection, before = self._interlocks.objection(readings), self._in_force()
        wanted: dict[str, Value] = {}
        if objection or command.setpoints is None:
            cause = f"The plant runs on its own thermostats. {objection or command.reason}"
            self._alarms.set(tick.time, "hand-back", "actuator", cause)
        else:
            asked = vars(command.setpoints)
            wanted = {p.name: p.bounded(asked[p.name]) for p in self._points if asked[p.name] is not None}
            wanted, wait = self._guard.allow(now_s, before, wanted)
            cause = " ".join(filter(None, (f"{command.controller}: {command.reason}", wait)))
            self._alarms.clear(tick.time, "hand-back", "actuator")
        written = self._hold(wanted, now_s)
        self._guard.told(now_s, before, in_force := self._in_force())
        setpoints = None if objection or command.setpoints is None else Setpoints.model_validate(in_force)
        alarms = self._alarms.take()
        return (
            Actuation(tick=tick.tick, time=tick.time, alarms=alarms, setpoints=setpoints, written=written, cause=cause),
        )

    def _in_force(self) -> dict[str, Value]:
        return {name: held.value for name, held in self._held.items() if held.value is not None}

    def _hold(self, wanted: Mapping[str, Value], now_s: float) -> str:
        """Make the changes that are due, and name them. A release is never delayed."""
        written = []
        for point in self._points:
            value, held = wanted.get(point.name), self._held[point.name]
            if value != held.value and (value is None or now_s - held.since_s >= 60 * point.output.min_minutes):
                self._held[point.name] = _Held(value, now_s)
                written.append(f"{point.name}={'released' if value is None else value}")
        return ", ".join(written)


class _LockStepAssembly(Assembly):
    def __init__(self, specification: Specification, steps: _Steps, signals: list[str]) -> None:
        super().__init__(specification)
        self._built["replay"] = _Source(steps)
        if specification.actuate:
            self._built["actuator"] = _LockStepActuator(specification.site, signals)


class _LockStepClock(Clock):
    """A tick is due when its line has come, and is answered when it is whole."""

    steps: _Steps
    reply: Reply

    def _wait_until_due(self) -> bool:
        while not (self._stop_by or self.steps.waiting() or self.steps.has_ended):
            self._do_chores()
        return not self.steps.has_ended and super()._wait_until_due()

    def _after_tick(self) -> None:
        self.reply(_answer(self._period.time_of(self.next_tick - 1), self._transport.latest))


class _LockStepTwin(Twin):
    def __init__(self, assembly: Assembly, transport: Transport, options: Options, steps: _Steps, reply: Reply) -> None:
        self._steps, self._reply = steps, reply
        super().__init__(assembly, transport, options)

    def _new_clock(self, schedule: Mapping[int, str]) -> Clock:
        period = self.specification.period
        clock = _LockStepClock(period, self._transport, self._roster, Unpaced(), schedule, None, self._do_chores)
        clock.steps, clock.reply = self._steps, self._reply
        return clock


def _answer(time: datetime, latest: Mapping[str, Message]) -> dict[str, Any]:
    actuation = latest.get(Actuation.topic)
    if not isinstance(actuation, Actuation):
        return {"time": time.isoformat(), "setpoints": {}, "reason": "Without --actuate the twin only advises."}
    setpoints = actuation.setpoints.model_dump(exclude_none=True) if actuation.setpoints else {}
    return {"time": time.isoformat(), "setpoints": setpoints, "reason": actuation.cause}
