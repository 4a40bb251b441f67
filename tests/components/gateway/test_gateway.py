import tomllib
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta
from unittest import mock

import pytest

from bus.component import Inbox
from bus.connection import BrokerAddress, Connection, Delivery
from bus.errors import InputError
from bus.messages.base import Tick
from bus.messages.live import PlantLink
from components.borefield.fluids import brine_of
from components.devices.modbus import from_words, to_words
from components.gateway.component import Gateway
from components.gateway.layout import live_sensors
from components.gateway.plant_time import PlantClock
from components.signals.settings import Register
from tests.support.live import FIELD, Client
from tests.support.servers import free_port, wait_for
from twin.emulator.modbus_server import ModbusServer
from twin.running import live_parts
from twin.running.specification import Specification, endless_period
from twin.site.file import load_site
from twin.site.model import Site

START = datetime(2100, 1, 1, tzinfo=UTC)


class SetClock(PlantClock):
    minutes = 0.0

    def now_s(self):
        return START.timestamp() + 60 * self.minutes


def site_with(signals, **live):
    return Site.model_validate(
        tomllib.loads(FIELD) | {"name": "a", "step_minutes": 10, "signals": signals, "live": live}
    )


class Rig:
    """A gateway with ticks of ten minutes, on a clock that the test sets."""

    def __init__(self, stack, url, site):
        self.site, self.clock, self._ticks = site, SetClock(1), 0
        self.client = stack.enter_context(Client(url))
        sensors = live_sensors(site, site.signals, site.live)
        connection = Connection(BrokerAddress.parse(url))
        self.gateway = stack.enter_context(closing(Gateway(site, sensors, site.live, self.clock, connection)))
        self._listener = self.gateway._listener
        self.client.repeated = {"plant/a/clock": self.clock.signal()}
        wait_for(lambda: self._listener.simulator_heard_at, "the subscriptions")
        self.client.repeated = {}

    def send(self, minutes, topic, payload):
        self.clock.minutes, before = minutes, self._listener.received + self._listener.unreadable
        self.client.send(topic, str(payload).encode())
        wait_for(lambda: self._listener.received + self._listener.unreadable > before, "the reading")

    def tick(self):
        self._ticks += 1
        tick = Tick(tick=self._ticks, time=START + timedelta(minutes=10 * self._ticks))
        measurements, self.link = self.gateway.step(tick, Inbox.of())
        return measurements


@pytest.fixture
def rig(mosquitto):
    with ExitStack() as stack:
        yield lambda live=None, **signals: Rig(stack, mosquitto.url, site_with(signals, **live or {}))


def test_readings_at_any_pace_become_means_over_time(rig):
    plant = rig(electricity={"topic": "p", "unit": "W"}, room={"topic": "r", "unit": "degF", "offset": 0.5})
    assert plant.gateway.inputs().waiting_for == ("room (r)", "electricity (p)")
    for minutes, watts in ((0, 1000), (8, 5000), (8.5, 5000), (9, 7000)):
        plant.send(minutes, "p", watts)
    assert plant.gateway.inputs().waiting_for == ("room (r)",)
    plant.send(9.5, "r", 68)
    plant.send(11, "p", 0)  # before the tick is called, but after its end
    first, second = plant.tick(), plant.tick()
    assert (first.electricity_kw, first.room_c) == pytest.approx((0.8 + 0.5 + 0.7, 20.5))
    assert (second.electricity_kw, second.room_c) == pytest.approx((0.7, 20.5))


def test_a_reading_stands_until_its_hold_limit_or_its_withdrawal(rig):
    plant = rig(room={"topic": "r", "hold_minutes": 25}, floor={"topic": "f"})
    plant.send(1, "r", 21)
    plant.send(1, "f", 25)
    plant.send(12, "f", "unavailable")
    ticks = [plant.tick() for _ in range(3)]
    assert [(one.room_c, one.floor_c) for one in ticks] == [(21, 25), (21, None), (None, None)]


