import logging
import re
import shlex

import pytest

from bus.connection import BrokerAddress
from bus.errors import InputError
from bus.messages.upkeep import Status
from bus.mqtt.codec import dump
from tests.support.command_line import geotwin
from tests.support.latching import RELAY_OUTPUT, RegisterDevice, Relay
from tests.support.live import Client
from tests.support.needs import ROOT
from tests.support.servers import free_port, wait_for
from twin.live.outputs import HandBackError, warn_of_outputs_left_set
from twin.live.release import release
from twin.live.start import run_live
from twin.running.twin import Options
from twin.site.file import load_site

SITE = "helsinki-house"


@pytest.fixture
def device(tmp_path, monkeypatch):
    monkeypatch.setenv("GEOTWIN_CACHE", str(tmp_path / "cache"))
    with RegisterDevice({102: 0}) as device:
        yield device


def site_with(device):
    limit = {"modbus": {"address": 102}, "scale": 100, "release": 900}
    outputs = {"heat_pump_enabled": RELAY_OUTPUT, "backup_limit_kw": limit}
    return load_site(SITE, {"outputs": outputs, "live.modbus.port": device.port})


def test_it_releases_every_output_and_says_which_were_read_back(device, mosquitto):
    with Relay(mosquitto.url, "ON") as relay:
        assert release(site_with(device), mosquitto.url, 10) == {"heat_pump_enabled": False, "backup_limit_kw": True}
        wait_for(lambda: relay.state == "OFF", "the relay")
    assert device.writes == [(102, 900)]


def test_a_broker_that_is_away_fails_it_but_keeps_no_register_set(device):
    with pytest.raises(HandBackError, match=r"failed \(heat_pump_enabled: .*cannot be reached"):
        release(site_with(device), f"mqtt://127.0.0.1:{free_port()}", 0)
    assert device.registers[102] == 900


def test_a_start_that_is_refused_still_releases_what_it_can_reach(device, tmp_path, caplog):
    options = Options(f"mqtt://127.0.0.1:{free_port()}")
    for actuate, writes in ((False, []), (True, [(102, 900)])):
        with pytest.raises(InputError, match="cannot be reached"):
            run_live(site_with(device), tmp_path / "run", options, actuate, None, None)
        assert device.writes == writes
    assert "The hand-back failed (heat_pump_enabled" in caplog.text


def test_it_does_not_fight_a_twin_that_is_in_control(device, mosquitto):
    with Client(mosquitto.url) as twin:
        twin.repeated = {f"geotwin/{SITE}/status": dump(Status(site=SITE, mode="live", actuating=True))}
        with pytest.raises(InputError, match="is in control"):
            release(site_with(device), mosquitto.url, 0)
    assert device.writes == []


def test_the_default_registers_are_not_written_to_a_device_with_a_map_of_its_own(device):
    site = load_site(SITE, {"signals.ground_inlet": {"modbus": {"address": 11}}, "live.modbus.port": device.port})
    with pytest.raises(InputError, match=r"no \[outputs\]"):
        release(site, None, 0)


def test_an_advisory_start_warns_until_the_plant_is_released_and_writes_nothing(device, mosquitto, caplog):
    site, broker = site_with(device), BrokerAddress.parse(mosquitto.url)
    with Relay(mosquitto.url, "ON") as relay, caplog.at_level(logging.WARNING):
        warn_of_outputs_left_set(site, broker)
        assert "not at its release: backup_limit_kw" in caplog.text and "set: heat_pump_enabled" in caplog.text
        assert (relay.commands, device.writes) == ([], [])
        release(site, mosquitto.url, 10)
        caplog.clear()
        warn_of_outputs_left_set(site, broker)
    assert caplog.text == ""


def test_the_units_stop_releases_after_an_actuating_run_only(device, tmp_path):
    unit = (ROOT / "deploy/systemd/geotwin@.service").read_text()
    command, _, option = shlex.split(re.search(r"^ExecStopPost=\S+ (.*)", unit, re.MULTILINE)[1])
    output = "outputs.backup_limit_kw={modbus={address=102},release=900}"
    advisory = f"--influx http://127.0.0.1:1 --set live.modbus.port={device.port} --set={output}"
    for options, writes in ((advisory, []), (f"{advisory} --actuate", [(102, 900)])):
        done = geotwin(command, SITE, option.replace("${GEOTWIN_OPTIONS}", options), cwd=tmp_path)
        assert (done.returncode, device.writes) == (0, writes), done.stderr
