import pytest

from bus.errors import InputError
from components.devices.profile import PROFILES, bundled, kinds
from components.gateway.layout import live_sensors
from components.supervision.actuator.points import output_points
from twin.live.start import run_live
from twin.running.site_check import check_site
from twin.running.twin import Options
from twin.site.file import BUNDLED, load_site, with_overrides
from twin.site.model import Site


def site_with(device, **more):
    return load_site("helsinki-house", {"device": device, **more})


def sensors_of(site):
    return dict(live_sensors(site, site.signals, site.live))


def test_the_kinds_are_those_of_the_manual():
    modbus, mqtt = "ctc luxtronik nibe-s stiebel-isg thermia-genesis", "ems-esp nibe-f sg-ready-relays"
    assert set(kinds()) == set(f"{modbus} {mqtt}".split())


@pytest.mark.parametrize("kind", kinds())
def test_every_signal_and_handle_of_a_profile_is_valid_and_has_a_source(kind):
    profile = bundled(kind)
    assert profile.source and profile.setup
    for handle in profile.outputs:
        site = site_with({"kind": kind, "add": profile.optional}, handles=[handle])
        points, watchdog = output_points(site, site.outputs, site.live)
        assert ([point.name for point in points], watchdog) == ([handle], None)
    assert not profile.signals or sensors_of(site).keys() == profile.signals.keys()


def test_the_sites_own_entries_go_first_and_a_logs_column_keeps_the_live_sensor():
    own = {"room": {"topic": "tele/room"}, "ground_inlet": {"column": "BT11", "offset": 0.2}}
    relay = {"topic": "relay", "format": "bare", "release": "normal"}
    site = site_with({"kind": "nibe-s"}, signals=own, outputs={"sg_ready": relay}, handles=["sg_ready", "hot_water_c"])
    sensors = sensors_of(site)
    assert (sensors["room"].topic, sensors["ground_inlet"].modbus.address, sensors["ground_inlet"].offset) == (
        "tele/room",
        11,
        0.2,
    )
    assert (site.signals.ground_inlet.scale, site.outputs.sg_ready.topic, site.outputs.hot_water_c.modbus.address) == (
        1,
        "relay",
        63,
    )


def test_an_override_reaches_all_that_the_device_gave_and_survives_saving():
    site = site_with({"kind": "ctc", "host": "127.0.0.2"}, handles=["room_c"], **{"live.modbus.port": 1502})
    moved = with_overrides(site, {"device.port": 5020, "device.pause_s": 0.5, "handles": ["hot_water_c"]})
    for one in (moved, Site.model_validate_json(moved.model_dump_json(exclude_unset=True))):
        device = one.live.device_of(sensors_of(one)["outdoor"].point)
        assert (device.place, device.pause_s, device.timeout_s) == ("127.0.0.2:5020", 0.5, 10)
        assert ([name for name, _ in one.outputs.setpoints()], one.live.modbus.port) == (["hot_water_c"], 1502)
    assert not dict(with_overrides(site, {"device": None, "handles": None}).outputs.setpoints())


def test_a_profile_of_ones_own_is_found_beside_the_site_and_is_not_needed_afterwards(tmp_path):
    text = (PROFILES / "nibe-s.toml").read_text(encoding="utf-8")
    (tmp_path / "mine.toml").write_text(text.replace("address = 10 ", "address = 77 "), encoding="utf-16")
    (path := tmp_path / "site.toml").write_bytes(
        (BUNDLED / "helsinki-house.toml").read_bytes() + b'[device]\nfile = "mine.toml"'
    )
    site = load_site(path)
    (tmp_path / "mine.toml").write_text(text.replace("title", "titel"), encoding="utf-8")
    for kept in (
        with_overrides(site, {"device.port": 1}),
        Site.model_validate_json(site.model_dump_json(exclude_unset=True)),
    ):
        assert str(sensors_of(kept)["ground_outlet"].point) == "mine input 77"
    with pytest.raises(InputError, match=r"(?s)mine.toml.*Did you mean title"):
        load_site(path)
    assert (
        sensors_of(with_overrides(site, {"device.file": str(PROFILES / "ctc.toml")}))["outdoor"].modbus.address == 62000
    )


def test_without_handles_no_register_of_the_heat_pump_is_an_output(tmp_path):
    site = site_with({"kind": "nibe-s"})
    points, watchdog = output_points(site, site.outputs, site.live)
    assert not any(point.output.point for point in (*points, watchdog))
    with pytest.raises(InputError, match=r"names no handles.*curve_offset_k"):
        run_live(site, tmp_path, Options("embedded"), True, None, 1)


@pytest.mark.parametrize(
    ("device", "handles", "advice"),
    [
        ({"kind": "nibe_s"}, None, "Did you mean nibe-s"),
        ({"host": "127.0.0.1"}, None, "give either `kind`"),
        ({"kind": "nibe-f"}, ["sg_ready"], "nibe-f has no sg_ready. It offers curve_offset_k"),
        ({"kind": "nibe-f", "host": "127.0.0.1"}, None, "device.host: nibe-f is reached over MQTT"),
        ({"kind": "nibe-f", "topic": "a/#"}, None, "is not one topic"),
        ({"kind": "nibe-f", "outputs": {"room_c": {"release": "Owner"}}}, ["room_c"], 'exactly "owner"'),
        ({"kind": "ctc", "omit": ["room"]}, None, "device.omit: ctc has no 'room'"),
        ({"kind": "ctc", "signals": {"outdoor": {"scal": 1}}}, None, "signals.outdoor.scal: unknown key"),
    ],
)
def test_a_mistake_is_named_with_its_fix(device, handles, advice):
    with pytest.raises(InputError, match=advice):
        check_site(site_with(device, **({"handles": handles} if handles else {})))
