"""The record is the truth: whatever happens to the site or the checkpoint, the ground is as in a fresh run."""

import pytest

from components.estimators.borefield.component import BorefieldEstimator
from components.quantities import DAY_S
from tests.support.live_record import START, field_site, follow, heating_kw, live_estimator, record_live

DECADE = {"step_minutes": 480, "recording__keep_days": 30}
DECADE_TICKS = 3 * 3652


@pytest.fixture(scope="module")
def decade(tmp_path_factory):
    folder = tmp_path_factory.mktemp("decade")
    return folder, *record_live(folder, field_site(**DECADE), DECADE_TICKS)


def assert_as_a_fresh_run(site, folder, period, state, tick, load=heating_kw):
    going_on = live_estimator(site, folder)
    if state:
        going_on.load(state)
    rebuilt = follow(going_on, period, [tick], load)
    fresh = follow(BorefieldEstimator(site.plant()), period, range(tick + 1), load)
    assert rebuilt.wall_c == pytest.approx(fresh.wall_c, abs=0.01)
    assert rebuilt.fluid_free_running_c == pytest.approx(fresh.fluid_free_running_c, abs=0.05)
    return rebuilt


@pytest.mark.parametrize(
    "edit",
    [
        {"borefield__length_m": 120},
        {"borefield__earlier_load": [{"hours": 87600, "heat_kw": -4}], "borefield__layout__columns": 2},
    ],
)
def test_an_edit_of_the_borefield_reaches_back_ten_years(decade, edit):
    assert_as_a_fresh_run(field_site(**DECADE, **edit), *decade, DECADE_TICKS)


def test_a_lost_checkpoint_costs_the_ground_nothing(decade):
    folder, period, state = decade
    with pytest.raises(ValueError, match="damaged"):
        live_estimator(field_site(**DECADE), folder).load(state | {"ground": state["ground"][:5]})
    assert assert_as_a_fresh_run(field_site(**DECADE), folder, period, None, DECADE_TICKS).wall_c < 4


def test_a_checkpoint_that_fits_is_used_to_the_last_bit(decade):
    folder, period, state = decade
    with_record, without = (
        live_estimator(field_site(**DECADE), folder),
        BorefieldEstimator(field_site(**DECADE).plant()),
    )
    for estimator in (with_record, without):
        estimator.load(state)
    assert follow(with_record, period, [DECADE_TICKS]) == follow(without, period, [DECADE_TICKS])


def test_gaps_in_the_record_and_after_it_are_bridged_as_the_running_twin_does(tmp_path):
    def load(time_s):
        day = (time_s - START.timestamp()) / DAY_S
        return None if 9.3 < day < 11 or 12 < day < 15 else heating_kw(time_s)

    period, state = record_live(tmp_path, field_site(recording__keep_days=4.4), 96 * 12, load)
    assert_as_a_fresh_run(field_site(), tmp_path, period, state, 96 * 15, load)


def test_an_unreadable_record_raises_an_alarm(tmp_path):
    period, _ = record_live(tmp_path, field_site(), 10)
    (tmp_path / "run.sqlite").write_bytes(b"rubbish" * 999)
    (alarm,) = follow(live_estimator(field_site(), tmp_path), period, [10]).alarms
    assert alarm.kind == "history" and "geotwin repair" in alarm.message
