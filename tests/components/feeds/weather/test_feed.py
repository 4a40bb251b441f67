import json

import numpy as np
import pytest

from components.base.location import Location
from components.feeds.weather.component import WeatherFeed
from components.feeds.weather.series import load_weather
from components.feeds.weather.settings import WeatherSettings
from components.feeds.weather.shaping import de_wit_c, join
from tests.support import feeds

EQUATOR = Location(latitude_deg=0, longitude_deg=0)  # sunrise at 06:00 UTC


def feed(period, **given):
    settings = WeatherSettings(**given)
    return WeatherFeed(load_weather(settings, Location(), "UTC", period), settings, period)


def errors_k(days, **settings):
    period = feeds.period(days=days, step_s=12 * 3600)
    issues = (feeds.run(feed(period, **own), period) for own in (settings, {"forecast": "perfect"}))
    return np.array([np.subtract(a.forecast.outdoor_c, b.forecast.outdoor_c) for a, b in zip(*issues, strict=True)])


def test_errors_are_those_of_real_forecasts_and_grow_with_lead_time():
    errors = errors_k(730)
    rmse_k = np.sqrt((errors**2).mean(axis=0))
    assert rmse_k[[0, 23, 35]] == pytest.approx([1.2, 1.3, 1.4], abs=0.1)
    assert np.sqrt((errors[:, :144] ** 2).mean()) == pytest.approx(2.1, abs=0.15)
    assert abs(errors.mean()) < 0.2


def test_a_perfect_forecast_is_labelled_and_comes_true():
    period = feeds.period(days=2)
    messages = feeds.run(feed(period, forecast="perfect"), period)
    assert all(message.perfect and message.origin == "synthetic" for message in messages)
    assert list(messages[0].forecast.outdoor_c[:48]) == [message.outdoor_c for message in messages]


def test_seven_days_lie_ahead_of_every_tick_and_a_restart_changes_nothing():
    period = feeds.period(days=2, step_s=900)
    messages = feeds.run(feed(period), period)
    for message in messages:
        forecast = message.forecast
        assert forecast.issued <= message.time
        assert len(forecast.outdoor_c) * 3600 - (message.time - forecast.start).total_seconds() >= 7 * 86400
        assert min(forecast.irradiance_w_per_m2) >= 0
    assert len({id(message.forecast) for message in messages}) == 5
    assert feeds.step(feed(period), list(feeds.ticks(period))[77]) == messages[77]


def test_de_wit_follows_the_papers_equation():
    hour = np.arange(24.0)
    expected = np.select(
        [hour < 6, hour <= 14],
        [5 + 5 * np.cos(np.pi * (hour + 10) / 16), 5 - 5 * np.cos(np.pi * (hour - 6) / 8)],
        5 + 5 * np.cos(np.pi * (hour - 14) / 16),
    )
    shaped = de_wit_c(EQUATOR, np.array([100.0]), np.array([0.0]), np.array([10.0]), (2400 + hour) * 3600)
    assert shaped == pytest.approx(expected)


def test_a_missing_day_is_interpolated():
    days, lows, highs = np.array([100.0, 102, 103]), np.array([0, np.nan, 6]), np.array([10.0, 20, 20])
    assert de_wit_c(EQUATOR, days, lows, highs, (101 * 24 + np.array([6.0, 14])) * 3600) == pytest.approx([2, 15])


def test_the_join_has_no_jump():
    assert join(np.full(2, 6.0), np.zeros(9)) == pytest.approx([6, 6, 5, 4, 3, 2, 1, 0, 0])


def test_highs_and_lows_replace_the_later_hours_at_little_cost():
    whole, shaped = errors_k(60), errors_k(60, hourly_hours=48)
    assert (whole[:, :48] == shaped[:, :48]).all()
    assert np.abs(whole[:, 60:] - shaped[:, 60:]).mean() > 0.3
    assert shaped[:, :144].std() < 1.3 * whole[:, :144].std()


@pytest.mark.parametrize(("missing_issues", "expected_c", "hindsight"), [("hold", 0, False), ("interpolate", 2, True)])
def test_a_missing_issue_is_held_or_interpolated_and_labelled(tmp_path, missing_issues, expected_c, hindsight):
    for day, outdoor_c in ((1, 0), (2, 4)):
        days = [{"date": f"2023-01-0{n}", "low_c": outdoor_c, "high_c": outdoor_c} for n in range(day, 8)]
        (tmp_path / f"{day}.json").write_text(json.dumps({"issued": f"2023-01-0{day}T00:00Z", "days": days}))
    period = feeds.period("2022-12-31T22:00Z", days=2)
    messages = feeds.run(feed(period, forecast_files=[tmp_path], missing_issues=missing_issues), period)
    before, first, missed, second = (messages[n] for n in (0, 5, 17, 29))
    assert before.forecast is None
    assert [m.forecast.outdoor_c[48] for m in (first, missed, second)] == pytest.approx([0, expected_c, 4])
    assert [m.perfect for m in (first, missed, second)] == [False, hindsight, False]
