"""A start three years ahead, and the ways back from it."""

import json
from contextlib import closing
from types import SimpleNamespace

import pytest

import twin
from bus.component import Inbox
from bus.messages.base import Tick
from bus.messages.live import PlantLink
from bus.messages.upkeep import Checkpoint
from components.recorder.database import RunDatabase
from tests.support.live import query
from tests.support.live_record import field_site, follow, live_estimator, live_recorder, record_live
from twin.live import wrong_clock
from twin.live.previous_run import read_previous_run
from twin.live.record import check_clock

SITE = field_site(step_minutes=60, recording__keep_days=10)
REAL, AHEAD = 230, 3 * 8766  # ticks


class Record:
    def __init__(self, folder, monkeypatch):
        self.folder, self._monkeypatch = folder, monkeypatch
        self.period, self.state = record_live(folder, SITE, REAL)

    def start_at(self, tick, must_rewind=False):
        now_s = self.period.time_of(tick).timestamp() + 60
        self._monkeypatch.setattr(wrong_clock, "time", SimpleNamespace(time=lambda: now_s))
        return check_clock(self.folder, read_previous_run(self.folder), has_jumped=False, must_rewind=must_rewind)

    def go_on(self, bridged, measured):
        with live_recorder(SITE, self.folder) as recorder:
            for number in (*bridged, *measured):
                stamp = {"tick": number, "time": self.period.time_of(number)}
                recorder.step(Tick(**stamp, checkpoint=True), Inbox.of(PlantLink(**stamp, bridged=number in bridged)))
        with closing(RunDatabase(self.folder)) as database:
            database.set_checkpoints({"borefield": Checkpoint(tick=number, state="{}")})
            database.add_event_now("alarm", "downtime", "gateway", "In the future.")
            database.set_about({"influx here bucket": (number + 1, 2)})

    def leap(self):
        _, doubt = self.start_at(AHEAD)
        self.go_on(range(AHEAD - 300, AHEAD), range(AHEAD, AHEAD + 5))
        return doubt

    def ticks(self, folder=None):
        return [tick for (tick,) in query(folder or self.folder, "SELECT tick FROM series")]


@pytest.fixture
def record(tmp_path, monkeypatch):
    return Record(tmp_path, monkeypatch)


def test_a_start_far_ahead_raises_an_alarm_and_prunes_nothing(record):
    assert "down for 1086 days" in record.leap()
    assert record.ticks()[:REAL] == list(range(REAL))


def test_retention_goes_on_by_the_ticks_that_were_measured(record):
    record.go_on(range(REAL, REAL + 500), range(REAL + 500, REAL + 600))
    assert record.ticks()[0] == REAL + 100 - 241


def test_with_the_clock_set_right_the_run_returns_to_where_it_was(record):
    before = twin.open_run(record.folder).daily.frame("sum")
    record.leap()
    record.start_at(AHEAD + 8)  # one more start by the wrong clock
    previous, doubt = record.start_at(REAL + 30)
    assert (previous.last_tick, previous.ticks) == (REAL - 1, REAL) and "ahead-1" in doubt
    assert json.loads(previous.checkpoints["borefield"].state) == json.loads(json.dumps(record.state))
    assert twin.open_run(record.folder).daily.frame("sum")[before.columns].equals(before)
    assert query(record.folder, "SELECT message FROM events WHERE kind = 'downtime'") == []
    assert query(record.folder, "SELECT value FROM about WHERE key LIKE 'influx%'") == [(f"[{REAL}, 1]",)]
    assert record.ticks(record.folder / "ahead-1")[-1] == AHEAD + 4


@pytest.mark.parametrize("tick", [REAL - 2, 100, -400_000])
def test_a_clock_that_may_itself_be_wrong_costs_no_tick(record, tick):
    previous, doubt = record.start_at(tick)
    assert (previous.last_tick, doubt) == (REAL - 1, None)


def test_the_owner_can_insist_and_the_ground_is_then_rebuilt(record):
    previous, _ = record.start_at(100, must_rewind=True)
    assert (previous.last_tick, previous.ticks, previous.checkpoints) == (100, 101, {})
    rebuilt = follow(live_estimator(SITE, record.folder), record.period, [101])
    (wall_c,) = query(record.folder / "ahead-1", 'SELECT "borefield.wall_c" FROM series WHERE tick = 101')[0]
    assert rebuilt.wall_c == pytest.approx(wall_c, abs=0.02)


def test_a_run_that_lies_wholly_in_the_future_begins_anew(record):
    previous, _ = record.start_at(-AHEAD, must_rewind=True)
    assert previous is None and len(record.ticks(record.folder / "ahead-1")) == REAL
