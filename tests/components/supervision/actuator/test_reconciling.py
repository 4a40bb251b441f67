"""Against devices that have no watchdog, and keep whatever they were told last."""

import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from bus.errors import RunError
from components.supervision.actuator import clock_jumps, write_loop
from components.supervision.actuator.handle import TimeScale
from components.supervision.actuator.settings import Output
from tests.support.latching import RELAY_OUTPUT, RELAY_SET, RELAY_STATE, RegisterDevice, Relay
from tests.support.live import Client
from tests.support.servers import Mosquitto, wait_for
from twin.running.distributed.processes import EmbeddedBroker

NO_RESTS = {"heat_pump.min_run_minutes": 0, "heat_pump.min_rest_minutes": 0}
BLIND = NO_RESTS | {"outputs.heat_pump_enabled": RELAY_OUTPUT}
REPORTING = NO_RESTS | {"outputs.heat_pump_enabled": RELAY_OUTPUT | {"state_topic": RELAY_STATE}}
FAST = 300  # five ticks a second
BLOCK = {"heat_pump_enabled": False}


@pytest.fixture
def relay(mosquitto):
    with Relay(mosquitto.url) as relay:
        yield relay


@pytest.fixture
def device():
    with RegisterDevice({7: 1}) as device:
        yield device


def on(device, **keys):
    output = {"modbus": {"address": 7}, "release": 1, **keys}
    return NO_RESTS | {"outputs.heat_pump_enabled": output, "live.modbus.port": device.port}


def test_a_start_with_no_memory_releases_before_the_first_tick(rig, relay, device):
    relay.state, device.registers[7] = "ON", 0
    rig(BLIND)
    rig(on(device))
    wait_for(lambda: (relay.state, device.registers[7]) == ("OFF", 1), "both releases")


@pytest.mark.parametrize("site", [BLIND, REPORTING], ids=["blind", "reporting"])
def test_a_release_that_the_relay_missed_is_sent_again(rig, relay, site):
    house = rig(site, speed=FAST)
    house.tick_until(lambda: relay.state == "ON", "the block", **BLOCK)
    relay.deaf = True
    house.tick()
    wait_for(lambda: house.plant.payloads(RELAY_SET)[-2:] == [b"OFF"] * 2, "a lost release")
    relay.deaf = False
    wait_for(lambda: relay.state == "OFF", "the release, with no further tick")


def test_a_hand_back_is_reported_only_once_the_relay_confirms_it(rig, relay):
    house = rig(REPORTING, speed=FAST)
    wait_for(lambda: getattr(house.tick(**BLOCK).setpoints, "heat_pump_enabled", None) is False, "the block")
    relay.deaf = True
    actuation = house.tick_until(lambda: "mismatch" in house.alarms, "the alarm", fails=True)
    assert actuation.setpoints.heat_pump_enabled is False and "hand-back" not in house.alarms
    relay.deaf = False
    actuation = house.tick_until(lambda: house.alarms.keys() == {"hand-back"}, "the hand-back", fails=True)
    assert (actuation.setpoints, relay.state) == (None, "OFF")


def test_a_relay_that_has_left_the_broker_raises_an_alarm(rig, relay):
    house = rig(BLIND, speed=FAST, listens=False)
    house.tick_until(lambda: relay.state == "ON", "the block", **BLOCK)
    relay.unplug()
    house.tick_until(lambda: "no device listens" in house.alarms.get("write", ""), "the alarm")
    relay.plug_in()
    house.tick_until(lambda: relay.state == "OFF" and not house.alarms, "the release")


def test_a_retained_report_spares_no_release(rig, relay, mosquitto):
    relay.state = "ON"
    with Client(mosquitto.url) as earlier:
        earlier.send(RELAY_STATE, b"OFF", retain=True)
    rig(REPORTING)
    wait_for(lambda: relay.state == "OFF", "the release")


def test_a_write_that_the_acl_refuses_raises_an_alarm_and_stops_the_watchdog(rig, tmp_path):
    (tmp_path / "acl").write_text("topic readwrite ping\ntopic readwrite plant/#\n")
    with Mosquitto(tmp_path / "strict", f"allow_anonymous true\nacl_file {tmp_path / 'acl'}") as broker:
        house = rig(BLIND | {"outputs.watchdog": {"topic": "plant/watchdog"}}, url=broker.url)
        assert house.tick(**BLOCK).setpoints.heat_pump_enabled is None
        assert f"refuses writes to {RELAY_SET}" in house.alarms["write"]
        with pytest.raises(RunError, match="could not be handed back"):
            house.actuator.close()
        house.flush()
        assert house.plant.payloads("plant/watchdog") == []


def test_a_broker_without_mqtt_5_will_do(rig):
    with closing(EmbeddedBroker()) as broker, Relay(str(broker.address), "ON") as relay:
        house = rig(BLIND, url=str(broker.address), listens=False)
        wait_for(lambda: relay.state == "OFF", "the release")
        assert house.tick(**BLOCK).setpoints.heat_pump_enabled is False and not house.alarms
        house.actuator.close()


