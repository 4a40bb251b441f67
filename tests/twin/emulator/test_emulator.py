import json
import threading
from contextlib import closing
from datetime import UTC, datetime

import pytest

from bus.connection import BrokerAddress, Delivery
from bus.messages.measurements import Measurements
from components.devices.modbus import Modbus
from components.devices.profile import bundled, kinds
from components.gateway.layout import live_sensors
from components.signals.settings import Register
from components.supervision.actuator.points import output_points
from tests.support.live import Client
from tests.support.servers import free_port, wait_for
from twin.emulator.receiver import Receiver
from twin.emulator.reporter import Reporter
from twin.emulator.start import posing_as_plant
from twin.live.probe import probe
from twin.running.live_parts import reconciler
from twin.site.file import load_site


def test_it_reports_in_the_sites_own_places_and_units():
    signals = {
        "room": {"topic": "tele/a", "path": "T.room", "unit": "degF"},
        "ground_heat": {"topic": "tele/a", "path": "Power", "unit": "W", "scale": -1},
        "electricity": {"topic": "meter", "unit": "kWh"},
    }
    site = load_site("helsinki-house", {"signals": signals})
    reporter = Reporter(site, live_sensors(site, site.signals, site.live))
    for tick in range(2):
        reporter.take(Measurements(tick=tick, time=datetime.now(UTC), room_c=20, ground_heat_kw=-3, electricity_kw=6))
    sent = {topic: json.loads(payload) for topic, payload in reporter.payloads(is_repeat=False)}
    assert sent == {"tele/a": {"T": {"room": 68}, "Power": 3000}, "meter": 3}


def test_over_modbus_it_reports_and_obeys_while_the_watchdog_counts(mosquitto):
    site = load_site("helsinki-house", {"live.modbus.port": free_port()})
    room = next(signal.modbus for name, signal in live_sensors(site, site.signals, site.live) if name == "room")
    watchdog, tank = (Register(address=address, data_type="float32") for address in (0, 18))
    stop, counts = threading.Event(), iter(range(1, 10**6))
    with (
        posing_as_plant(site, BrokerAddress.parse(mosquitto.url), speed=9000) as plant,
        closing(Modbus(site.live.modbus)) as device,
        Client(mosquitto.url, "plant/+/state") as observer,
    ):
        thread = threading.Thread(target=plant.run, args=(None, stop.is_set))
        thread.start()

        def obeys():
            device.write(watchdog, next(counts))
            return observer.last("plant/helsinki-house/state").get("setpoints")

        try:
            assert wait_for(lambda: device.read(room), "a reading") == pytest.approx(22, abs=5)
            device.write(tank, 61)
            assert wait_for(obeys, "the setpoint") == {"tank_c": 61}
            wait_for(
                lambda: observer.last("plant/helsinki-house/state")["in_control"] == "thermostats", "the take-over"
            )
        finally:
            stop.set()
            thread.join()


@pytest.mark.parametrize("kind", kinds())
def test_it_poses_as_each_make_and_obeys_each_of_its_handles(kind, mosquitto):
    wishes = {"hot_water_c": 55, "room_c": 22, "sg_ready": "boost", "backup_limit_kw": 2, "electric_limit_kw": 3}
    wishes |= {"curve_offset_k": 30, "backup_enabled": False, "heat_pump_enabled": False}
    place = {"port": free_port(), "pause_s": 0, "timeout_s": 20} if bundled(kind).modbus else {}
    address, stop, offered = BrokerAddress.parse(mosquitto.url), threading.Event(), list(bundled(kind).outputs)
    shared = {"sg-ready-relays": "heat_pump_enabled", "thermia-genesis": "room_c", "stiebel-isg": "room_c"}.get(kind)
    handles = [name for name in offered if name != shared]
    site = load_site("nordic-house", {"device": {"kind": kind, **place}, "handles": handles})
    with (
        posing_as_plant(site, address, speed=3000) as plant,
        closing((outputs := reconciler(site, address, speed=3000)).wire),
        Client(mosquitto.url, "plant/+/state") as observer,
    ):
        thread = threading.Thread(target=plant.run, args=(None, stop.is_set))
        thread.start()

        def obeys(wanted):
            outputs.reconcile(wanted, 0, "", look=True)
            return not outputs.pending and observer.last("plant/nordic-house/state").get("setpoints") == wanted

        try:
            wait_for(lambda: obeys({}), "the first report")
            values = {name: one.value for name, one in probe(site, mosquitto.url, 120).signals.items() if one.used}
            assert None not in values.values() and -5 < values["ground_outlet"] < 10
            wanted = outputs.bounded(wishes)
            wait_for(lambda: obeys(wanted), "the setpoints")
            wait_for(lambda: obeys({}), "the release")
        finally:
            stop.set()
            thread.join()


def test_a_posed_relay_opens_by_itself_without_renewal():
    site = load_site("nordic-house", {"device.kind": "sg-ready-relays", "handles": ["sg_ready"]})
    relays = Receiver(*output_points(site, site.outputs, site.live), watchdog_s=10)
    relays.hear(Delivery("sg-ready/command/switch:0", b"on,900"), 0)
    assert [relays.setpoints(now_s).sg_ready for now_s in (600, 900)] == ["blocked", None]
