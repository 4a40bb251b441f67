"""What one more kWh costs under tiers.

A kWh that is bought below a limit costs the tier's price. But if the limit will be passed before the period ends, it
also pushes a later kWh beyond the limit, and so costs the difference between the two prices as well.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from bus.messages.feeds import PriceForecast
from components.horizon import average_steps
from components.plant import Plant
from components.plant.tariff.rates import Rates
from components.plant.tariff.tiers import tier_period
from components.quantities import HOUR_S, Array


class TierPrices:
    def __init__(self, plant: Plant) -> None:
        tariff = plant.tariff
        self._allowances, self._calendar = tariff.allowances, tariff.calendar(plant.timezone)
        self._rates = cache(lambda spent: Rates(tariff.without(spent), plant.timezone))

    def surcharge_per_kwh(
        self, forecast: PriceForecast, edges_s: Array, bought_kwh: Sequence[float], mean_kw: float
    ) -> Array:
        """In each step, above the forecast's price, which is that of the lowest tier.

        `bought_kwh` is in each allowance's period so far, and the building is expected to go on buying `mean_kw`.
        """
        start_s, spot = forecast.start.timestamp(), np.array(forecast.spot_per_mwh)
        times_s = np.maximum(start_s + forecast.step_s * (np.arange(len(spot)) + 0.5), edges_s[0])

        @cache
        def buying(spent: frozenset[int]) -> Array:
            return self._rates(spent).prices(start_s, forecast.step_s, spot).buying

        passed_s = np.array(
            [self._passed_s(index, times_s, edges_s[0], kwh, mean_kw) for index, kwh in enumerate(bought_kwh)]
        ).T
        price = np.empty(len(spot))
        for limits_s in np.unique(passed_s, axis=0):  # cells that share all their periods
            inside = (passed_s == limits_s).all(axis=1)
            spent = frozenset[int]()
            price[inside] = buying(spent)[inside]
            for index in np.argsort(limits_s)[: np.isfinite(limits_s).sum()].tolist():
                after, beyond = spent | {index}, times_s >= limits_s[index]
                price[inside & ~beyond] += np.mean(buying(after) - buying(spent))
                price[inside & beyond] = buying(after)[inside & beyond]
                spent = after
        return average_steps(start_s, forecast.step_s, price - buying(frozenset()), edges_s)

    def _passed_s(self, index: int, times_s: Array, now_s: float, bought_kwh: float, mean_kw: float) -> Array:
        """For each moment, when the limit of its period is passed. Infinite if it is not."""
        passed_s, begin_s = np.full(len(times_s), np.inf), now_s
        while begin_s <= times_s[-1]:
            end_s, limit_kwh = tier_period(self._allowances[index], self._calendar, begin_s)
            at_s = begin_s + (limit_kwh - bought_kwh) / max(mean_kw, 1e-9) * HOUR_S
            passed_s[times_s >= begin_s] = at_s if at_s < end_s else np.inf
            begin_s, bought_kwh = end_s, 0.0
        return passed_s
