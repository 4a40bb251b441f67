"""A live run's record outlasts damage, another tick, and a careless --out."""

import shutil
from contextlib import closing
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import twin
from components.estimators.borefield.component import BorefieldEstimator
from components.quantities import DAY_S
from components.recorder.copies import back_up
from components.recorder.database import DamagedError, RunDatabase
from components.recorder.repair import needs_repair, repair
from tests.support.command_line import geotwin_json, refusal
from tests.support.live_record import (
    START,
    field_site,
    follow,
    heating_kw,
    live_estimator,
    live_recorder,
    record_live,
    zero_page,
)
from twin.live.record import history_load, ready_record
from twin.site.file import after_load

TICKS = 96 * 10
HEAT = "borefield.heat_kw"


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    period, _ = record_live(folder, field_site(), TICKS)
    return twin.open_run(folder), period


@pytest.fixture
def folder(sound, tmp_path):
    return shutil.copytree(sound[0].folder, tmp_path / "run")


def same_record(folder, run):
    again = twin.open_run(folder)
    return again.series().equals(run.series()) and again.daily.frame("sum").equals(run.daily.frame("sum"))


def test_a_zeroed_page_is_named_and_costs_only_its_own_ticks(folder, sound):
    zero_page(folder / "run.sqlite", "series")
    with pytest.raises(twin.InputError, match="geotwin repair"):
        twin.open_run(folder).series()
    previous, damage = ready_record(folder, field_site(), 1)
    kept = twin.open_run(folder).series()
    assert 0 < TICKS - len(kept) < 100 and f"{TICKS - len(kept)} ticks are lost" in damage
    assert kept.equals(sound[0].series().loc[kept.index]) and (folder / "damaged-1/run.sqlite").exists()
    assert previous.last_tick == TICKS - 1 and not needs_repair(folder)
    rebuilt, whole = (follow(live_estimator(field_site(), at), sound[1], [TICKS]) for at in (folder, sound[0].folder))
    assert rebuilt.wall_c == pytest.approx(whole.wall_c, abs=0.01)


@pytest.mark.parametrize(
    "harm", ["series", "days", "about", "checkpoints", "header", "cut short", "emptied", "deleted"]
)
def test_the_daily_copy_makes_any_damage_good(folder, sound, harm):
    path = folder / "run.sqlite"
    back_up(folder, folder / "backup/run.sqlite")
    content = path.read_bytes()
    if harm == "deleted":
        path.unlink()
    elif harmed := {"header": [bytes(100) + content[100:]], "cut short": [content[:99_999]], "emptied": [b""]}.get(
        harm
    ):
        path.write_bytes(*harmed)
    else:
        zero_page(path, harm)
    previous, damage = ready_record(folder, field_site(), 1)
    assert "has been repaired" in damage and "borefield" in previous.checkpoints
    assert same_record(folder, sound[0])


def test_with_nothing_left_a_new_run_begins_and_says_so(folder):
    (folder / "run.sqlite").write_bytes(bytes(9999))
    previous, damage = ready_record(folder, field_site(), 1)
    assert previous is None and "without the ground's history" in damage and (folder / "damaged-1").is_dir()


def test_damage_never_replaces_a_good_copy(folder, sound):
    back_up(folder, folder / "backup/run.sqlite")
    zero_page(folder / "run.sqlite", "series")
    with pytest.raises(DamagedError):
        back_up(folder, folder / "backup/run.sqlite")
    assert same_record(folder / "backup", sound[0])


def test_ticks_after_damage_are_rescued_and_joined(folder, sound):
    back_up(folder, folder / "backup/run.sqlite")
    zero_page(folder / "run.sqlite", "series", which=1)
    site, (_, period) = field_site(), sound
    with live_recorder(site, folder) as recorder:
        follow(BorefieldEstimator(site.plant()), period, range(TICKS, TICKS + 50), recorder=recorder)
    assert repair(folder).lost_ticks == 0
    run = twin.open_run(folder)
    assert run.ticks == len(run.series()) == TICKS + 50
    assert [alarm["kind"] for alarm in run.alarms] == ["database"]


