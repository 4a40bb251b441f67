"""An actuator alone on a broker, with its ticks made by the test."""

import json
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path

from bus.component import Inbox
from bus.connection import BrokerAddress
from bus.errors import RunError
from bus.messages.base import Tick
from bus.messages.control import Command, Setpoints
from bus.messages.live import PlantLink
from bus.messages.measurements import Readings
from tests.support.live import Client
from tests.support.servers import wait_for
from twin.running import live_parts
from twin.running.specification import Specification, endless_period
from twin.site.file import load_site

START = datetime(2025, 1, 1, tzinfo=UTC)
WARM = {"room_c": 21.5, "tank_top_c": 55.0, "ground_outlet_c": 3.0}
SET = "plant/helsinki-house/set/"
WATCHDOG = "plant/helsinki-house/watchdog"


class Rig:
    """The house's actuator with ticks of one minute. Its compressor runs and rests for at least ten."""

    def __init__(self, stack, url, overrides, speed=1.0, listens=True):
        site = load_site("helsinki-house", {"step_minutes": 1, "outputs.watchdog_s": 0.1, **overrides})
        run = Specification(
            site=site, mode="live", period=endless_period(60, 0), folder=Path(), actuate=True, speed=speed
        )
        self._stack, self._run, self._url = stack, run, url
        self.alarms, self._ticks = {}, 0
        if listens:
            self.plant = stack.enter_context(Client(url, "#"))
            self.flush()
        self.start()

    def start(self):
        self.actuator = live_parts.actuator(self._run, BrokerAddress.parse(self._url))
        self._stack.callback(_close, self.actuator)
        self.actuator._lease.aim(self.actuator._lease._goal, 120)
        self.at_start = self.actuator._lease.report()

    def tick(self, controller="a", readings=WARM, late_s=0, fails=False, retained=(), **setpoints):
        self._ticks += 1
        stamp = {"tick": self._ticks, "time": START + timedelta(minutes=self._ticks)}
        command = Command(
            **stamp,
            controller=controller,
            setpoints=None if fails else Setpoints(**setpoints),
            reason="Why.",
            expires=stamp["time"] + timedelta(minutes=2),
        )
        link = PlantLink(**stamp, ended=datetime.now(UTC) - timedelta(seconds=late_s), retained=retained)
        (actuation,) = self.actuator.step(Tick(**stamp), Inbox.of(command, Readings(**stamp, **readings), link))
        for alarm in actuation.alarms:
            if alarm.active:
                self.alarms[alarm.kind] = alarm.message
            else:
                del self.alarms[alarm.kind]
        return actuation

    def tick_until(self, condition, what, **command):
        """Gives the last tick's actuation."""
        return wait_for(lambda: (actuation := self.tick(**command)) and condition() and actuation, what)

    def flush(self):
        self.plant.repeated = {"ping": (mark := str(time.time()).encode())}
        wait_for(lambda: mark in self.plant.payloads("ping"), "the broker")
        self.plant.repeated = {}

    def told(self, name, count):
        """The changes on a default topic, after the release at the start."""

        def changes():
            return [value for value, _ in groupby(json.loads(one)["value"] for one in self.plant.payloads(SET + name))]

        wait_for(lambda: len(changes()) > count, name)
        assert changes()[0] is None
        return changes()[1:]


def _close(actuator):
    with suppress(RunError):
        actuator.close()
