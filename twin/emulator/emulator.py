"""Runs the simulator by the plant's clock, reports its sensors, and takes the twin's setpoints."""

import json
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

from bus.component import Component, Inbox
from bus.connection import Connection
from bus.messages.base import Tick
from bus.messages.control import Command, Setpoints
from bus.messages.measurements import Measurements
from bus.messages.truth import Truth
from components.base.period import Period
from components.gateway.plant_time import SIGNAL_EVERY_S, PlantClock, plant_clock_topic, plant_prefix, twin_clock_topic
from components.quantities import HOUR_S
from twin.emulator.devices import PosedDevices
from twin.emulator.receiver import Receiver
from twin.emulator.reporter import Reporter

COMMAND_WAIT_S = 2.0  # of wall time, and at most half a tick
REPEAT_EVERY_S = 2.0
MOST_MISSED_TICKS = 200  # after a longer jump of the clock, the plant goes on as it stood

log = logging.getLogger(__name__)


@dataclass
class Tally:
    """What really happened in the simulated plant."""

    ticks: int = 0
    ticks_obeyed: int = 0  # with at least one setpoint from the twin
    electricity_kwh: float = 0.0
    discomfort_kh: float = 0.0
    unmet_heat_kwh: float = 0.0
    room_min_c: float | None = None

    def add(self, truth: Truth, obeyed: bool, hours: float) -> None:
        self.ticks, self.ticks_obeyed = self.ticks + 1, self.ticks_obeyed + obeyed
        self.electricity_kwh += hours * (truth.electricity_kw or 0.0)
        self.discomfort_kh += hours * (truth.discomfort_k or 0.0)
        self.unmet_heat_kwh += hours * (truth.unmet_heat_kw or 0.0)
        if truth.room_c is not None:
            self.room_min_c = min(truth.room_c, self.room_min_c or truth.room_c)


class Emulator:
    """Each tick is worked out and reported soon after it begins, once the twin has had time to command it."""

    def __init__(
        self,
        site_name: str,
        simulator: Component,
        period: Period,
        clock: PlantClock,
        reporter: Reporter,
        receiver: Receiver,
        connection: Connection,
        devices: PosedDevices,
    ) -> None:
        self.tally = Tally()
        self._site_name, self._simulator, self._period, self._clock = site_name, simulator, period, clock
        self._reporter, self._receiver, self._connection, self._devices = reporter, receiver, connection, devices
        self._setpoints: Setpoints | None = None
        self._signal_at = self._report_at = 0.0
        self._wait_s = min(COMMAND_WAIT_S * clock.speed, period.step_s / 2)
        connection.subscribe(twin_clock_topic(site_name))
        for destination in receiver.destinations:
            if destination.topic:
                connection.subscribe(destination.topic)
        devices.begin(receiver)
        for register, raw in reporter.registers():
            devices.set(register, raw)

    def run(self, ticks: int | None, should_stop: Callable[[], bool]) -> None:
        self._serve_for(2 * SIGNAL_EVERY_S)  # to hear the clock of a twin that is running already
        next_tick = self._tick_due()
        while not should_stop() and self.tally.ticks != ticks:
            if (due := self._tick_due()) - next_tick > MOST_MISSED_TICKS:
                next_tick = due
            if next_tick <= due:
                self._work_out(next_tick)
                next_tick += 1
                self._report(is_repeat=False)
            elif time.monotonic() >= self._report_at:
                self._report(is_repeat=True)
            due_s = self._period.time_of(next_tick - 1).timestamp() + self._wait_s
            self._serve_for(min(self._clock.wall_s(due_s) - time.time(), SIGNAL_EVERY_S))

    def _tick_due(self) -> int:
        return max(int((self._clock.now_s() - self._wait_s - self._period.start.timestamp()) // self._period.step_s), 0)

    def _serve_for(self, wait_s: float) -> None:
        until = time.monotonic() + wait_s
        if time.monotonic() >= self._signal_at:
            self._connection.publish(plant_clock_topic(self._site_name), self._clock.signal())
            self._signal_at = time.monotonic() + SIGNAL_EVERY_S
        while (delivery := self._connection.receive(max(until - time.monotonic(), 0))) or time.monotonic() < until:
            if delivery and delivery.topic == twin_clock_topic(self._site_name):
                self._clock.hear(delivery)
            elif delivery:
                self._receiver.hear(delivery, time.time())
                self._report_states(delivery.topic)

    def _work_out(self, number: int) -> None:
        self._devices.pass_on(self._receiver)
        setpoints = self._receiver.setpoints(time.time())
        if (setpoints is None) != (self._setpoints is None):
            log.info("The plant runs on its own thermostats." if setpoints is None else "The twin is in control.")
        self._setpoints = setpoints
        tick = Tick(tick=number, time=self._period.time_of(number))
        command = Command(tick=number - 1, time=self._period.time_of(number - 1), setpoints=setpoints)
        measurements, truth = self._simulator.step(tick, Inbox.of(command))
        assert isinstance(measurements, Measurements) and isinstance(truth, Truth)
        self._reporter.take(measurements)
        self.tally.add(truth, setpoints not in (None, Setpoints()), self._period.step_s / HOUR_S)

    def _report(self, is_repeat: bool) -> None:
        self._report_at = time.monotonic() + REPEAT_EVERY_S
        for topic, payload in self._reporter.payloads(is_repeat, self._receiver.states(time.time())):
            self._connection.publish(topic, payload)
        for register, raw in self._reporter.registers():
            self._devices.set(register, raw)
        obeyed = self._setpoints.model_dump(exclude_none=True) if self._setpoints else {}
        state = {"in_control": "thermostats" if self._setpoints is None else "twin", "setpoints": obeyed}
        self._connection.publish(f"{plant_prefix(self._site_name)}state", json.dumps(state).encode())

    def _report_states(self, written_topic: str) -> None:
        """A device confirms a command at once."""
        answers = {one.state_topic for one in self._receiver.destinations if one.topic == written_topic}
        for topic, payload in self._reporter.payloads(True, self._receiver.states(time.time())):
            if topic in answers:
                self._connection.publish(topic, payload)
