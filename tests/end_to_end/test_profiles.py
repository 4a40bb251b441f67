"""Each make from its sensors to its handles: a live twin's own components, with ticks made by the test."""

import time
from contextlib import closing
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

import pytest

from bus.connection import BrokerAddress, Connection
from bus.memory import MemoryTransport
from bus.messages.base import Tick
from components.devices.profile import kinds
from components.gateway.component import Gateway
from components.gateway.layout import live_sensors
from components.gateway.plant_time import PlantClock
from tests.support.heat_pumps import stand_in
from tests.support.live import Client
from tests.support.servers import wait_for
from twin.running.assembly import Assembly
from twin.running.specification import Specification, endless_period
from twin.site.file import load_site, with_overrides

WINTER_S = datetime(2100, 1, 4, 2, tzinfo=UTC).timestamp()
HANDLES = {"sg-ready-relays": ["sg_ready"], "ems-esp": ["hot_water_c", "electric_limit_kw"]}
SPEED = 2  # so that synthetic weather and prices are taken


class SteppedClock(PlantClock):
    at_s = WINTER_S

    def now_s(self):
        return self.at_s

    def wall_s(self, plant_s):
        return time.time()


class Twin:
    def __init__(self, site, url, folder):
        period, broker = endless_period(site.step_s, WINTER_S), BrokerAddress.parse(url)
        run = Specification(site=site, mode="live", period=period, folder=Path(folder), actuate=True, speed=SPEED)
        assembly = Assembly(run, broker=broker)
        self._period, self._clock, self._tick = period, SteppedClock(SPEED), 0
        sensors = live_sensors(site, site.signals, site.live)
        self._gateway = Gateway(site.plant(), sensors, site.live, self._clock, Connection(broker))
        self._lease = assembly.build("actuator")._lease
        self.bus = MemoryTransport(lambda name: self._gateway if name == "gateway" else assembly.build(name))
        names = [name for name in assembly.components() if name not in ("recorder", "scorer")]
        for name in names:
            self.bus.prepare(name)
        self.bus.admit(names)

    def tick(self):
        """A tick, once the brine has been read in it. Gives its messages."""
        end = self._period.time_of(self._tick)
        self._clock.at_s = end.timestamp() - 800
        brine = [channel for channel in self._gateway._channels if channel.sensor.name in ("ground_outlet", "outdoor")]
        wait_for(lambda: all((channel.heard_at or 0) >= self._clock.at_s * 1e6 for channel in brine), "readings")
        self.bus.begin(Tick(tick=self._tick, time=end, controllers=("economic",), controller="economic"))
        self._tick += 1
        return self.bus.latest

    def kill(self):
        """It ends as in a power cut: with no release."""
        self._lease._stop.set()
        self._lease._thread.join()
        self._lease.reconciler.wire.close()
        self._gateway.close()

    def steer_until(self, condition):
        for _ in range(96):
            confirmed = (messages := self.tick())["actuation"].setpoints
            if confirmed and confirmed.model_dump(exclude_none=True) and condition():
                return messages
        raise AssertionError(f"a day went by without steering: {messages['actuation']}")


@pytest.mark.parametrize("kind", kinds())
def test_it_is_read_steered_and_restored_after_a_kill_and_after_a_stop(kind, mosquitto, tmp_path):
    with stand_in(kind, mosquitto.url) as (device, reach), Client(mosquitto.url) as thermometer:
        pacing = {"device.pause_s": 0.01, "device.poll_s": 0.1} if "port" in reach["device"] else {}
        handles = HANDLES.get(kind, ["curve_offset_k", "hot_water_c"])
        cold = {"weather.synthetic.mean_c": -7, "weather.synthetic.seasonal_amplitude_k": 0, "live.deadline_s": 240}
        site = load_site("nordic-house", {**reach, **pacing, **cold, "handles": handles, "controller": "economic"})
        site = with_overrides(site, {} if kind == "nibe-s" else {"signals.room.topic": "tele/room"})
        thermometer.repeated = {"tele/room": b"21.4"}
        owners = dict(device.settings)

        twin = Twin(site, mosquitto.url, tmp_path / "first")
        try:
            twin.tick()
            messages = twin.steer_until(lambda: device.settings != owners)
        finally:
            twin.kill()
        read = messages["measurements"]
        assert (read.ground_outlet_c, read.outdoor_c, read.heat_pump_run_fraction) == pytest.approx((3, -7, 1))
        assert read.ground_inlet_c == 0 or kind == "stiebel-isg"  # which has no such sensor
        assert (read.heat_pump_electricity_kw or 0) < 5
        assert messages["actuation"].cause.startswith("economic") and device.settings != owners

        with closing((twin := Twin(site, mosquitto.url, tmp_path / "second")).bus):
            wait_for(lambda: device.settings == owners, "the release at the start")
            twin.steer_until(lambda: device.settings != owners)
        assert device.settings == owners
    if pacing:
        assert device.turned_away == 0
        assert min(later.at - earlier.at for earlier, later in pairwise(device.requests)) > 0.009
