from datetime import UTC, date, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bus.messages.base import Forecast
from components.base.dated_series import DatedSeries, Intervals, same_date_in
from components.base.timeline import BLOCK, Timeline, noise
from components.horizon import average, edges

START = datetime(2023, 1, 1, tzinfo=UTC)
HOURLY = Forecast(issued=START, start=START, step_s=3600)
NAN = np.nan


def test_uneven_steps_get_their_means_and_the_ends_hold():
    edges_s = START.timestamp() + 3600 * np.array([-2, 0, 0.5, 2, 5])
    assert average(HOURLY, (1, 4, 10), edges_s) == pytest.approx([1, 1, 3, 10])


def test_equal_prices_stay_exactly_equal():
    assert set(average(HOURLY, (0.1,) * 100, edges(START, 900, 400))) == {0.1}


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.floats(-100, 100), min_size=1, max_size=30), st.integers(1, 50))
def test_averaging_keeps_the_total(values, steps):
    means = average(HOURLY, values, edges(START, 3600 * len(values) / steps, steps))
    assert means.mean() == pytest.approx(np.mean(values), abs=1e-6)


def test_a_timeline_joins_its_blocks_also_before_1970():
    counting = Timeline(10, lambda first, count: np.arange(first, first + count, dtype=float))
    assert counting.cells(-5, 2 * BLOCK).tolist() == list(range(-5, 2 * BLOCK - 5))
    assert counting.mean(10 * BLOCK - 5, 10 * BLOCK + 15) == BLOCK


def test_noise_has_its_variance_and_memory_and_no_order():
    values = noise(1, 1, 1, 10).cells(0, 200_000)
    assert values.std() == pytest.approx(1, abs=0.03)
    assert np.corrcoef(values[:-10], values[10:])[0, 1] == pytest.approx(np.exp(-1), abs=0.03)
    assert noise(1, 1, 1, 10).cells(150_000, 3).tolist() == values[150_000:150_003].tolist()


def test_later_parts_hold_and_a_missing_value_is_never_zero():
    hours = Intervals(np.array([0.0, 3600, 10800]), np.array([3600.0, 7200, 14400]), np.array([1.0, 2, 4]))
    halves = Intervals(np.array([3600.0, 5400]), np.array([5400.0, 7200]), np.array([8, NAN]))
    np.testing.assert_equal(DatedSeries.join([hours, halves], 3600).values, [1, 8, NAN, 4])


def test_only_short_gaps_are_bridged():
    bridged = DatedSeries(1, 10, np.array([0, NAN, 2, NAN, NAN, 5])).bridged(1)
    np.testing.assert_equal(bridged.cells(8, 10), [NAN, 0, 0, 1, 2, NAN, NAN, 5, 5, NAN])


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.dates(date(1990, 1, 1), date(2030, 1, 1)), st.dates(date(1950, 1, 1), date(2150, 1, 1)))
def test_any_date_has_its_like_in_any_year(year_from, day):
    noon = datetime(day.year, day.month, day.day, 12, tzinfo=UTC)
    moved = datetime.fromtimestamp(same_date_in(year_from, np.array([noon.timestamp()]))[0], UTC)
    assert 0 <= (moved.date() - year_from).days <= 365
    assert (moved.month, moved.hour) == (day.month, 12)
    assert moved.day == day.day or (day.month, day.day, moved.day) == (2, 29, 28)
