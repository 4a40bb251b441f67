"""Writes as heat pumps need them, through their profiles, on a device that has no other registers."""

import shutil
from contextlib import ExitStack, closing

import pytest

from bus.connection import BrokerAddress
from bus.errors import InputError
from components.supervision.actuator import owner
from components.supervision.actuator.memory import state_folder
from tests.support.bacnet_device import PlantController
from tests.support.heat_pumps import stand_in
from tests.support.live import Client
from tests.support.modbus_device import FussyDevice
from tests.support.servers import wait_for
from twin.running.live_parts import reconciler
from twin.site.file import load_site


class Steered:
    """A reconciler on a device. `restart` is a kill: nothing is released, and a new one begins."""

    def __init__(self, stack, kind, handles, holding, speed=1.0, **more):
        self.device = stack.enter_context(FussyDevice({("holding", key): word for key, word in holding.items()}))
        given = {"kind": kind, "port": self.device.port, "pause_s": 0, "timeout_s": 20, **more}
        self._site, self._speed = load_site("helsinki-house", {"device": given, "handles": handles}), speed
        self._now_s = 0
        self.restart()

    def restart(self):
        self.outputs = reconciler(self._site, None, self._speed)

    def want(self, is_in_control=True, **values):
        """Gives the writes of one pass, in order."""
        self._now_s += 3600
        self.device.written = []
        self.outputs.reconcile(
            self.outputs.bounded(dict.fromkeys(self.outputs.handles) | values), self._now_s, "", True, is_in_control
        )
        return self.device.written

    def panel(self, address, word):
        self.device.words["holding", address] = word


@pytest.fixture
def steered():
    with ExitStack() as stack:
        yield lambda *arguments, **more: Steered(stack, *arguments, **more)


def test_a_start_finds_nothing_to_write(steered):
    pump = steered("nibe-s", ["curve_offset_k", "hot_water_c"], {30: -2, 59: 430, 63: 490})
    assert pump.want() == [] and not pump.outputs.pending


def test_an_offset_counts_from_the_owners_within_the_devices_range(steered):
    pump = steered("nibe-s", ["curve_offset_k"], {30: 8})
    assert [pump.want(curve_offset_k=k) for k in (-5, -4.1, 30, 0, None)] == [[(30, 6)], [], [(30, 10)], [(30, 8)], []]
    assert pump.outputs.bounded({"curve_offset_k": 30}) == {"curve_offset_k": 7.5}


def test_a_start_temperature_keeps_its_distance_and_never_passes_the_stop(steered):
    pump = steered("nibe-s", ["hot_water_c"], {59: 500, 63: 520}, outputs={"hot_water_c": {"low": 40}})
    assert pump.want(hot_water_c=58) == [(63, 580), (59, 560)]
    assert pump.want(hot_water_c=45) == [(59, 430), (63, 450)]
    assert pump.want() == [(63, 520), (59, 500)]
    pump.want(hot_water_c=58)
    assert pump.want() == [(59, 500), (63, 520)]


def test_a_mode_begins_after_its_value_and_ends_before_it_and_both_return_after_a_restart(steered):
    pump = steered("luxtronik", ["curve_offset_k"], {10000: 0, 10002: 0}, speed=1e9)
    assert [pump.want(curve_offset_k=-3) for _ in range(2)] == [[(10002, -30), (10000, 2)], []]
    pump.panel(10000, 0), pump.panel(10002, 0)
    assert pump.want(curve_offset_k=-3) == [(10002, -30), (10000, 2)]
    assert pump.want() == [(10000, 0), (10002, 0)]


def test_no_mode_is_set_for_a_value_that_was_refused(steered):
    pump = steered("luxtronik", ["curve_offset_k"], {10000: 0})
    assert pump.want(curve_offset_k=-3) == [] and pump.outputs.faults["curve_offset_k"].kind == "write"


def test_two_inputs_are_never_both_closed_and_their_switch_is_written_once(steered):
    pump = steered("stiebel-isg", ["sg_ready"], {4000: 0, 4001: 0, 4002: 0})
    assert pump.want(sg_ready="boost") == [(4000, 1), (4001, 1)]
    assert pump.want(sg_ready="blocked") == [(4001, 0), (4002, 1)]
    assert pump.want(sg_ready="boost") == [(4002, 0), (4001, 1)]
    assert pump.want() == [(4001, 0)]
    assert pump.want(is_in_control=False) == [(4000, 0)]


def test_a_register_that_lapses_is_renewed_until_its_release(steered):
    pump = steered("ctc", ["sg_ready"], {1100: 0}, speed=1e9)
    assert [pump.want(sg_ready="blocked") for _ in range(3)] == [[(1100, 64)]] * 3
    assert [pump.want() for _ in range(2)] == [[(1100, 0)], []]


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_change_on_the_panel_is_what_a_release_restores(steered, is_killed):
    pump = steered("nibe-s", ["curve_offset_k", "hot_water_c"], {30: 1, 59: 450, 63: 500}, speed=1e9)
    assert [len(pump.want(curve_offset_k=5, hot_water_c=56)) for _ in range(2)] == [3, 0]
    pump.panel(63, 530)
    if is_killed:
        pump.restart()
    else:
        assert pump.want(curve_offset_k=5, hot_water_c=56) == [(63, 560), (59, 480)]
    pump.want()
    assert [pump.device.signed("holding", address) for address in (30, 59, 63)] == [1, 450, 530]


