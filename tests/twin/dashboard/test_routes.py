import csv
import io
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import httpx
import numpy as np
import pytest

from bus.messages.control import Command
from bus.messages.upkeep import Health, Status
from tests.support.command_line import refusal, running
from tests.support.made_up_run import FORMULA, OUTLET, made_up_run
from tests.support.servers import wait_for
from twin.api import Options, replay, simulate
from twin.dashboard.health import problems_of
from twin.dashboard.server import serving
from twin.dashboard.sources import FolderSource, Snapshot, TwinSource
from twin.running.folder import LOCK_NAME, claimed

PAGES = ("ground", "plan", "controllers", "history")


@contextmanager
def client_of(source):
    with (
        serving(source, "127.0.0.1", 0) as address,
        httpx.Client(base_url=address, trust_env=False, timeout=180) as client,
    ):
        yield client


@pytest.fixture
def client(tmp_path):
    series = {OUTLET: [1.0, np.nan, -3.0, 4.0], FORMULA: [0.0] * 4, "command.reason": ["@x", " +1", "a;=b", "plain"]}
    with client_of(FolderSource(made_up_run(tmp_path, series, alarms=(FORMULA,)).folder)) as client:
        yield client


@pytest.mark.parametrize(
    ("site", "parts"),
    [
        ("helsinki-house", {"tank", "solar", "backup_electric"}),
        ("espoo-campus", {"tank", "backup_district", "free_cooling", "chiller", "cold_tank"}),
        ("montreal-house", {"brine_heater", "backup_electric"}),
    ],
)
def test_the_schematic_has_the_sites_parts_and_every_page_fills(site, parts):
    run = simulate(site, controller="conventional", days=1)

    with client_of(FolderSource(run.folder)) as client:
        state = client.get("/api/state").json()
        pages = {name: client.get(f"/api/pages/{name}").json() for name in PAGES}

    drawn = {part["id"] for part in state["schematic"]["parts"]}
    assert drawn == {"ground", "heat_pump", "building", *parts}
    assert {pipe[end] for pipe in state["schematic"]["pipes"] for end in ("source", "target")} == drawn
    assert (state["phase"], state["labels"][0]) == ("finished", "Simulated plant")
    assert all(page["sections"] or page["figures"] for page in pages.values())


def test_the_schematic_marks_what_no_sensor_measured(tmp_path):
    rows = "".join(f"2024-01-01 {hour:02}:00,-1,2,0.5\n" for hour in range(6))
    (log := tmp_path / "log.csv").write_text(f"time,in [degC],out [degC],flow [kg/s]\n{rows}")
    signals = {f"signals.ground_{name}.column": at for at, name in enumerate(("inlet", "outlet", "flow"), 2)}

    run = replay("nordic-house", [log], overrides=signals)

    with client_of(FolderSource(run.folder)) as client:
        readings = client.get("/api/state").json()["schematic"]["parts"][0]["readings"]
    assert readings["Heat taken"].startswith("≈") and not readings["Flow"].startswith("≈")


def test_a_replayed_borefield_is_advisory_and_has_no_pages_that_it_cannot_fill(client):
    state = client.get("/api/state").json()

    assert state["labels"] == ["Replayed log", "Advisory: nothing is written"]
    assert state["pages"] == ["now", "ground", "history"]
    assert state["clock"] == "1 Jan 2023, 04:00"
    assert all(client.get(f"/api/pages/{name}").status_code == 200 for name in PAGES)


def test_series_come_in_utc_for_a_range_on_the_sites_clock(client):
    found = client.get("/api/series", params={"column": OUTLET, "start": "2023-01-01T01:00", "end": "2023-01-01T03:00"})

    assert found.json()["time"] == ["2022-12-31T23:30:00Z", "2023-01-01T00:30:00Z"]
    assert found.json()["series"][OUTLET]["mean"] == [None, -3.0]


@pytest.mark.parametrize(
    "query",
    [
        {"column": 'tick" FROM series; --'},
        {"column": "command.reason"},
        {"column": OUTLET, "start": "yesterday"},
        {"column": OUTLET, "start": "2023-02-01", "end": "2023-01-01"},
        {"column": OUTLET, "days": "nan"},
    ],
)
def test_a_bad_query_is_refused(client, query):
    assert all(
        client.get(route, params=query).status_code in (400, 422) for route in ("/api/series", "/api/pages/history")
    )


def test_a_spreadsheet_finds_no_formula(client):
    series, events = (
        list(csv.reader(io.StringIO(client.get(f"/api/{name}.csv").text))) for name in ("series", "events")
    )

    assert series[0] == ["time", OUTLET, f"'{FORMULA}", "command.reason"]
    assert [row[1] for row in series[1:]] == ["1.0", "", "-3.0", "4.0"]
    assert [row[3] for row in series[1:]] == ["'@x", "' +1", "a;=b", "plain"]
    assert events[1][3:] == [f"'{FORMULA}"] * 2


