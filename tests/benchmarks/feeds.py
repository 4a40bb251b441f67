"""CPU time a tick of the weather feed, price feed, bill and forecaster, over a year: the best of three."""

import gc
import time

from bus.component import Inbox
from bus.messages.measurements import Readings
from components.estimators.billing.component import Billing
from components.estimators.forecaster.component import Forecaster
from components.estimators.forecaster.settings import ForecasterSettings
from components.feeds.prices.component import PriceFeed
from components.feeds.prices.series import load_prices
from components.feeds.prices.settings import PriceSettings
from components.feeds.weather.component import WeatherFeed
from components.feeds.weather.series import load_weather
from components.feeds.weather.settings import WeatherSettings
from tests.support import feeds

TARIFF = {
    "vat": [{"percent": 24}],
    "fixed_per_month": 333.56,
    "electricity_peak": {"per_kw_month": 2.17},
    "backup_peak": {"per_kw_month": 6.2, "period": "year", "mean_of_highest": 3},
}


def microseconds_a_tick(component, ticks, inboxes):
    begin = time.process_time()
    for tick, inbox in zip(ticks, inboxes, strict=True):
        component.step(tick, inbox)
    return (time.process_time() - begin) / len(ticks) * 1e6


def measure(step_s):
    plant = feeds.plant(tariff=TARIFF, backup={"kind": "district", "capacity_kw": 100})
    period = feeds.period(days=365, step_s=step_s)
    ticks = list(feeds.ticks(period))
    settings = WeatherSettings()
    makers = {
        "weather": lambda: WeatherFeed(
            load_weather(settings, plant.location, plant.timezone, period), settings, period
        ),
        "prices": lambda: PriceFeed(load_prices(PriceSettings(), plant, period), PriceSettings(), plant, period),
        "billing": lambda: Billing(plant, period),
        "forecaster": lambda: Forecaster(plant, ForecasterSettings(), settings.synthetic, period),
    }
    inboxes = []
    for weather, prices in zip(*(feeds.run(makers[name](), period) for name in ("weather", "prices")), strict=True):
        heat_kw = max(15 - weather.outdoor_c, 0)
        powers = {"heating_kw": heat_kw, "electricity_kw": heat_kw / 3, "backup_heat_kw": heat_kw / 10}
        readings = Readings(tick=weather.tick, time=weather.time, cooling_kw=0, hot_water_kw=0.3, **powers)
        inboxes.append(Inbox.of(weather, prices, readings))
    gc.freeze()  # a run does not keep a year of messages for the collector to walk
    print(f"Ticks of {step_s} s")
    for name, make in makers.items():
        print(f"  {name:<11}{min(microseconds_a_tick(make(), ticks, inboxes) for _ in range(3)):5.1f} µs")


def main():
    for step_s in (3600, 900):
        measure(step_s)


if __name__ == "__main__":
    main()
