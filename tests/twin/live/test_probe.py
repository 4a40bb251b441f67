from itertools import pairwise

import pytest

from components.devices.profile import kinds
from tests.support.command_line import geotwin, geotwin_json
from tests.support.heat_pumps import stand_in
from tests.support.live import Client
from tests.support.servers import free_port
from twin.live.probe import probe
from twin.live.probe_findings import findings
from twin.site.file import load_site

EXPECTED = {
    "nibe-s": {"heat_pump_electricity": 1.65, "heat_pump_heat": 19690.8, "room": 21.4, "degree_minutes": -100},
    "nibe-f": {"heat_pump_electricity": None, "diverter": 0, "room": None},
    "luxtronik": {"heat_pump_electricity": None, "heat_pump_heat": 7.2, "electricity": 6563.6},
    "thermia-genesis": {"room": None, "electricity": None, "cylinder_top": 48},
    "stiebel-isg": {"heat_pump_electricity": None, "heat_pump_heat": 16035, "room": None},
    "ctc": {"backup_heat": 0, "cylinder": 46},
    "ems-esp": {"heat_pump_electricity": 1.65, "cylinder": 46},
    "sg-ready-relays": {"ground_inlet": 0},
}


def probed(reach, url=None, handles=None):
    site = load_site("nordic-house", reach | {"handles": handles})
    found = probe(site, url, 3)
    return {name: signal.value for name, signal in found.signals.items()}, " ".join(findings(site, found)), found


@pytest.mark.parametrize("kind", kinds())
def test_each_make_is_decoded_at_its_own_pace_and_not_written_to(kind, mosquitto):
    with stand_in(kind, mosquitto.url) as (device, reach):
        values, said, found = probed(reach, mosquitto.url, ["sg_ready" if kind == "sg-ready-relays" else "hot_water_c"])
    expected = {"ground_outlet": 3, "outdoor": -7, "heat_pump_run": 1} | EXPECTED[kind]
    assert {name: values[name] for name in expected} == pytest.approx(expected)
    assert all(sample.raw is not None for samples in found.outputs.values() for sample in samples)
    assert "swapped" not in said and device.written == []
    pause_s = 1 if kind == "ctc" else 0.1
    assert all(later.at - earlier.at > 0.99 * pause_s for earlier, later in pairwise(getattr(device, "requests", ())))


@pytest.mark.parametrize("mark", [32767, 0x8000])
@pytest.mark.parametrize("kind", ["nibe-s", "luxtronik", "thermia-genesis", "stiebel-isg", "ctc"])
def test_a_mark_for_no_value_never_becomes_a_power_a_temperature_or_a_state(kind, mark):
    with stand_in(kind, None) as (device, reach):
        device.words = dict.fromkeys((place for place in device.words if place[0] != "discrete"), mark)
        *_, found = probed(reach | {"device.pause_s": 0})
    assert {name for name, one in found.signals.items() if one.value is not None and not one.is_meter} == set()


@pytest.mark.parametrize(("status", "runs"), [(0, 0), (1, 0), (3, 1), (5, 1), (6, 0), (7, 0)])
def test_a_ctc_that_is_ready_to_start_does_not_run(status, runs):
    with stand_in("ctc", None) as (device, reach):
        device.words["holding", 62017] = status
        assert probed(reach | {"device.pause_s": 0})[0]["heat_pump_run"] == runs


@pytest.mark.parametrize(
    ("changed", "finding"),
    [
        ({10: 0, 11: 30}, "The brine sensors look swapped: ground_inlet is 3.0 K warmer"),
        ({11: 30}, "Check that they are two sensors"),
        ({5: 250}, "supply is colder than return"),
        ({1100: 0}, "said to stand, but draws 1.65 kW"),
        ({26: 0x8000}, 'does not take control. If this machine has no such sensor, put "room" in device.omit'),
        ({1: 700}, "70 degC cannot be true; check its scale"),
        ({3823: 1, 3824: 30000}, "word order"),
    ],
)
def test_what_looks_wrong_is_named(changed, finding):
    with stand_in("nibe-s", None) as (device, reach):
        assert probed(reach | {"device.pause_s": 0})[1] == ""
        device.words |= {("input", address): word for address, word in changed.items()}
        assert finding in probed(reach | {"device.pause_s": 0})[1]


def test_an_offline_bridge_and_a_missing_room_are_named(mosquitto):
    with stand_in("nibe-f", mosquitto.url) as (_, reach), Client(mosquitto.url) as broker:
        broker.send("nibe/availability", b"offline", retain=True)
        said = probed(reach, mosquitto.url, ["hot_water_c"])[1]
    assert "nibe/availability says that the bridge is offline" in said and "signals.room" in said


def test_the_commands(tmp_path):
    assert "None of these profiles has met real hardware" in geotwin("devices", cwd=tmp_path).stdout
    site = ("nordic-house", "--set", "device.kind=nibe-s", "--set", "device.host=127.0.0.1", "--set")
    with stand_in("nibe-s", None) as (device, _):
        assert (
            geotwin_json("probe", *site, f"device.port={device.port}", cwd=tmp_path)["signals"]["room"]["value"] == 21.4
        )
    silent = geotwin("probe", *site, f"device.port={free_port()}", cwd=tmp_path)
    assert silent.returncode == 1 and "menu 7.5.9" in silent.stderr and "no answer from" in silent.stdout
