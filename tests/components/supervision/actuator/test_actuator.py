import json
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from bus.connection import Delivery
from bus.errors import InputError
from bus.messages.control import Setpoints
from bus.messages.measurements import Readings
from components.signals.settings import Register
from components.supervision.actuator import lease
from components.supervision.actuator.interlocks import Interlocks
from components.supervision.actuator.points import output_points
from tests.support.actuator_rig import SET, START, WARM, WATCHDOG
from tests.support.live import Client
from tests.support.servers import free_port, wait_for
from twin.emulator.modbus_server import ModbusServer
from twin.emulator.receiver import Receiver
from twin.site.file import load_site


def test_a_write_is_bounded_expires_names_its_cause_and_is_not_retained(rig, mosquitto):
    house = rig()
    actuation = house.tick(tank_c=200, room_c=5, source="air")
    assert (actuation.written, actuation.cause) == ("source=air, tank_c=70.0, room_c=21.0", "a: Why.")
    assert house.told("tank_c", 1) == [70]
    sent = house.plant.last(SET + "tank_c")
    assert sent["cause"] == "a: Why." and datetime.fromisoformat(sent["expires"]) < datetime.now(UTC) + timedelta(
        hours=1
    )
    with Client(mosquitto.url, "plant/#") as latecomer:
        wait_for(lambda: latecomer.heard, "the watchdog")
        assert {(delivery.topic, delivery.retained) for delivery in latecomer.heard} == {(WATCHDOG, False)}


def test_only_changes_are_written_and_no_sooner_than_allowed(rig):
    house = rig({"outputs.tank_c": {"topic": SET + "tank_c", "min_minutes": 5, "resolution": 0.5}})
    wishes = [50, 50.1, 52, 54, 56, 58, 58.2, None, 50]
    in_force = [house.tick(tank_c=wish, room_c=22).setpoints for wish in wishes]
    assert [one.tank_c for one in in_force] == [50, 50, 50, 50, 50, 58, 58, None, None]
    assert house.told("tank_c", 3) == [50, 58, None]
    assert {one.room_c for one in in_force} == {None}  # it has no output


def test_rest_and_run_times_hold_across_swaps(rig):
    house = rig()
    assert house.tick("a", heat_pump_enabled=False).setpoints.heat_pump_enabled is False
    resting = [house.tick("b", heat_pump_modulation=1, tank_c=60) for _ in range(10)]
    assert [one.setpoints.heat_pump_modulation for one in resting] == [None] * 9 + [1]
    assert resting[0].setpoints.tank_c == 60 and "has to rest" in resting[0].cause
    running = [house.tick("a", heat_pump_enabled=False).setpoints for _ in range(10)]
    assert [one.heat_pump_enabled for one in running] == [None] * 9 + [False]


def test_a_run_that_the_thermostat_began_is_not_cut_short(rig):
    house = rig()
    house.tick(readings=WARM | {"heat_pump_run_fraction": 0.0})
    stops = [house.tick(readings=WARM | {"heat_pump_run_fraction": 1.0}, heat_pump_enabled=False) for _ in range(10)]
    assert [one.setpoints.heat_pump_enabled for one in stops] == [None] * 9 + [False]


@pytest.mark.parametrize(
    ("trouble", "cause"),
    [
        ({"readings": WARM | {"tank_top_c": None}}, "no fresh reading of the tank"),
        ({"readings": WARM | {"room_c": 19.9}}, "room is too cold"),
        ({"readings": WARM | {"tank_top_c": 38.0}}, "tank is too cold"),
        ({"retained": ("ground_outlet",)}, "brine, only a retained one"),
        ({"fails": True}, "Why."),
        ({"late_s": 121}, "too late"),
    ],
)
def test_trouble_hands_the_plant_back_at_once_and_says_why(rig, trouble, cause):
    house = rig()
    house.tick(backup_enabled=False)
    actuation = house.tick(backup_enabled=False, **trouble)
    assert (actuation.setpoints, actuation.written) == (None, "backup_enabled=released")
    assert [(alarm.kind, cause in alarm.message) for alarm in actuation.alarms] == [("hand-back", True)]
    assert [alarm.active for alarm in house.tick(backup_enabled=False).alarms] == [False]
    assert house.told("backup_enabled", 3) == [False, None, False]


def test_the_alarm_names_the_present_cause(rig):
    house = rig()
    house.tick(fails=True)
    assert house.tick(fails=True).alarms == ()
    house.tick(readings=WARM | {"room_c": 19.0})
    assert "room is too cold" in house.alarms["hand-back"]


def test_without_a_room_sensor_the_heating_curve_says_when_the_tank_is_too_cold():
    interlocks = Interlocks(load_site("espoo-campus"), ["tank_top", "outdoor"], cold_margin_k=1)

    def objects(tank_top_c, outdoor_c):
        return (
            interlocks.objection(Readings(tick=0, time=START, tank_top_c=tank_top_c, outdoor_c=outdoor_c)) is not None
        )

    assert not objects(20, outdoor_c=20)
    assert [objects(top_c, outdoor_c=-26) for top_c in (45, 43, 45, 47)] == [False, True, True, False]  # 49 is needed