def test_a_value_that_the_device_limited_is_not_taken_for_the_owners(steered):
    pump = steered("ctc", ["hot_water_c"], {61501: 500})
    pump.device.on_request = lambda: pump.panel(61501, min(pump.device.words["holding", 61501], 550))
    pump.want(hot_water_c=60)
    pump.restart()
    assert pump.want() == [(61501, 500)]


def test_a_write_that_shows_late_is_not_taken_for_the_owners(steered, monkeypatch):
    monkeypatch.setattr(owner, "ALTERED_WITHIN_S", 0)
    pump = steered("ctc", ["hot_water_c"], {61501: 500})
    pump.device.on_request = lambda: pump.panel(61501, 500)
    pump.want(hot_water_c=60)
    pump.device.on_request = lambda: None
    pump.panel(61501, 600)
    pump.restart()
    assert pump.want() == [(61501, 500)]


@pytest.mark.parametrize(("word", "reason"), [(0x8000, "cannot be read"), (500, "cannot be kept")])
def test_nothing_is_written_that_could_not_be_restored(steered, word, reason):
    if word == 500:
        state_folder().write_text("a file where the folder should be")
    pump = steered("ctc", ["hot_water_c"], {61501: word})
    assert pump.want(hot_water_c=58) == [] and reason in pump.outputs.faults["hot_water_c"].text


def test_a_release_does_not_need_the_disk(steered):
    pump = steered("ctc", ["hot_water_c"], {61501: 500})
    pump.want(hot_water_c=58)
    shutil.rmtree(state_folder())
    state_folder().write_text("")
    assert pump.want() == [(61501, 500)]


def test_flash_has_a_daily_budget_across_restarts_and_then_the_owners_setting_stands(steered, monkeypatch):
    pump = steered("nibe-s", ["curve_offset_k"], {30: 0}, outputs={"curve_offset_k": {"writes_per_day": 4}})
    writes = []
    for step in range(10):
        writes += pump.want(curve_offset_k=(5, -5)[step % 2])
        if step == 2:
            pump.restart()
    assert [word for _, word in writes] == [2, -2, 2, -2, 0]
    assert (pump.outputs.faults["curve_offset_k"].kind, pump.outputs.in_force) == ("flash", {})
    pump._speed = 1e9  # a day has passed
    pump.restart()
    assert pump.want(curve_offset_k=5) == [(30, 2)] and not pump.outputs.faults


def test_a_spent_budget_raises_an_alarm(rig):
    with FussyDevice({("holding", 30): 0}) as device:
        pump = {
            "kind": "nibe-s",
            "port": device.port,
            "pause_s": 0,
            "outputs": {"curve_offset_k": {"writes_per_day": 1}},
        }
        house = rig({"device": pump, "handles": ["curve_offset_k"]})
        house.tick_until(lambda: device.written, "the offset", curve_offset_k=5)
        house.tick_until(lambda: "flash" in house.alarms, "the alarm", curve_offset_k=-5)
    assert device.written == [(30, 2), (30, 0)]


def test_a_release_on_mqtt_first_hears_what_the_owner_set_while_the_twin_was_dead(mosquitto):
    with stand_in("ems-esp", mosquitto.url) as (device, reach):
        site = load_site("nordic-house", reach | {"handles": ["hot_water_c"]})
        with closing((killed := reconciler(site, BrokerAddress.parse(mosquitto.url))).wire):
            wait_for(lambda: killed.reconcile({"hot_water_c": 56}, 0, "") is not None and killed.in_force, "the write")
        device.settings["ems-esp/boiler/dhw/seltemp"], device.written = 52, []
        with Client(mosquitto.url, "ems-esp/boiler_data") as observer:
            wait_for(lambda: observer.last("ems-esp/boiler_data").get("dhw", {}).get("seltemp") == 52, "its report")
        with closing((restarted := reconciler(site, BrokerAddress.parse(mosquitto.url))).wire):
            assert (restarted.release("", 120), device.written) == ({}, [])


def test_two_handles_cannot_share_one_setting(steered):
    with pytest.raises(InputError, match="same place"):
        steered("thermia-genesis", ["curve_offset_k", "room_c"], {})


def test_a_bacnet_output_is_commanded_and_relinquished():
    with PlantController() as device:
        site = load_site(
            "helsinki-house",
            {
                "live.bacnet_devices.plant": {"host": "127.0.0.1", "port": device.port, "timeout_s": 20},
                "outputs.tank_c": {"bacnet": {"device": "plant", "object": "analog-output,1", "priority": 10}},
            },
        )
        with closing((killed := reconciler(site, None)).wire):
            assert killed.reconcile({"tank_c": 55.1}, 0, "") == ["tank_c=55.1"] and killed.in_force == {"tank_c": 55.1}
        assert device.setpoint.priorityArray[9].real == pytest.approx(55.1)
        with closing((restarted := reconciler(site, None)).wire):
            assert restarted.release("", 20) == {} and restarted.survey() == {"tank_c": True}
        assert device.setpoint.presentValue == 50
