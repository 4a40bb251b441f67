"""`plant` and `run --actuate` on the broker as it is shipped: with TLS, passwords and an ACL for each role.

A house is dear to start, so one twin lives through all the scenes, and the tests then look at what happened.
"""

import json
import re
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest

import twin
from components.recorder.influx_client import Influx
from tests.support.campaign import run_campaign
from tests.support.command_line import running
from tests.support.live import COLD_HOUSE, Client, ShippedMosquitto, Watch, influx_differences, lost_ticks, query
from tests.support.needs import ROOT
from tests.support.servers import InfluxDB

SITE = "helsinki-house"
STATE, CHOICE = f"plant/{SITE}/state", f"geotwin/{SITE}/home-assistant/controller/set"
CONFIG, SHOWN = f"homeassistant/device/geotwin_{SITE}/config", f"geotwin/{SITE}/home-assistant/state"


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    folder = tmp_path_factory.mktemp("house")
    with ExitStack() as stack:
        broker = stack.enter_context(ShippedMosquitto(folder / "broker"))
        influxdb = stack.enter_context(InfluxDB(folder / "influxdb"))

        def client(role, *topics):
            return stack.enter_context(Client(broker.url, *topics, env=broker.role(role)))

        def start(command, role, *options):
            shared = (SITE, "--broker", broker.url, "--speed", 1800, *COLD_HOUSE)
            return stack.enter_context(running(command, *shared, *options, cwd=folder, env=broker.role(role)))

        seen = SimpleNamespace(folder=folder / "run", secrets=broker.secrets, influx=influxdb.url)
        operator, assistant = client("operator", "plant/#"), client("homeassistant", CONFIG, f"geotwin/{SITE}/#")
        assistant.send(CHOICE, b"qualitative", retain=True)
        plant = start("plant", "plant", "--json")
        options = ("--actuate", "--shadow", "qualitative", "--out", "run", "--influx", influxdb.url, "--no-dashboard")
        run = start("run", "twin", *options)
        watch = Watch(run, SITE, broker.url, broker.role("operator"))

        run.wait_for(lambda: "retained" in run.said and assistant.last(CONFIG), "Home Assistant's part")
        seen.first_controller = watch.ticks_more(4).controller
        assistant.send(CHOICE, b"", retain=True)
        assistant.send(CHOICE, b"qualitative")
        seen.obeyed = run.wait_for(lambda: operator.last(STATE).get("setpoints"), "the plant to obey")
        watch.swap("conventional")
        run.wait_for(lambda: operator.last(STATE) == {"in_control": "twin", "setpoints": {}}, "the plant's release")
        watch.swap("qualitative")
        seen.quiet_ticks = watch.ticks_more(10).ticks
        # The heat pump may rest for hours at first, by the time of day and its prices.
        run.wait_for(lambda: (assistant.last(SHOWN).get("borefield_wall_c") or 7) < 7, "the ground to be worked")
        seen.config, seen.shown = assistant.last(CONFIG), assistant.last(SHOWN)

        seen.faults = run_campaign(watch, broker, influxdb, [client("twin"), client("plant")], seed=1)
        run.wait_for(lambda: operator.last(STATE).get("setpoints"), "the plant to obey again")
        seen.survivors, seen.exit_status = run.interrupt(), run.process.returncode
        plant.wait_for(lambda: operator.last(STATE)["in_control"] == "thermostats", "the thermostats")
        plant.interrupt()
        seen.plant, seen.said = json.loads(plant.said[plant.said.index("{") :]), run.said + plant.said
        seen.writes = {one.topic: json.loads(one.payload) for one in operator.heard if b"cause" in one.payload}
        yield seen


def test_the_plant_obeys_the_chosen_controller_and_is_handed_back(story):
    assert story.first_controller == "conventional"  # the retained choice was refused
    assert story.obeyed and story.plant["ticks_obeyed"] > 0
    assert (story.exit_status, story.survivors) == (0, []) and "Traceback" not in story.said
    last = [write for topic, write in story.writes.items() if "/set/" in topic]
    assert {write["value"] for write in last} == {None}
    assert any("stopping" in write["cause"] for write in last)


def test_swaps_and_writes_are_recorded_with_their_causes(story):
    swaps = query(story.folder, "SELECT signal, message FROM events WHERE type = 'swap'")
    assert swaps == [
        ("qualitative", "asked for in Home Assistant"),
        ("conventional", "a test"),
        ("qualitative", "a test"),
    ]
    causes = query(story.folder, """SELECT "actuation.cause" FROM series WHERE "actuation.written" != ''""")
    assert causes and all(cause for (cause,) in causes)


def test_the_faults_lose_no_tick_and_leave_the_room_warm(story):
    restarted = {name for (name,) in query(story.folder, "SELECT signal FROM events WHERE type = 'restart'")}
    assert restarted == set(story.faults) - {"broker", "influxdb", "rubbish"}
    assert lost_ticks(story.folder) == 0
    assert influx_differences(story.folder, story.influx) == []
    assert story.plant["room_min_c"] > 20.5  # the plant's own thermostat lets it fall to 20.8 °C
    assert story.plant["discomfort_kh"] < 0.05 * story.plant["ticks"] / 4


def test_a_replay_gives_the_same_estimates(story):
    live = twin.open_run(story.folder).series().iloc[: story.quiet_ticks]
    again = twin.replay(SITE, story.folder).series().iloc[: story.quiet_ticks]
    estimates = [name for name in live if name.startswith(("borefield.", "tank.", "heat-pump."))]
    assert len(estimates) > 10 and live[estimates].dropna(axis=1, how="all").equals(
        again[estimates].dropna(axis=1, how="all")
    )


def test_home_assistant_is_told_what_it_needs(story):
    entities = story.config["components"]
    assert story.config["device"]["identifiers"] and story.config["origin"]["name"]
    assert len({entity["unique_id"] for entity in entities.values()}) == len(entities)
    assert {"conventional", "qualitative"} <= set(entities["controller"]["options"])
    assert {re.search(r"value_json\.(\w+)", one["value_template"])[1] for one in entities.values()} == set(story.shown)
    assert story.shown["borefield_wall_c"] < 7 and story.shown["controller"] in entities["controller"]["options"]


def test_grafanas_queries_find_the_run(story):
    dashboard = json.loads((ROOT / "deploy/grafana/dashboards/geotwin.json").read_text())
    queries = [target["query"] for panel in dashboard["panels"] for target in panel["targets"]]
    queries += [variable["query"] for variable in dashboard["templating"]["list"]]
    ((first_s, last_s),) = query(story.folder, "SELECT min(time), max(time) FROM series")
    macros = {"$site": SITE, "$timeFilter": f"time >= {first_s:.0f}s AND time <= {last_s:.0f}s", "$__interval": "1h"}
    with closing(Influx(story.influx, "geotwin")) as influx:
        for text in queries:
            series = influx.query(re.sub(r"\$\w+", lambda found: macros[found[0]], text))
            columns = zip(*(row for one in series for row in one["values"]), strict=True)
            assert series and all(set(column) != {None} for column in columns), text


def test_no_secret_reaches_a_log_or_the_folder(story):
    written = story.said.encode() + b"".join(path.read_bytes() for path in story.folder.iterdir() if path.is_file())
    assert not [name for name, secret in story.secrets.items() if secret and secret.encode() in written]