def test_a_backup_is_restored_by_the_commands(folder, sound, tmp_path):
    assert geotwin_json("backup", folder, "saved.sqlite", cwd=tmp_path)["ticks"] == TICKS
    assert geotwin_json("repair", folder, cwd=tmp_path)["repaired"] is False
    assert geotwin_json("repair", "new", "--from", "saved.sqlite", cwd=tmp_path)["lost_ticks"] == 0
    assert same_record(tmp_path / "new", sound[0])
    (tmp_path / "site.toml").write_text("mine")
    assert "not a backup" in refusal("backup", folder, "site.toml", cwd=tmp_path)


def test_a_backup_of_another_run_is_refused(folder, tmp_path):
    back_up(folder, tmp_path / "other/run.sqlite")
    with closing(RunDatabase(tmp_path / "other")) as other:
        other.set_about({"run": "another"})
    with pytest.raises(twin.InputError, match="another run"):
        repair(folder, [tmp_path / "other/run.sqlite"])


def test_a_simulation_does_not_displace_a_live_run(folder, sound):
    with pytest.raises(twin.InputError, match="holds a live run"):
        twin.simulate("helsinki-house", days=1, out=folder)
    assert same_record(folder, sound[0])


@pytest.mark.parametrize("step_minutes", [5, 10, 60])
def test_another_tick_keeps_the_energies_the_bill_and_the_ground(tmp_path, step_minutes):
    old_period, state = record_live(tmp_path, field_site(recording__keep_days=3), TICKS)
    before = twin.open_run(tmp_path).daily
    whole = follow(live_estimator(field_site(), tmp_path), old_period, range(TICKS, TICKS + 4))
    site = field_site(step_minutes=step_minutes)
    previous, _ = ready_record(tmp_path, site, 1)
    assert previous.period.time_of(previous.last_tick) == START + timedelta(days=10)

    run = twin.open_run(tmp_path)
    assert run.ticks * site.step_s == 10 * DAY_S and "step_minutes was 15" in run.events["message"].iloc[-1]
    assert run.daily.hours_times(HEAT) == pytest.approx(before.hours_times(HEAT))
    assert run.daily.total("bill.cost_fixed") == TICKS
    last_days = run.series(start=START + timedelta(days=8)).iloc[1:]
    assert last_days["bill.cost_fixed"].sum() == pytest.approx(2 * 96)
    assert twin.open_run(tmp_path / "earlier-1").ticks == TICKS

    estimator, first = live_estimator(site, tmp_path), previous.last_tick + 1
    estimator.load(state)
    with live_recorder(site, tmp_path) as recorder:
        last = follow(estimator, previous.period, range(first, first + 60 // step_minutes), recorder=recorder)
    assert last.free_state == pytest.approx(whole.free_state, abs=0.02)
    assert twin.open_run(tmp_path).ticks * site.step_s == 10 * DAY_S + 3600


@pytest.mark.parametrize(("logged_days", "said"), [(730, "2016-12-31 left it."), (500, "last year is repeated")])
def test_history_leaves_the_ground_as_the_whole_load_would(tmp_path, sound, caplog, logged_days, said):
    ends = pd.date_range(START, periods=24 * logged_days + 1, freq="h")
    heat_kw = np.array([heating_kw(time.timestamp() + 1800) for time in ends])
    pd.DataFrame({"time": ends, "heat": heat_kw}).to_csv(tmp_path / "log.csv", index=False)
    site = field_site(step_minutes=60, signals__ground_heat={"column": "heat", "unit": "kW"})
    period = sound[1].model_copy(update={"step_s": 3600})
    with caplog.at_level("INFO"):
        spells = history_load(site, [str(tmp_path / "log.csv")], START + timedelta(days=730))
    begun = follow(BorefieldEstimator(after_load(site, spells).plant()), period, range(24 * 730, 24 * 732))
    whole = follow(BorefieldEstimator(site.plant()), period, range(24 * 732))
    assert begun.wall_c == pytest.approx(whole.wall_c, abs=0.05) and said in caplog.text
    with pytest.raises(twin.InputError):
        history_load(site, [str(tmp_path / "log.csv")], START - timedelta(days=1))