def test_a_pump_that_reports_only_changes_stands_while_the_plant_is_heard(rig):
    plant = rig(ground_pump={"topic": "pump"}, outdoor={"topic": "air"})
    plant.send(0, "pump", "ON")
    plant.send(50, "air", -5)
    assert [plant.tick().ground_pump_fraction for _ in range(9)] == [1] * 8 + [None]


def test_brine_counts_while_it_flows_and_gives_the_heat(rig):
    plant = rig(
        ground_flow={"topic": "q", "unit": "L/min"}, ground_inlet={"topic": "in"}, ground_outlet={"topic": "out"}
    )
    for minutes, flow, inlet_c, outlet_c in ((0, 0, 15, 15), (5, 30, 1, 4)):
        for topic, value in (("q", flow), ("in", inlet_c), ("out", outlet_c)):
            plant.send(minutes, topic, value)
    tick, brine = plant.tick(), brine_of(plant.site.borefield)
    kw_per_k = 0.5e-3 * brine.density_kg_per_m3 * brine.heat_capacity_j_per_kgk / 1000
    assert (tick.ground_inlet_c, tick.ground_outlet_c, tick.ground_pump_fraction) == pytest.approx((1, 4, 0.5))
    assert tick.ground_heat_kw == pytest.approx(-3 * kw_per_k / 2)


def test_several_outlets_give_their_median(rig):
    plant = rig(ground_outlet=[{"topic": name} for name in "abcd"])
    for topic, value in zip("abc", (4, 5, 30), strict=True):
        plant.send(0, topic, value)
    tick = plant.tick()
    assert (tick.ground_outlet_c, tick.ground_outlets_c) == (5, (4, 5, 30, None))


@pytest.mark.parametrize(
    ("totals", "kwh"),
    [
        ({1: 100, 4: 101, 7: 101.5, 13: 103, 38: 107}, 7),
        ({1: 100, 5: 101, 9: 0, 13: 102, 17: 103}, 3),  # it shows 0 while it restarts
        ({1: 100, 5: 101, 9: 100.9, 13: 101, 17: 102}, 2),  # its last digit flickers
    ],
)
def test_a_meter_loses_and_invents_no_energy(rig, totals, kwh):
    plant = rig(electricity={"topic": "e", "unit": "kWh"})
    plant.send(-3, "e", totals[1])
    for minutes, total in totals.items():
        plant.send(minutes, "e", total)
    powers_kw = [plant.tick().electricity_kw for _ in range(7)]
    assert sum(filter(None, powers_kw)) / 6 == pytest.approx(kwh)


def test_a_meter_is_not_integrated_across_a_gap(rig):
    plant = rig(electricity={"topic": "e", "unit": "kWh"})
    plant.send(1, "e", 100)
    plant.send(95, "e", 500)
    assert not any(plant.tick().electricity_kw for _ in range(12))


@pytest.mark.parametrize("bad", [0.001, 50])
def test_a_meter_that_jumps_back_from_a_bad_reading_books_no_total(rig, bad):
    plant = rig(electricity={"topic": "e", "unit": "kWh"})
    for minutes in range(0, 32, 2):
        plant.send(minutes, "e", bad if minutes == 14 else 100 + minutes / 10)
    assert [plant.tick().electricity_kw for _ in range(3)] == pytest.approx([6, 6, 6])


def test_a_sum_of_meters_goes_on_while_one_is_briefly_unavailable(rig):
    plant = rig(electricity=[{"topic": name, "unit": "kWh"} for name in "ab"])
    powers_kw = []
    for minutes in range(0, 70, 10):
        plant.send(minutes, "a", 100 + minutes / 60)
        plant.send(minutes, "b", "unavailable" if minutes in (20, 30) else 500 + minutes / 30)
        powers_kw += [plant.tick().electricity_kw] if minutes else []
    assert powers_kw == pytest.approx([3] * 6)


