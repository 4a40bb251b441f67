import json
import sqlite3
import urllib.parse
import urllib.request

import pandas as pd
import pytest

import twin
from components.recorder.influx_client import Influx
from tests.support.command_line import geotwin, geotwin_json
from tests.support.servers import VictoriaMetrics, wait_for


def test_influxdb_gets_what_sqlite_has(tmp_path, influxdb):
    arguments = ("--days", 2, "--shadow", "qualitative", "--influx", influxdb.url, "--bucket", 'odd "name"')
    series = twin.open_run(geotwin_json("simulate", "helsinki-house", *arguments, cwd=tmp_path)["folder"]).series()
    influx = Influx(influxdb.url, 'odd "name"')
    (tank,) = influx.query("SELECT tank_top_c FROM \"measurements\" WHERE site = 'helsinki-house'")
    times_ms = (series.index - pd.Timestamp(0, tz="UTC")) // pd.Timedelta("1ms")
    assert tank["values"] == [list(pair) for pair in zip(times_ms, series["measurements.tank_top_c"], strict=True)]
    (shadow,) = influx.query("SELECT reason FROM proposal WHERE controller = 'qualitative'")
    assert [reason for _, reason in shadow["values"]] == series["proposal/qualitative.reason"].tolist()


def test_points_that_influxdb_missed_are_sent_afterwards(tmp_path, influxdb):
    influxdb.stop()
    done = geotwin("simulate", "helsinki-house", "--days", 1, "--influx", influxdb.url, "--out", "run", cwd=tmp_path)
    assert done.returncode == 0
    assert "geotwin export" in done.stderr
    influxdb.start()
    assert geotwin("export", "run", "--influx", influxdb.url, cwd=tmp_path).returncode == 0
    (count,) = Influx(influxdb.url, "geotwin").query('SELECT count(room_c) FROM "measurements"')
    assert count["values"][0][1] == 96


def test_a_line_that_the_server_refuses_does_not_cost_the_others(tmp_path, influxdb):
    influx = Influx(influxdb.url, "geotwin")
    influx.query("CREATE DATABASE geotwin")
    influx.write(['tank mean_c="a word" 1672531200000'])
    twin.simulate(
        "helsinki-house",
        days=0.25,
        start="2023-01-01T12:00",
        out=tmp_path / "run",
        options=twin.Options(influx=influxdb.url),
    )
    assert influx.query('SELECT count(room_c) FROM "measurements"')[0]["values"][0][1] == 24
    assert (tmp_path / "run/influx-rejected.txt").read_text().count("\ntank,") == 24


def test_the_endpoint_of_versions_2_and_3_takes_the_points(tmp_path):
    with VictoriaMetrics(tmp_path / "server") as server:
        run = twin.simulate("helsinki-house", days=1, options=twin.Options(influx=server.url))
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

        def exported():
            opener.open(f"{server.url}/internal/force_flush").close()
            query = urllib.parse.urlencode({"match[]": "measurements_room_c"})
            with opener.open(f"{server.url}/api/v1/export?{query}") as reply:
                values = [value for line in reply for value in json.loads(line)["values"]]
            return values if len(values) == 96 else None

        assert wait_for(exported, "the points") == pytest.approx(run.series()["measurements.room_c"].tolist())
        with opener.open(f"{server.url}/metrics") as reply:
            assert b'vm_http_requests_total{path="/influx/write", protocol="influx"} 0' not in reply.read()


def test_totals_are_the_sums_of_the_ticks_and_of_the_months_and_years():
    run = twin.simulate("helsinki-house", start="2023-03-24", days=10)
    series = run.series()
    assert run.ticks == len(series) == 10 * 96 - 4
    assert run.totals["electricity_kwh"] == pytest.approx(series["truth.electricity_kw"].sum() / 4)
    assert run.totals["cost"] == pytest.approx(series.filter(like="bill.cost_").sum().sum())
    assert run.totals["brine_min_c"] == series["truth.brine_min_c"].min()
    assert run.months.index.tolist() == ["2023-03", "2023-04"]
    assert run.months["cost"].sum() == pytest.approx(run.totals["cost"])
    assert run.summary()["years"] == [run.totals]
    assert run.daily.frame("count")["tick"].tolist() == [96, 96, 92, *[96] * 7]


def test_a_lean_run_gives_the_same_totals_and_keeps_no_old_ticks():
    full, lean = (
        twin.simulate("helsinki-house", days=3, controller="qualitative", lean=lean) for lean in (False, True)
    )
    assert lean.totals == full.totals
    assert len(lean.series()) == 96


def test_an_earlier_run_in_the_folder_is_kept(tmp_path):
    first = twin.simulate("helsinki-house", days=1, out=tmp_path).totals
    assert twin.simulate("helsinki-house", days=2, out=tmp_path).ticks == 192
    assert twin.open_run(tmp_path / "earlier-1").totals == first


def test_a_newer_format_is_refused(tmp_path):
    twin.simulate("helsinki-house", days=0.1, out=tmp_path)
    database = sqlite3.connect(tmp_path / "run.sqlite")
    database.execute("PRAGMA user_version = 99")
    database.close()
    with pytest.raises(twin.InputError, match=r"format 99.*Upgrade"):
        twin.open_run(tmp_path)
