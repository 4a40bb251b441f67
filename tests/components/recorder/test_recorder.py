from datetime import UTC, datetime

import pytest

from bus.component import Inbox
from bus.messages.base import Tick
from bus.messages.measurements import Measurements
from components.base.period import Period
from components.recorder.component import Recorder
from components.recorder.database import RunDatabase
from components.recorder.settings import RecordingSettings
from twin.results.daily import read_daily

DAYS = "SELECT * FROM days ORDER BY day, statistic"


def record(folder, step_s, ticks, write_every, keep_days=None, **readings):
    database = RunDatabase.create(folder, {})
    recorder = Recorder(folder, RecordingSettings(keep_days=keep_days), "UTC", step_s, live=False)
    period = Period(start=datetime(2025, 1, 1, tzinfo=UTC), step_s=step_s)
    for number in range(ticks):
        stamp = {"tick": number, "time": period.time_of(number)}
        tick = Tick(**stamp, checkpoint=number % write_every == 0)
        recorder.step(tick, Inbox.of(Measurements(**stamp, room_c=number / 7, **readings)))
    recorder.close()
    return database


def test_days_of_very_many_ticks_are_summarised_whole(tmp_path):
    daily = read_daily(record(tmp_path, step_s=45, ticks=3500, write_every=7), 45)
    assert daily.frame("count")["tick"].tolist() == [1920, 1580]
    assert daily.total("measurements.room_c") == pytest.approx(sum(range(3500)) / 7)


def test_retention_deletes_old_ticks_and_keeps_their_days(tmp_path):
    database = record(tmp_path, step_s=3600, ticks=240, write_every=1, keep_days=2)
    assert [row[0] for row in database.rows([])] == list(range(191, 240))
    assert database.tick_count() == 240


def test_each_outlet_gets_a_column_and_an_absent_sensor_none(tmp_path):
    database = record(tmp_path, step_s=900, ticks=3, write_every=9, ground_outlets_c=(4.0, None, 6.0))
    assert list(database.columns()) == [
        f"measurements.{name}_c" for name in ("room", "ground_outlet_1", "ground_outlet_3")
    ]


def test_a_days_figures_do_not_depend_on_when_its_ticks_were_written(tmp_path):
    def days(name, **options):
        (tmp_path / name).mkdir()
        return record(tmp_path / name, step_s=900, ticks=250, **options).sql.execute(DAYS).fetchall()

    assert days("each", write_every=1) == days("some", write_every=37) == days("lean", write_every=999, keep_days=0)


def test_the_figures_are_those_of_sql_with_gaps_and_a_sensor_that_comes_late(tmp_path):
    database = RunDatabase.create(tmp_path, {})
    database.record({"tick": [0, 1], "time": [0.0, 1.0], "a": [2.0, None]}, {"day": (0, 1)}, None)
    database.record({"tick": [2, 5], "time": [2.0, 5.0], "a": [None, -1.0], "b": [True, None]}, {"day": (0, 5)}, None)
    database.record({"tick": [6], "time": [6.0], "a": [4.0]}, {"next": (6, 6)}, None)
    for day, statistic, *figures in database.sql.execute(DAYS).fetchall():
        asked = ", ".join(f"{statistic}({name})" for name in ("tick", "time", "a", "b"))
        query = f"SELECT {asked} FROM series WHERE (tick < 6) = ?"
        assert tuple(figures) == database.sql.execute(query, [day == "day"]).fetchone()


@pytest.mark.parametrize("first", [1, 3], ids=["ticks written again", "figures that lag"])
def test_a_day_counts_each_tick_once_after_a_restart(tmp_path, first):
    def columns(ticks):
        return {"tick": ticks, "time": ticks, "a": [10.0**tick for tick in ticks]}

    database = RunDatabase.create(tmp_path, {})
    database.record(columns([0, 1]), {"day": (0, 1)}, None)
    database.add_ticks(columns([2]))
    database.record(columns(range(first, 5)), {"day": (0, 4)}, None)
    assert database.sql.execute("SELECT a FROM days WHERE statistic = 'sum'").fetchall() == [(11111.0,)]
