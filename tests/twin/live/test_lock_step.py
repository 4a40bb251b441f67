import json
import subprocess
import sys
from datetime import datetime, timedelta

import pytest

import twin
from tests.support.command_line import refusal
from tests.support.needs import ROOT
from twin.live.lock_step import run_lock_step

START = datetime.fromisoformat("2019-01-09T00:00:00+02:00")
WARM = {"outdoor": -5, "room": 21.4, "tank_top": 54, "tank_middle": 52, "tank_bottom": 30, "heating": 0.5}


def line(tick, **readings):
    time = START + (tick + 1) * timedelta(minutes=15)
    return json.dumps({"time": time.isoformat(), "readings": WARM | readings}).encode()


def answers_to(lines, folder, actuate=True, **overrides):
    site, answers = twin.load_site("helsinki-house", {"controller": "qualitative", **overrides}), []
    run_lock_step(site, folder, twin.Options(), actuate, lines, answers.append)
    return answers


def test_each_line_gets_one_answer_on_the_simulators_dates_and_always_the_same(tmp_path):
    lines = [*map(line, range(6)), b"\n"]
    answers = answers_to(lines, tmp_path / "one")
    assert [datetime.fromisoformat(each["time"]) for each in answers] == [
        START + timedelta(minutes=minutes) for minutes in range(15, 91, 15)
    ]
    assert any(each["setpoints"] for each in answers) and answers == answers_to(lines, tmp_path / "two")
    assert twin.open_run(tmp_path / "one").series("measurements.room_c").iloc[:, 0].tolist() == [21.4] * 6


def test_only_handles_are_set_and_only_with_actuate(tmp_path):
    lines = list(map(line, range(4)))
    assert not any(each["setpoints"] for each in answers_to(lines, tmp_path / "advice", actuate=False))
    answers = answers_to(lines, tmp_path / "block", handles=["heat_pump_enabled"])
    assert {name for each in answers for name in each["setpoints"]} == {"heat_pump_enabled"}


@pytest.mark.parametrize(("room_c", "words"), [(19.8, "too cold"), (None, "no fresh reading of the room")])
def test_the_plant_is_handed_back_as_in_a_live_run(tmp_path, room_c, words):
    first, *_, last = answers_to([line(0), line(1, room=room_c), line(2, room=room_c)], tmp_path)
    assert first["setpoints"] and last["setpoints"] == {} and words in last["reason"]


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (line(0), "line 2: its time is 2019-01-09T00:15:00.02:00, but the tick ends at 2019-01-09T00:30"),
        (line(2), "Send every tick"),
        (line(1, rom=21), "Did you mean 'room'"),
        (line(1, room="21"), "readings.room"),
        (line(1, room=float("nan")), "with null for no reading"),
        (line(1).replace(b"+02:00", b""), "time: .*timezone"),
        (b"\xff\xfe21.4", "line 2: the line"),
    ],
)
def test_a_line_that_breaks_the_protocol_ends_the_run_and_loses_nothing(tmp_path, second, words):
    with pytest.raises(twin.InputError, match=words):
        answers_to([line(0), second, line(2)], tmp_path)
    assert twin.open_run(tmp_path).ticks == 1


def test_options_of_the_wall_clock_are_refused(tmp_path):
    assert "Leave out --speed" in refusal("run", "helsinki-house", "--lock-step", "--speed", 2, cwd=tmp_path)


def test_the_example_of_the_manual_runs(tmp_path):
    source = (ROOT / "docs/reference/lock-step.md").read_text(encoding="utf-8").split("```python")[1].split("```")[0]
    done = subprocess.run([sys.executable, "-c", source], cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0 and "The tank ends at" in done.stdout, done.stderr
    (folder,) = (tmp_path / "runs").iterdir()
    assert twin.open_run(folder).ticks == 96
