import csv
import json
import sys
from contextlib import ExitStack

import psutil
import pytest

from bus.errors import InputError
from tests.support.command_line import geotwin_json, running
from tests.support.servers import Server, free_port, wait_for
from tests.support.studies import runner_in
from twin.api import load_site
from twin.report.studies import sweep_report
from twin.report.writer import render
from twin.studies.case import Length
from twin.studies.executors import open_executor
from twin.studies.sweep import parse_varied, sweep, sweep_csv

SITE = "helsinki-dual-source"
DAY = Length(days=1)
SWEEP = ("sweep", SITE, "--vary", "tank.volume_l=2000,3000", "--vary", "tariff.flat_per_kwh=0.1,0.3", "--days", 1)


class DaskScheduler(Server):
    scheme = "tcp"

    def command(self):
        where = ["--host", "127.0.0.1", "--port", str(self.port), "--dashboard-address", "127.0.0.1:0"]
        return [sys.executable, "-m", "dask", "scheduler", "--no-dashboard", *where]


class DaskWorker(Server):
    scheme = "tcp"

    def __init__(self, folder, scheduler):
        super().__init__(folder)
        self.scheduler = scheduler

    def command(self):
        where = ["--listen-address", self.url, "--dashboard-address", "127.0.0.1:0"]
        alone = ["--nthreads", "1", "--no-nanny", "--no-dashboard"]
        return [sys.executable, "-m", "dask", "worker", self.scheduler.url, *where, *alone]


def test_values_are_read_as_after_set():
    varied = parse_varied(["a.b = 1, 2.5,true,none,word", 'c=[1, 2],{ d = "x,y" }'])
    assert varied == {"a.b": [1, 2.5, True, None, "word"], "c": [[1, 2], {"d": "x,y"}]}


@pytest.mark.parametrize(
    ("texts", "controllers", "words"),
    [
        ([], [], "nothing to sweep"),
        (["tank.volume_l"], [], "KEY=A,B,C"),
        (["tank.volume_l=1,,2"], [], "KEY=A,B,C"),
        (["tank.volume_l=100", "tank.volume_l=200"], [], "twice"),
        (["tank.volum_l=100,200"], [], "Did you mean volume_l"),
        ([], ["conventional", "sorce-switch"], "Did you mean 'source-switch'"),
        ([f"{key}={','.join(map(str, range(30)))}" for key in "abc"], [], "27,000 cases"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(tmp_path, texts, controllers, words):
    with pytest.raises(InputError, match=words):
        sweep(load_site(SITE), parse_varied(texts), controllers, DAY, runner_in(tmp_path))
    assert not any(tmp_path.iterdir())


def test_every_combination_runs_and_an_invalid_one_fails_alone(tmp_path):
    site = load_site(SITE, {"controllers.source-switch.heating_switch_c": -40})
    varied = parse_varied(["tariff.flat_per_kwh=0.1,=cmd<b>,nan,0.2"])
    variants = sweep(site, varied, ["conventional", "source-switch"], DAY, runner_in(tmp_path))

    assert [bool(each.error) for each in variants] == [False] * 2 + [True] * 4 + [False] * 2
    cheap, cheap_on_air, *_, dear, _ = (each.figures for each in variants)
    assert dear["cost"] == pytest.approx(2 * cheap["cost"])
    assert cheap_on_air["air_source_heat_kwh"] > cheap["air_source_heat_kwh"] == 0
    json.dumps([each.summary() for each in variants], allow_nan=False)
    rows = list(csv.DictReader(sweep_csv(variants).splitlines()))
    assert (float(rows[0]["cost"]), rows[2]["tariff.flat_per_kwh"]) == (cheap["cost"], "'=cmd<b>")
    page = render(sweep_report(site, variants))
    assert "Synthetic weather" in page and "cmd&lt;b&gt;" in page and "cmd<b>" not in page


def test_ctrl_c_leaves_no_process_and_the_same_command_resumes(tmp_path):
    command = ("sweep", SITE, "--vary", "step_minutes=60,0.01", "--days", 1, "--workers", 1)  # the second takes long
    cases = tmp_path / "runs" / f"{SITE}-sweep" / "cases"
    with running(*command, cwd=tmp_path) as study:
        study.wait_for(lambda: list(cases.glob("*.json")), "the first case")
        assert study.interrupt() == []
        assert study.process.returncode == 1
        assert "the same command resumes" in study.said and "Traceback" not in study.said
    with running(*command, cwd=tmp_path) as study:
        (worker,) = study.wait_for(lambda: psutil.Process(study.process.pid).children(), "the worker")
        assert "Simulating 1 of 2 cases" in study.said
        worker.kill()
        assert study.process.wait(120) == 0
        assert "Failed: step_minutes=0.01. Its process was killed" in study.said


def test_a_dask_cluster_gives_the_same_results_as_local_processes(tmp_path):
    local = geotwin_json(*SWEEP, "--workers", 2, "--out", "local", cwd=tmp_path)
    with DaskScheduler(tmp_path / "scheduler") as scheduler, ExitStack() as stack:
        workers = [stack.enter_context(DaskWorker(tmp_path / name, scheduler)) for name in ("one", "two")]
        wait_for(lambda: all("Registered to" in (each.folder / "server.log").read_text() for each in workers), "both")
        cluster = geotwin_json(*SWEEP, "--scheduler", scheduler.url, "--out", "cluster", cwd=tmp_path)
    assert (cluster["simulated"], cluster["failed"]) == (4, 0)
    assert cluster["results"] == local["results"]
    assert len({each["totals"]["cost"] for each in local["results"]}) == 4
    assert {"report.html", "results.csv"} < {path.name for path in (tmp_path / "local").iterdir()}


def test_an_absent_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr("twin.studies.executors.CONNECT_TIMEOUT_S", 0.3)
    with pytest.raises(InputError, match="no Dask scheduler"), open_executor(None, f"tcp://127.0.0.1:{free_port()}"):
        pass
