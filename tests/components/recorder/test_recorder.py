from datetime import UTC, datetime

from bus.component import Inbox
from bus.messages.base import Tick
from bus.messages.measurements import Measurements
from components.base.period import Period
from components.recorder.component import Recorder
from components.recorder.database import RunDatabase
from components.recorder.settings import RecordingSettings
from twin.results.daily import read_daily


def record(folder, step_s, ticks, write_every, keep_days=None, **readings):
    database = RunDatabase.create(folder, {})
    recorder = Recorder(folder, RecordingSettings(keep_days=keep_days), "UTC", step_s, live=False)
    period = Period(start=datetime(2025, 1, 1, tzinfo=UTC), step_s=step_s)
    for number in range(ticks):
        stamp = {"tick": number, "time": period.time_of(number)}
        tick = Tick(**stamp, checkpoint=number % write_every == 0)
        recorder.step(tick, Inbox.of(Measurements(**stamp, room_c=number, **readings)))
    recorder.close()
    return database


def test_days_of_very_many_ticks_are_summarised_whole(tmp_path):
    daily = read_daily(record(tmp_path, step_s=45, ticks=3500, write_every=7), 45)
    assert daily.frame("count")["tick"].tolist() == [1920, 1580]
    assert daily.total("measurements.room_c") == sum(range(3500))


def test_retention_deletes_old_ticks_and_keeps_their_days(tmp_path):
    database = record(tmp_path, step_s=3600, ticks=240, write_every=1, keep_days=2)
    assert [row[0] for row in database.rows([])] == list(range(191, 240))
    assert database.tick_count() == 240


def test_each_outlet_gets_a_column_and_an_absent_sensor_none(tmp_path):
    database = record(tmp_path, step_s=900, ticks=3, write_every=9, ground_outlets_c=(4.0, None, 6.0))
    assert list(database.columns()) == [
        f"measurements.{name}_c" for name in ("room", "ground_outlet_1", "ground_outlet_3")
    ]