def test_what_a_meter_counted_in_missed_ticks_is_not_added_to_the_next(rig):
    plant = rig(electricity={"topic": "e", "unit": "kWh"})
    for minutes in (0, 10):
        plant.send(minutes, "e", 100 + minutes / 10)
    plant.tick()
    plant._ticks += 1
    for minutes in (25, 30, 40):
        plant.send(minutes, "e", 100 + minutes / 10)
    assert [plant.tick().electricity_kw for _ in range(2)] == pytest.approx([6, 6])


def test_an_impossible_or_unreadable_value_is_left_out_and_explained(rig):
    plant = rig(outdoor={"topic": "air"}, room={"topic": "r"})
    for minutes, value in ((0, 2), (4, -127), (5, 2)):
        plant.send(minutes, "air", value)
    plant.send(6, "r", '{"temperature": 21}')
    assert (plant.tick().outdoor_c, plant.link.received, plant.link.unreadable) == (2, 3, 1)
    (alarm,) = plant.link.alarms
    assert (alarm.kind, alarm.signal) == ("unreadable", "room") and "needs a `path`" in alarm.message


def test_registers_of_each_kind_are_polled(rig):
    port = free_port()
    registers = {
        "outdoor": ({"address": 7}, -53, {"scale": 0.1}),
        "room": ({"address": 0, "table": "input", "data_type": "float32", "word_order": "little"}, 21.25, {}),
        "electricity": ({"address": 100, "data_type": "uint32"}, 70_000, {"unit": "W"}),
        "ground_pump": ({"address": 19, "table": "coil"}, 1, {}),
        "floor": ({"address": 8}, -32768, {"scale": 0.001}),
    }
    signals = {name: {"modbus": register, **more} for name, (register, _, more) in registers.items()}
    plant = rig(live={"modbus": {"port": port, "poll_s": 0.02}}, **signals)
    wait_for(lambda: "no answer" in plant.gateway.inputs().waiting_for[0], "the device to be missed")
    with closing(ModbusServer(port)) as device:
        for register, value, _ in registers.values():
            device.set(Register(**register), value)
        plant.clock.minutes, before = 9, plant._listener.received
        wait_for(lambda: plant._listener.received > before + 10, "two polls")
        plant.clock.minutes, before = 10, plant._listener.received
        wait_for(lambda: plant._listener.received > before + 10, "two polls")
    plant.tick()
    tick = plant.tick()
    assert (tick.outdoor_c, tick.room_c, tick.electricity_kw) == pytest.approx((-5.3, 21.25, 70))
    assert (tick.ground_pump_fraction, tick.floor_c) == (1, None)


def test_words_are_in_the_order_of_the_standard():
    big = Register(address=0, data_type="float32")
    assert to_words(big, 1.5) == [0x3FC0, 0] == to_words(big.model_copy(update={"word_order": "little"}), 1.5)[::-1]
    assert from_words(Register(address=0, data_type="int32"), [0xFFFF, 0xFFFE]) == -2


@pytest.mark.parametrize(
    ("signal", "advice"), [({"topic": "a/#"}, "is not one topic"), ({"modbus": {"address": 1}}, "live.modbus")]
)
def test_a_signal_that_cannot_be_reached_is_refused(signal, advice):
    site = site_with({"room": signal})
    with pytest.raises(InputError, match=advice):
        live_sensors(site, site.signals, site.live)


def test_fast_clocks_agree_on_the_later_time_and_a_real_one_is_never_set():
    ahead, behind, real = PlantClock(3600), PlantClock(3600), PlantClock(1)
    ahead.catch_up(START.timestamp())
    ahead.hear(Delivery("", behind.signal()))
    for clock in (behind, real):
        clock.hear(Delivery("", ahead.signal()))
    assert behind.plant_s(2e9) == pytest.approx(ahead.plant_s(2e9), abs=0.01)
    assert behind.now_s() >= START.timestamp()
    assert (real.plant_s(2e9), real.other_speed) == (2e9, 3600)


