"""The day-ahead load error against "same as yesterday", over a year of each bundled site on its thermostats."""

import numpy as np

from bus.component import Inbox
from bus.messages.measurements import Readings
from components.estimators.forecaster.component import Forecaster
from components.feeds.weather.component import WeatherFeed
from components.feeds.weather.series import load_weather
from components.simulator.component import Simulator
from tests.support import feeds
from twin.site.file import load_site

SITES = (
    "espoo-campus",
    "helsinki-dual-source",
    "helsinki-house",
    "montreal-house",
    "denver-office",
    "athens-dual-source",
)
NEEDS = ("heating_kw", "cooling_kw", "hot_water_kw")


def year_of(site):
    """The last message; and by day, hour and need, what was measured, and forecast at the midnight (UTC) before."""
    period = feeds.period(days=365, step_s=site.step_s)
    weather = load_weather(site.weather, site.location, site.timezone, period)
    simulator = Simulator(plant=site.plant(), settings=site.simulator, period=period, weather=weather)
    feed = WeatherFeed(weather, site.weather, period)
    forecaster = Forecaster(site.plant(), site.forecaster, site.weather.synthetic, period)
    measured, forecast, sigma = [], [], []
    for tick in feeds.ticks(period):
        readings = Readings(**dict(simulator.step(tick, Inbox.of())[0]))
        load = feeds.step(forecaster, tick, readings, feeds.step(feed, tick))
        measured.append([getattr(readings, need) or 0 for need in NEEDS])
        if tick.time.timestamp() % 86400 == 0:
            forecast.append([getattr(load.forecast, need)[:24] for need in NEEDS])
            sigma.append([getattr(load.forecast, need.replace("_kw", "_sigma_kw"))[:24] for need in NEEDS])
    hourly = np.reshape(measured, (365, 24, -1, len(NEEDS))).mean(axis=2)
    return load, hourly, *(np.transpose(rows, (0, 2, 1))[:-1] for rows in (forecast, sigma))


def main():
    print(f"{'site':<22}{'ours kW':>9}{'yesterday':>11}{'hourly':>8}{'daily':>8}{'in 2 sigma':>12}")
    for name in SITES:
        load, hourly, forecast, sigma = year_of(load_site(name))
        days = hourly.mean(axis=1)
        daily = np.linalg.norm(forecast.mean(axis=1) - days[1:]) / np.linalg.norm(days[:-1] - days[1:])
        inside = np.mean(np.abs(forecast - hourly[1:])[..., 0] <= 2 * sigma[..., 0])
        ours, naive = load.day_ahead_error_kw, load.same_as_yesterday_error_kw
        print(f"{name:<22}{ours:9.2f}{naive:11.2f}{1 - ours / naive:8.1%}{1 - daily:8.1%}{inside:12.0%}")


if __name__ == "__main__":
    main()
