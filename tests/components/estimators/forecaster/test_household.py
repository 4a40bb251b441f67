from zoneinfo import ZoneInfo

import numpy as np
import pytest

from bus.messages.measurements import Readings
from components.estimators.forecaster.component import Forecaster
from components.estimators.forecaster.settings import ForecasterSettings
from components.feeds.weather.component import WeatherFeed
from components.feeds.weather.series import load_weather
from components.feeds.weather.settings import Climate, WeatherSettings
from tests.support import feeds

PLANT = feeds.plant(building={"demand": {"heating": {"kw_per_k": 1, "balance_c": 15}}})


def run(period, restart_every=None, signals=lambda load, pv: {"grid_kw": 2 + load - pv, "electricity_kw": 2}):
    """The twin is told of neither the household, whose dinner varies, nor the panels on its south-western roof."""
    given = WeatherSettings(forecast="perfect")
    weather = load_weather(given, PLANT.location, PLANT.timezone, period)
    feed, roof, rng = WeatherFeed(weather, given, period), weather.on_plane(25, 215), np.random.default_rng(3)
    forecaster, forecasts, true_kw = Forecaster(PLANT, ForecasterSettings(), Climate(), period), [], []
    for tick in feeds.ticks(period):
        end_s, hour = tick.time.timestamp(), period.time_of(tick.tick - 1).astimezone(ZoneInfo(PLANT.timezone)).hour
        true_kw.append((0.4 + (hour == 18) * rng.uniform(1, 5), 0.006 * roof.mean(end_s - period.step_s, end_s)))
        readings = Readings(tick=tick.tick, time=tick.time, **signals(*true_kw[-1]))
        forecasts.append(feeds.step(forecaster, tick, readings, feeds.step(feed, tick)).household)
        if restart_every and tick.tick % restart_every == 0:
            forecaster = feeds.restarted(forecaster, Forecaster(PLANT, ForecasterSettings(), Climate(), period))
    return forecasts, np.array(true_kw)


def test_a_net_meter_alone_shows_the_dinner_and_the_panels():
    forecasts, true_kw = run(feeds.period("2023-05-01T00:00+03:00", 29))
    forecast, (_, pv_kw) = forecasts[21 * 24 + 2], true_kw[21 * 24 + 3 :].T
    dinner_kw = true_kw[18 : 21 * 24 : 24, 0].mean()
    assert forecast.start.isoformat() == "2023-05-22T00:00:00+00:00"  # 03:00 by the house's clock
    assert np.abs(forecast.pv_kw[:168] - pv_kw[:168]).mean() < 0.1 * pv_kw.mean()
    assert (forecast.load_kw[0], forecast.load_kw[15]) == (
        pytest.approx(0.4, abs=0.1),
        pytest.approx(dinner_kw, rel=0.15),
    )
    assert forecast.load_sigma_kw[15] == pytest.approx(4 / 12**0.5, rel=0.4)
    assert forecast.load_sigma_kw[0] < 0.25 * forecast.load_sigma_kw[15]


def test_a_restart_changes_nothing():
    period = feeds.period("2023-05-01T00:00Z", 1, 900)
    assert run(period, restart_every=7)[0] == run(period)[0]


def test_without_a_signal_there_is_no_forecast():
    assert run(feeds.period(days=0.5), signals=lambda *_: {"electricity_kw": 2})[0][-1] is None