@pytest.mark.parametrize("build", [live_parts.weather, live_parts.prices])
def test_synthetic_feeds_reach_only_a_simulated_plant(build, tmp_path):
    period = endless_period(900, START.timestamp())
    feed = build(Specification(site=load_site("helsinki-house"), mode="live", period=period, folder=tmp_path))
    stamp = {"tick": 0, "time": period.time_of(0)}
    (real,) = feed.step(Tick(**stamp), Inbox.of(PlantLink(**stamp, ended=START)))
    (trial,) = feed.step(Tick(**stamp), Inbox.of(PlantLink(**stamp, ended=START, simulated=True)))
    assert (real.origin, real.forecast, [alarm.kind for alarm in real.alarms]) == ("", None, ["no-feed"])
    assert trial.origin == "synthetic" and trial.forecast


def test_a_retained_reading_is_named_as_such_until_a_live_one_comes(rig, mosquitto):
    with Client(mosquitto.url) as bridge:
        bridge.send("r", b"21", retain=True)
    plant = rig(room={"topic": "r"}, floor={"topic": "f"})
    wait_for(lambda: plant.gateway.inputs().heard, "the retained reading")
    plant.send(1, "f", 25)
    plant.send(11, "r", 22)
    assert (plant.tick().room_c, plant.link.retained) == (21, ("room",))
    assert (plant.tick().room_c, plant.link.retained) == (pytest.approx(22, abs=0.1), ())


def test_a_restarted_gateway_does_not_take_an_old_reading_again(rig):
    signals = {"room": {"topic": "r", "hold_minutes": 30}, "floor": {"topic": "f", "hold_minutes": 30}}
    before = rig(**signals)
    for topic in "rf":
        before.client.send(topic, b"21", retain=True)
    wait_for(lambda: before.gateway.inputs().heard == 2, "the readings")
    assert [before.tick().room_c for _ in range(9)][-1] is None
    state = before.gateway.save()
    before.client.send("f", b"24", retain=True)  # while no gateway listens
    wait_for(lambda: before._listener.received, "the broker")
    with mock.patch.object(SetClock, "minutes", 91.0):
        after = rig(**signals)
        wait_for(lambda: after.gateway.inputs().heard == 2, "the retained readings")
    after.gateway.load(state)
    after._ticks = 9
    tick = after.tick()
    assert (tick.room_c, tick.floor_c, after.link.retained) == (None, 24, ("floor",))


@pytest.mark.parametrize("offline", [b"offline", b"Offline", b"false", b'{"state": "offline"}'])
def test_a_bridge_that_goes_offline_ends_its_readings(rig, offline):
    plant = rig(room={"topic": "r", "availability_topic": "up"}, floor={"topic": "f"})
    for payload in (b"online", b"", b"\xff"):
        plant.client.send("up", payload)
    plant.send(1, "r", 21)
    assert plant.tick().room_c == 21
    plant.clock.minutes = 11
    plant.client.send("up", offline)
    plant.send(11, "f", 25)
    assert (plant.tick().floor_c, plant.tick().room_c) == (25, None)
    assert "bridge is offline" in plant.gateway.save()["alarms"]["active"][0]["message"]
    plant.send(31, "r", 20)
    assert plant.tick().room_c == 20


def test_what_an_offline_bridge_has_left_on_the_broker_is_no_reading(rig, mosquitto):
    with Client(mosquitto.url) as bridge:
        bridge.send("r", b"21", retain=True)
        bridge.send("up", b"offline", retain=True)
    plant = rig(room={"topic": "r", "availability_topic": "up"}, floor={"topic": "f"})
    plant.send(1, "f", 25)
    assert plant.tick().room_c is None
