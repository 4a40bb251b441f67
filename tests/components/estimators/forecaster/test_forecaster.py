from zoneinfo import ZoneInfo

import numpy as np
import pytest

from bus.messages.feeds import Weather
from bus.messages.measurements import Readings
from components.estimators.forecaster.component import Forecaster
from components.estimators.forecaster.settings import ForecasterSettings
from components.feeds.weather.component import WeatherFeed
from components.feeds.weather.series import load_weather
from components.feeds.weather.settings import Climate, WeatherSettings
from tests.support import feeds

PLANT = feeds.plant(building={"demand": {"heating": {"kw_per_k": 1, "balance_c": 15}}})
ZONE = ZoneInfo(PLANT.timezone)


def office(start, outdoor_c):
    """Unlike the plant's description in slope, balance point and schedule."""
    local = start.astimezone(ZONE)
    busy = local.weekday() < 5 and 8 <= local.hour < 17
    return {"heating_kw": max(17 - outdoor_c, 0) * (3 if busy else 1.5), "hot_water_kw": 4.0 * (local.hour == 7)}


def run(period, needs=office, plant=PLANT, feed=True, restart_every=None, forecast="realistic", **settings):
    given = WeatherSettings(forecast=forecast)
    weather = WeatherFeed(load_weather(given, plant.location, plant.timezone, period), given, period)

    def fresh():
        return Forecaster(plant, ForecasterSettings(**settings), Climate(), period)

    forecaster, loads, readings = fresh(), [], []
    for tick in feeds.ticks(period):
        air = feeds.step(weather, tick)
        measured = {"outdoor_c": air.outdoor_c} | needs(period.time_of(tick.tick - 1), air.outdoor_c)
        readings.append(Readings(tick=tick.tick, time=tick.time, **measured))
        loads.append(feeds.step(forecaster, tick, readings[-1], *([air] if feed else [])))
        if restart_every and tick.tick % restart_every == 0:
            forecaster = feeds.restarted(forecaster, fresh())
    return loads, readings


def day_ahead(loads, field):
    """For each hourly tick from the 26th, what was forecast for it 24 hours before it began."""
    hours = ((load.time - load.forecast.start).total_seconds() // 3600 for load in loads[:-25])
    return np.array([getattr(load.forecast, field)[int(hour) + 24] for load, hour in zip(loads, hours, strict=False)])


@pytest.fixture(scope="module")
def year():
    return run(feeds.period(days=365))


def test_it_beats_yesterday_by_more_than_30_percent_and_reports_so_truly(year):
    loads, readings = year
    ours = yesterdays = 0
    for field in ("heating_kw", "hot_water_kw"):
        measured = np.array([getattr(reading, field) for reading in readings])
        ours += np.mean((day_ahead(loads, field) - measured[25:]) ** 2)
        yesterdays += np.mean((measured[1:-24] - measured[25:]) ** 2)
    assert loads[-1].day_ahead_error_kw == pytest.approx(ours**0.5, rel=0.01)
    assert loads[-1].same_as_yesterday_error_kw == pytest.approx(yesterdays**0.5, rel=0.01)
    assert ours**0.5 < 0.7 * yesterdays**0.5


def test_the_band_holds_most_hours_and_widens_with_lead_time(year):
    loads, readings = year
    error = day_ahead(loads, "heating_kw") - [reading.heating_kw for reading in readings[25:]]
    assert 0.65 < np.mean(np.abs(error) <= day_ahead(loads, "heating_sigma_kw")) < 0.93
    sigma = np.array(loads[-1].forecast.heating_sigma_kw)
    assert sigma[168:].mean() > 1.5 * sigma[:24].mean()


def test_hours_are_learned_by_the_sites_clock_over_a_change_of_it(year):
    forecast = year[0][24 * 298].forecast  # three days before the clock goes back
    drawn = np.flatnonzero(np.array(forecast.hot_water_kw) > 2) + forecast.start.hour
    assert (drawn % 24).tolist() == [4] * 3 + [5] * 5


def test_the_year_ahead_learns_the_buildings_size(year):
    loads, readings = year
    true_kw = np.mean([reading.heating_kw for reading in readings])
    assert np.mean(loads[0].year_ahead.heating_kw[:12]) < 0.7 * true_kw
    assert np.mean(loads[-1].year_ahead.heating_kw[:12]) == pytest.approx(true_kw, rel=0.1)
    assert loads[-1].year_ahead.heating_kw[1] > 3 * loads[-1].year_ahead.heating_kw[7]


def test_the_first_forecast_comes_from_the_building_and_can_be_scaled():
    period = feeds.period(days=8)
    loads, readings = run(period, learn=False, forecast="perfect")
    mean_c = np.mean([reading.outdoor_c for reading in readings[1:169]])
    assert np.mean(loads[0].forecast.heating_kw[:168]) == pytest.approx(15 - mean_c, rel=0.03)
    plain, scaled = (run(period, scale=scale)[0][-1].forecast.heating_kw for scale in (1, 1.1))
    assert scaled == pytest.approx(1.1 * np.array(plain))


def test_heat_that_comes_in_bursts_is_forecast_by_its_mean():
    rng = np.random.default_rng(1)
    loads, _ = run(feeds.period(days=60), lambda _, air_c: {"heating_kw": 200.0 * (rng.random() < (15 - air_c) / 200)})
    steady, _ = run(feeds.period(days=60), lambda _, air_c: {"heating_kw": 15 - air_c})
    assert np.mean(loads[-1].forecast.heating_kw) == pytest.approx(np.mean(steady[-1].forecast.heating_kw), rel=0.25)
    assert max(loads[-1].forecast.heating_kw) < 50


def test_without_a_weather_feed_it_still_beats_yesterday():
    last = run(feeds.period(days=120), feed=False)[0][-1]
    assert last.day_ahead_error_kw < 0.85 * last.same_as_yesterday_error_kw


@pytest.mark.parametrize(("step_s", "feed"), [(900, True), (2700, False), (86400, True)])
def test_a_restart_changes_nothing(step_s, feed):
    period = feeds.period("2023-03-20T00:00Z", 9, step_s)
    assert run(period, feed=feed, restart_every=7) == run(period, feed=feed)


def test_missing_readings_teach_nothing():
    period = feeds.period(days=10)
    silent, unlearned = run(period, lambda *_: {})[0][-1], run(period, learn=False)[0][-1]
    assert silent.forecast.heating_kw == pytest.approx(unlearned.forecast.heating_kw)
    assert silent.day_ahead_error_kw is None


def test_bare_inputs_and_a_jump_in_time_still_give_seven_days():
    period = feeds.period(days=40)
    forecaster = Forecaster(feeds.plant(), ForecasterSettings(), Climate(), period)
    for tick in (tick for tick in feeds.ticks(period) if not 50 < tick.tick < 900):
        stamp = {"tick": tick.tick, "time": tick.time}
        forecast = feeds.step(forecaster, tick, Readings(**stamp), Weather(**stamp)).forecast
        assert len(forecast.heating_kw) - (tick.time - forecast.start).total_seconds() / 3600 >= 168
        assert min(forecast.heating_kw) > 0