def test_a_connection_that_the_device_has_closed_does_not_lose_the_last_release(rig, device):
    house = rig(on(device))
    house.tick(**BLOCK)
    device.close_connections()
    house.actuator.close()
    assert device.writes == [(7, 0), (7, 1)]


def test_a_register_is_written_only_when_it_differs(rig, device):
    house = rig(on(device))
    for command in ({}, {"fails": True}, {"heat_pump_enabled": True}, BLOCK, BLOCK, BLOCK):
        house.tick(**command)
    assert device.writes == [(7, 0)]
    device.registers[7] = 1  # it has restarted, and forgotten
    house.actuator._lease.reconciler.doubt()
    assert house.tick(**BLOCK).written == "heat_pump_enabled=False" and device.registers[7] == 0


def test_a_device_that_does_not_take_the_value_raises_an_alarm(rig, device):
    house = rig(on(device), speed=FAST)
    device.ignores = True
    actuation = house.tick_until(lambda: "mismatch" in house.alarms, "the alarm", **BLOCK)
    assert "holding 7 holds 1 in place of 0" in house.alarms["mismatch"]
    assert actuation.setpoints.heat_pump_enabled is None
    device.ignores = False
    house.tick_until(lambda: device.registers[7] == 0 and not house.alarms, "the block", **BLOCK)


def test_a_device_that_is_away_fails_the_stop_and_is_released_when_it_returns(rig, device):
    house = rig(on(device))
    house.tick(**BLOCK)
    device.away = True
    assert house.tick(fails=True).setpoints.heat_pump_enabled is False
    assert house.alarms.keys() == {"write"}
    with pytest.raises(RunError, match="heat_pump_enabled: no answer"):
        house.actuator.close()
    house.start()
    device.away = False
    house.tick()
    assert device.registers[7] == 1


def test_a_register_that_cannot_be_read_is_still_written(rig, device):
    device.write_only = True
    house = rig(on(device))
    assert house.tick(**BLOCK).setpoints.heat_pump_enabled is False
    assert (device.writes, house.alarms) == ([(7, 1), (7, 0)], {})


@pytest.mark.parametrize("step_s", [-3600, 3600])
def test_a_step_of_the_wall_clock_hands_back(rig, device, monkeypatch, step_s):
    house = rig(on(device))
    house.tick(**BLOCK)
    monkeypatch.setattr(
        clock_jumps, "time", SimpleNamespace(monotonic=time.monotonic, time=lambda: time.time() + step_s)
    )
    wait_for(lambda: device.registers[7] == 1, "the release")
    assert house.tick(**BLOCK, late_s=step_s).cause.startswith("Handed back. The clock has jumped.")
    assert device.registers[7] == 1


class Scripted:
    """A place under a made-up clock. `behave` gives what it holds, from the last value written and its age."""

    def __init__(self, monkeypatch, behave, is_switch=False, **keys):
        self.now_s, self.writes_s, self._raw, self._behave = 0.0, [], 0.0, behave
        monkeypatch.setattr(write_loop, "time", SimpleNamespace(monotonic=lambda: self.now_s))
        output = Output(topic="a", format="bare", **keys)
        self.loop = write_loop.WriteLoop(self, TimeScale(900, 1).timing(output, output, is_switch))

    def read(self):
        return self._behave(self._raw, self.now_s - (self.writes_s or [0])[-1])

    def write(self, raw, cause):
        self._raw = raw
        self.writes_s.append(self.now_s)

    def same(self, held, raw):
        return held == raw

    def describe(self, held, raw):
        return ""

    def hold(self, raw, hours):
        """Gives the share of the time for which a fault stood."""
        faults = []
        for self.now_s in range(0, hours * 3600, 5):
            self.loop.aim(raw, is_release=False)
            self.loop.drive("", look=self.now_s % 900 == 0)
            faults.append(self.loop.fault is not None)
        return sum(faults) / len(faults)


@pytest.mark.parametrize(
    ("behave", "keys", "writes", "faulty"),
    [
        (lambda raw, age_s: raw, {}, 1, False),
        (lambda raw, age_s: raw if age_s >= 20 else 0.0, {}, 1, False),  # it is slow to show a write
        (lambda raw, age_s: raw, {"renew_minutes": 4}, 360, False),
        (lambda raw, age_s: None, {}, 7, False),  # it cannot be read: after 1, 2, 4 ... ticks
        (lambda raw, age_s: None, {"min_minutes": 120}, 4, False),
        (lambda raw, age_s: None, {"is_switch": True}, 96, False),
        (lambda raw, age_s: min(raw, 50.0), {}, 12, True),  # it has a limit of its own
        (lambda raw, age_s: raw if age_s < 10 else 0.0, {}, 12, True),  # something else writes there
    ],
)
def test_the_writes_of_a_day_spare_the_flash(monkeypatch, behave, keys, writes, faulty):
    place = Scripted(monkeypatch, behave, **keys)
    assert place.hold(55.0, hours=24) == pytest.approx(float(faulty), abs=0.01)
    assert len(place.writes_s) == writes
