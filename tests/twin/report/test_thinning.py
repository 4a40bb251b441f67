from datetime import timedelta

import numpy as np
import pytest

from components.recorder.database import RunDatabase
from tests.support.made_up_run import OUTLET, START, made_up_run
from twin.report.thinning import MOST_POINTS, read_thinned, recorded_span


def whole(run):
    return read_thinned(run, [OUTLET], *recorded_span(run))


@pytest.mark.parametrize(("step_minutes", "days"), [(60, 10), (1, 10), (15, 90), (60, 5 * 365)])
def test_peaks_gaps_and_the_mean_survive_at_every_resolution(tmp_path, step_minutes, days):
    ticks = days * 1440 // step_minutes
    values = np.full(ticks, 5.0)
    values[[17, ticks - 3]] = 40.0, -9.0
    values[ticks * 4 // 10 : ticks * 6 // 10] = np.nan

    points = whole(made_up_run(tmp_path, {OUTLET: values}, step_minutes))

    assert len(points.mean) <= MOST_POINTS
    assert (points.high[OUTLET].max(), points.low[OUTLET].min()) == (40.0, -9.0)
    assert points.mean[OUTLET].median() == 5.0
    gap = points.mean.index[points.mean[OUTLET].isna()]
    assert len(gap) / len(points.mean) == pytest.approx(0.2, abs=0.025)
    assert START + timedelta(days * 0.4) < gap[0] < gap[-1] < START + timedelta(days * 0.6)


def test_ticks_that_were_never_recorded_are_a_gap(tmp_path):
    run = made_up_run(tmp_path, {OUTLET: np.arange(10.0)})
    database = RunDatabase(tmp_path)
    database.sql.execute("DELETE FROM series WHERE tick IN (4, 5)")
    database.close()

    np.testing.assert_array_equal(whole(run).mean[OUTLET], [0, 1, 2, 3, np.nan, np.nan, 6, 7, 8, 9])


def test_deleted_ticks_are_shown_by_their_days(tmp_path):
    run = made_up_run(tmp_path, {OUTLET: np.arange(72.0)})
    database = RunDatabase(tmp_path)
    database.sql.execute("DELETE FROM series WHERE tick < 48")
    database.close()

    assert whole(run).mean[OUTLET].tolist() == [11.5, 35.5, 59.5]


def test_a_range_holds_just_its_own_ticks_on_the_sites_clock(tmp_path):
    run = made_up_run(tmp_path, {OUTLET: np.arange(24.0 * 90)})
    spring = START + timedelta(days=84)  # 26 March, when 03:00 becomes 04:00

    points = read_thinned(run, [OUTLET], spring, spring + timedelta(hours=4))

    assert points.mean[OUTLET].tolist() == [84 * 24 + hour for hour in range(4)]
    assert [str(time)[11:16] for time in points.clock] == ["00:30", "01:30", "02:30", "04:30"]


@pytest.mark.parametrize("days", [-400, 400])
def test_a_range_outside_the_run_is_empty(tmp_path, days):
    run = made_up_run(tmp_path, {OUTLET: np.arange(48.0)})
    start = START + timedelta(days=days)

    assert read_thinned(run, [OUTLET], start, start + timedelta(days=100)).mean.empty
