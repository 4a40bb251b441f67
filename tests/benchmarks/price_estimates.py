"""The error of estimated prices over the five days after the published ones, beside that of repeating the last day."""

import numpy as np

from components.feeds.prices.market import MEMORY_DAYS, estimate
from components.feeds.prices.series import load_prices
from components.feeds.prices.settings import PriceSettings
from tests.support import feeds
from tests.support.needs import shared


def main():
    for year in (2022, 2023, 2025):
        period = feeds.period(f"{year}-01-01T00:00+01:00", 365)
        settings = PriceSettings(files=[shared(f"data/prices/entsoe_export_FI_{year}.csv")])
        spot = load_prices(settings, feeds.plant(), period).spot_per_mwh
        days = spot.means(period.start.timestamp(), 3600, period.ticks).reshape(-1, 24)
        cases = [(days[day - MEMORY_DAYS : day], days[day : day + 5].ravel()) for day in range(MEMORY_DAYS, 360)]
        ours = np.sqrt(np.mean([(estimate(known, 120) - future) ** 2 for known, future in cases]))
        naive = np.sqrt(np.mean([(np.tile(known[-1], 5) - future) ** 2 for known, future in cases]))
        print(f"{year}: RMSE {ours:.0f} EUR/MWh; repeating the last day {naive:.0f}")


if __name__ == "__main__":
    main()