def test_every_answer_carries_the_policy(client):
    for path in ("/", "/main.js", "/api/state", "/absent"):
        policy = client.get(path).headers["content-security-policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy


def test_the_long_outlook_comes_from_a_process_of_its_own(tmp_path):
    series = {"measurements.ground_heat_kw": np.full(240, -3.0), "measurements.ground_flow_kg_per_s": np.full(240, 0.5)}

    with client_of(FolderSource(made_up_run(tmp_path, series).folder)) as client:
        assert client.get("/api/pages/outlook").status_code == 202
        wait_for(lambda: client.get("/api/pages/outlook").status_code == 200, "the outlook", timeout_s=900)
        (section,) = client.get("/api/pages/outlook").json()["sections"]

    (lowest,) = (line["y"] for line in section["charts"][0]["data"] if line["name"] == "Lowest" and "fill" not in line)
    assert len(lowest) == 30 and lowest[-1] < lowest[0]


def test_a_folder_cannot_swap(client):
    assert client.post("/api/swap", json={"controller": "qualitative"}).status_code == 409


def test_beside_a_twin_only_a_proper_request_swaps(tmp_path):
    source, seen = TwinSource(), {}

    def ask(twin):
        def swap(controller="qualitative", **headers):
            return client.post("/api/swap", json={"controller": controller}, headers=headers)

        try:
            seen["strangers"] = [
                swap(Origin="http://elsewhere.example").status_code,
                swap(Host="elsewhere.example").status_code,
            ]
            seen["after strangers"] = source.last_swap
            swap("qualitativ")
            wait_for(lambda: source.last_swap.outcome == "refused", "the refusal")
            seen["refusal"] = source.last_swap.detail
            seen["proper"] = swap().status_code
            wait_for(lambda: client.get("/api/state").json()["controller"] == "qualitative", "the swap")
            seen["health"] = client.get("/healthz").status_code
        finally:
            twin.stop()

    with client_of(source) as client:
        assert client.get("/healthz").status_code == 503
        assert client.get("/api/state").json()["phase"] == "starting"
        options = Options(speed=9000, companions=[source.following, in_a_thread(ask)])
        run = simulate("helsinki-house", out=tmp_path, options=options)

    assert (seen["strangers"], seen["after strangers"]) == ([403, 403], None)
    assert "Did you mean 'qualitative'" in seen["refusal"]
    assert (seen["proper"], seen["health"]) == (202, 200)
    assert run.events.query("type == 'swap'")["message"].tolist() == ["asked for in the dashboard"]


def in_a_thread(work):
    @contextmanager
    def companion(twin):
        with ThreadPoolExecutor(1) as pool:
            done = pool.submit(work, twin)
            yield
            done.result()

    return companion


def test_health_names_a_dead_component_a_late_tick_and_a_silent_clock(tmp_path):
    run = made_up_run(tmp_path, {OUTLET: [1.0]})
    components = {"tank": Health(up=False), "arbiter": Health(up=True)}
    status = Status(site="made-up", components=components, time=datetime.now(UTC) - timedelta(hours=1))

    bare = {Command.topic: Command(tick=0, time=status.time)}

    dead, late, silent = problems_of(Snapshot(run, "running", bare, status))

    assert dead == "tank is down."
    assert "in time" in late
    assert "silent" in silent


def test_a_folder_is_running_only_while_its_lock_is_held(tmp_path):
    run = made_up_run(tmp_path, {OUTLET: [1.0]}, planned_ticks=10)

    with client_of(FolderSource(run.folder)) as client:
        with claimed(run.folder):
            assert client.get("/healthz").status_code == 200
        (run.folder / LOCK_NAME).touch()  # as a power cut leaves it
        assert client.get("/healthz").json() == {"ok": False, "problems": ["The twin has stopped."]}


def test_the_command_serves_a_folder_until_ctrl_c(tmp_path):
    made_up_run(tmp_path / "run", {OUTLET: [1.0]})

    with running("dashboard", "run", "--port", 0, cwd=tmp_path) as command:
        address = command.wait_for(lambda: re.search(r"http://127\.0\.0\.1:\d+", command.said), "its address")[0]
        assert httpx.get(f"{address}/api/state", trust_env=False, timeout=180).json()["site"] == "made-up"
        command.interrupt()

    assert command.process.returncode == 0
    assert "run.sqlite" in refusal("dashboard", "absent", cwd=tmp_path)
