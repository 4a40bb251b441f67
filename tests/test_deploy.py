"""What can be checked of `deploy/` without a container engine."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from unittest import mock

import pytest
import typer.main
import yaml

from bus.connection import BrokerAddress, Connection
from bus.errors import InputError
from bus.messages.catalogue import MESSAGE_TYPES
from tests.support.latching import RELAY_OUTPUT, RELAY_STATE, Relay
from tests.support.live import Client, ShippedMosquitto
from tests.support.needs import ROOT, program
from tests.support.servers import wait_for
from twin.cli.main import command_line
from twin.live.acl import acl_text
from twin.running.assembly import Assembly
from twin.running.live_parts import reconciler
from twin.running.specification import Specification, endless_period
from twin.site.file import load_site

DEPLOY = ROOT / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with ShippedMosquitto(tmp_path_factory.mktemp("broker")) as server:
        yield server


def parsed(line):
    name, *arguments = shlex.split(re.sub(r"\$\{?GEOTWIN_OPTIONS\S*", "", line))
    return typer.main.get_command(command_line(name)).commands[name].make_context(name, arguments).params


def connect(url, env):
    with mock.patch.dict(os.environ, env):
        Connection(BrokerAddress.parse(url)).close()


def test_compose_has_a_service_for_each_component(tmp_path):
    sites = [load_site(name, {"shadow": ["economic"]}) for name in ("helsinki-house", "nordic-house")]
    live = {"mode": "live", "period": endless_period(900, 0), "folder": tmp_path, "actuate": True}
    needed = {name for site in sites for name in Assembly(Specification(site=site, **live)).components()}
    served = {parsed(one["command"])["name"] for one in SERVICES.values() if one.get("command", "").startswith("comp")}
    assert served == set(parsed(SERVICES["twin"]["command"])["external"])
    assert served == needed - {"controller-economic"}


def test_the_image_is_built_once_and_never_pulled():
    ours = [one for one in SERVICES.values() if one["image"] == "geotwin:local"]
    assert [("build" in one, one["pull_policy"]) for one in ours] == [(True, "build")] + [(False, "never")] * (
        len(ours) - 1
    )


def test_the_broker_starts_after_the_sites_topics_are_listed():
    written = Path(parsed(SERVICES["acl"]["command"])["out"])
    assert f"acl:{written.parent}" in SERVICES["acl"]["volumes"] and "acl:/acl:ro" in SERVICES["mosquitto"]["volumes"]
    assert (
        SERVICES["mosquitto"]["entrypoint"][-1] == f"/acl/{written.name}"
        and "acl" in SERVICES["mosquitto"]["depends_on"]
    )


def test_on_ones_own_broker_one_container_runs_the_twin():
    (only,) = yaml.safe_load((DEPLOY / "own-broker/compose.yaml").read_text())["services"].values()
    assert parsed(only["command"])["site"] == "/site/site.toml"
    assert (DEPLOY / "own-broker" / only["build"]["context"] / only["build"]["dockerfile"]).is_file()


@pytest.mark.parametrize("role", ["twin", "actuator"])
def test_the_acl_follows_the_sites_outputs_and_no_further(tmp_path, role):
    relay = RELAY_OUTPUT | {"state_topic": RELAY_STATE}
    site = load_site("helsinki-house", {"outputs.heat_pump_enabled": relay})
    other = load_site("helsinki-house", {"outputs.heat_pump_enabled": relay | {"topic": "relay/other/set"}})
    with ShippedMosquitto(tmp_path, site_acl=acl_text(site) + "user plant\ntopic readwrite relay/ping\n") as broker:
        with mock.patch.dict(os.environ, broker.role("plant")):
            relay = Relay(broker.url, state="ON")
            relay.plug_in()
        with mock.patch.dict(os.environ, broker.role(role)):
            with closing((listed := reconciler(site, BrokerAddress.parse(broker.url))).wire):
                assert (listed.release("", 120), relay.state) == ({}, "OFF")
            with closing((unlisted := reconciler(other, BrokerAddress.parse(broker.url))).wire):
                assert "refuses writes" in unlisted.release("", 0)["heat_pump_enabled"]
        relay.unplug()


def test_one_account_gets_a_devices_topics():
    site = load_site("helsinki-house", {"device.kind": "ems-esp", "handles": ["hot_water_c"]})
    assert acl_text(site, "me").splitlines() == [
        "user me",
        "topic readwrite geotwin/helsinki-house/#",
        "topic read ems-esp/boiler_data",
        "topic read ems-esp/status",
        "topic read plant/helsinki-house/clock",
        "topic read homeassistant/status",
        "topic write ems-esp/boiler/dhw/seltemp",
        "topic write homeassistant/device/geotwin_helsinki-house/config",
    ]


def test_every_password_is_made_by_setup_and_none_has_a_default(broker):
    text = (DEPLOY / "compose.yaml").read_text()
    needed = set(re.findall(r"\$\{(\w+_PASSWORD):\?", text))
    assert needed == {name for name, secret in broker.secrets.items() if len(secret) >= 32}
    assert all(":?" in line for line in text.splitlines() if "PASSWORD" in line)
    assert len(set(broker.secrets.values())) == len(broker.secrets)
    assert (broker.folder / ".env").stat().st_mode & 0o077 == 0


def test_the_broker_refuses_strangers(broker):
    own = broker.role("operator")
    connect(broker.url, own)
    for changed, advice in (
        ({"GEOTWIN_MQTT_USERNAME": ""}, "it refused us"),
        ({"GEOTWIN_MQTT_PASSWORD": "wrong"}, "it refused us"),
        ({"GEOTWIN_MQTT_CA": ""}, "TLS failed"),
    ):
        with pytest.raises(InputError, match=advice):
            connect(broker.url, own | changed)


def test_each_role_writes_only_its_own_topics(broker):
    ticks = [f"geotwin/a/{topic}{'/x' * (topic in ('proposal', 'savings'))}" for topic in MESSAGE_TYPES]
    special = {
        "arbiter": {"geotwin/a/command"},
        "gateway": {"geotwin/a/measurements", "geotwin/a/link"},
        "actuator": {"geotwin/a/actuation", "plant/a/set/tank_c", "plant/a/watchdog"},
        "plant": {"plant/a/sensor/room"},
        "operator": {"geotwin/a/swap", "geotwin/a/acknowledge"},
        "homeassistant": {"geotwin/a/home-assistant/controller/set"},
    }
    allowed = special | {"component": set(ticks).difference(["geotwin/a/truth"], *special.values())}
    topics = {*ticks, "geotwin/a/tick", "geotwin/a/order/tank"}.union(*special.values())
    with Client(broker.url, "geotwin/#", "plant/#", env=broker.role("twin")) as twin:
        twin.repeated = {"geotwin/ping": b""}
        wait_for(lambda: twin.heard, "the subscription")
        for role, own in allowed.items():
            with Client(broker.url, env=broker.role(role)) as client:
                for topic in sorted(topics, key=own.__contains__):  # what must not come is sent first
                    client.send(topic, role.encode())

                def came(role=role):
                    return {delivery.topic for delivery in list(twin.heard) if delivery.payload == role.encode()}

                wait_for(lambda own=own: came() >= own, role)
                assert came() == own


def test_a_broker_may_ask_for_client_certificates(tmp_path):
    with ShippedMosquitto(tmp_path, client_certificates=True) as broker:
        request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=a -CA ca.crt -CAkey ca.key"
        subprocess.run(
            [program("openssl"), *request.split(), "-keyout", "a.key", "-out", "a.crt"], cwd=tmp_path / "tls"
        )
        own = {"GEOTWIN_MQTT_CERT": str(tmp_path / "tls/a.crt"), "GEOTWIN_MQTT_KEY": str(tmp_path / "tls/a.key")}
        connect(broker.url, broker.role("twin") | own)
        with pytest.raises(InputError, match="GEOTWIN_MQTT_C"):
            connect(broker.url, broker.role("twin"))


@pytest.mark.parametrize("unit", sorted((DEPLOY / "systemd").iterdir()), ids=lambda path: path.name)
def test_the_units_run_real_commands(unit, tmp_path):
    text = unit.read_text()
    assert parsed(re.search(r"^ExecStart=\S+ (.*)", text, re.MULTILINE)[1])["site"]
    if analyze := shutil.which("systemd-analyze"):
        instance = tmp_path / unit.name.replace("@", "@a")
        instance.write_text(text.replace("/opt/geotwin/bin/geotwin", sys.executable))
        verdict = subprocess.run([analyze, "verify", instance], capture_output=True, text=True)
        assert verdict.returncode == 0 and instance.name not in verdict.stderr, verdict.stderr


def test_the_files_that_compose_names_exist(broker, tmp_path):
    sources = {volume.partition(":")[0] for one in SERVICES.values() for volume in one.get("volumes", ())}
    for source in map(Path, (source for source in sources if source.startswith("./") and source != "./site")):
        assert (DEPLOY / source).exists() or (broker.folder / source).exists()
    copied = re.findall(r"^COPY ((?!--).*) \S+$", (DEPLOY / "Containerfile").read_text(), re.MULTILINE)
    assert all((ROOT / name).exists() for line in copied for name in line.split())
    for tool in (["docker", "compose"], ["docker-compose"]):
        if shutil.which(tool[0]) and subprocess.run([*tool, "version"], capture_output=True).returncode == 0:
            for compose in DEPLOY.rglob("compose.yaml"):
                files = ("--file", compose, "--env-file", broker.folder / ".env")
                verdict = subprocess.run([*tool, *files, "config", "--quiet"], capture_output=True, text=True)
                assert verdict.returncode == 0, verdict.stderr