def test_without_a_next_command_it_hands_back_by_itself_and_the_watchdog_stops(rig, monkeypatch):
    house = rig()
    house.tick(tank_c=60)
    wait_for(lambda: len(set(house.plant.payloads(WATCHDOG))) > 2, "the watchdog")
    later = type("Later", (), {"monotonic": staticmethod(lambda: time.monotonic() + 121)})
    monkeypatch.setattr(lease, "time", later)
    assert house.told("tank_c", 2) == [60, None]
    monkeypatch.undo()
    assert house.tick(fails=True).cause.startswith("Handed back. The last command expired.")
    house.flush()
    assert [one.topic for one in house.plant.heard if one.topic != "ping"][-1] != WATCHDOG


def test_it_hands_back_when_it_stops_and_after_it_was_killed(rig):
    house = rig()
    house.tick(tank_c=60)
    state = json.loads(json.dumps(house.actuator.save()))
    house.actuator.close()
    assert house.told("tank_c", 2) == [60, None]
    house.start()
    house.actuator.load(state)
    assert "tank_c=released" in house.at_start.written
    assert house.tick().setpoints == Setpoints()


def test_setpoints_are_sent_again_after_the_broker_was_away(rig, mosquitto):
    house = rig()
    house.tick(tank_c=60)
    mosquitto.stop()
    wait_for(lambda: "write" in [alarm.kind for alarm in house.tick(tank_c=house._ticks % 2 + 50).alarms], "an alarm")
    mosquitto.start()
    house.tick_until(lambda: not house.alarms, "the write", tank_c=55)
    mosquitto.stop()
    mosquitto.start()
    wait_for(lambda: "tank_c=55.0" in house.tick(tank_c=55).written, "the same write")


def test_bare_values_words_and_registers(rig):
    port = free_port()
    outputs = {
        "tank_c": {"modbus": {"address": 5}, "scale": 10, "release": 550},
        "backup_enabled": {"modbus": {"address": 3, "table": "coil"}, "release": 1},
        "heat_pump_enabled": {"topic": "hp/set", "format": "bare", "words": {"false": "OFF"}, "release": "ON"},
        "watchdog": {"modbus": {"address": 9, "data_type": "uint16"}},
    }
    tank, coil, count = (Register(**outputs[name]["modbus"]) for name in ("tank_c", "backup_enabled", "watchdog"))
    with closing(ModbusServer(port)) as device:
        device.set(coil, 1)
        house = rig({"outputs": outputs | {"watchdog_s": 0.1}, "live.modbus.port": port})
        house.tick(tank_c=48.53, backup_enabled=False, heat_pump_enabled=False)
        assert (device.get(tank), device.get(coil)) == (485, 0)
        wait_for(lambda: device.get(count) > 2, "the watchdog")
        house.actuator.close()
        assert (device.get(tank), device.get(coil)) == (550, 1)
    wait_for(lambda: house.plant.payloads("hp/set") == [b"ON", b"OFF", b"ON"], "both words")


def test_a_watchdog_that_cannot_be_written_raises_an_alarm(rig):
    outputs = {"tank_c": {"topic": SET + "tank_c"}, "watchdog": {"modbus": {"address": 9, "data_type": "uint16"}}}
    house = rig({"outputs": outputs, "live.modbus.port": free_port()})
    (alarm,) = house.tick(tank_c=55).alarms
    assert alarm.kind == "write" and "watchdog: no answer" in alarm.message


@pytest.mark.parametrize(
    ("output", "advice"),
    [
        ({"topic": "a", "format": "bare"}, "give it a `release`"),
        ({"topic": "a/+"}, "is not one topic"),
        ({"modbus": {"address": 1}, "release": 0}, "live.modbus"),
        ({"modbus": {"address": 1, "table": "input"}, "release": 0}, "can be written"),
        ({"topic": "a", "words": {"on": "ON"}}, "no word 'on'"),
        ({"topic": "a", "state_topic": "a"}, "its own writes"),
        ({"topic": "a", "state_topic": "a/#"}, "is not one topic"),
        ({"topic": "a", "state_path": "b"}, "with a `state_topic`"),
        ({"topic": "a", "low": 80}, "leave no value"),
    ],
)
def test_an_unsafe_output_is_refused(output, advice):
    with pytest.raises(InputError, match=advice):
        site = load_site("helsinki-house", {"outputs.tank_c": output})
        output_points(site, site.outputs, site.live)


def test_the_simulated_plant_obeys_only_fresh_setpoints_under_a_counting_watchdog():
    site = load_site("helsinki-house")
    plant = Receiver(*output_points(site, site.outputs, site.live), watchdog_s=10)

    def send(topic, value, now_s, expires_s=1000, retained=False):
        payload = json.dumps({"value": value, "expires": datetime.fromtimestamp(expires_s, UTC).isoformat()})
        plant.hear(Delivery(topic, payload.encode(), retained), now_s)

    send(SET + "tank_c", 60, 1, expires_s=20)
    send(SET + "source", "air", 1)
    send(SET + "room_c", 23, 1, retained=True)
    assert plant.setpoints(2) is None
    send(WATCHDOG, 1, 2)
    assert (plant.setpoints(3), plant.setpoints(21)) == (Setpoints(tank_c=60, source="air"), Setpoints(source="air"))
    send(WATCHDOG, 1, 25)  # it is stuck
    assert plant.setpoints(33) is None


def test_a_cold_cylinder_hands_the_plant_back_until_it_is_warm_again():
    interlocks = Interlocks(load_site("nordic-house"), ["room", "cylinder", "cylinder_top"], cold_margin_k=1)
    readings = [Readings(tick=0, time=START, room_c=21.5, cylinder_c=20, cylinder_top_c=c) for c in (41, 39, 41, 43)]
    assert ["cylinder" in (interlocks.objection(one) or "") for one in readings] == [False, True, True, False]
