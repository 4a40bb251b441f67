"""From spot prices to what a kWh costs the plant."""

from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from bus.messages.feeds import PriceForecast
from components.base.timeline import Timeline, midpoints_s
from components.feeds.prices.market import MEMORY_DAYS, estimate, filled
from components.plant import Plant
from components.plant.tariff.rates import Rates
from components.quantities import DAY_S, HOUR_S, Array

HORIZON_S = 8 * DAY_S + 2 * HOUR_S  # seven days are left until the next auction, on a day of 25 hours too


class Retail:
    """The tariff on the grid of its billing resolution."""

    def __init__(self, plant: Plant) -> None:
        self.step_s = plant.tariff.billing_minutes * 60
        self._rates = Rates(plant.tariff, plant.timezone)
        self._backup = plant.backup
        table = lru_cache(maxsize=2)(self._table)
        self._weight = Timeline(self.step_s, lambda first, count: table(first, count)[0])
        self._surcharge = Timeline(self.step_s, lambda first, count: table(first, count)[1])
        self._fuel = Timeline(self.step_s, lambda first, count: table(first, count)[2])

    def electricity_per_kwh(self, spot_per_mwh: float, begin_s: float, end_s: float) -> float:
        return spot_per_mwh / 1000 * self._weight.mean(begin_s, end_s) + self._surcharge.mean(begin_s, end_s)

    def forecast(self, spot: Timeline, issued_s: float, known_until_s: float, begin_s: float) -> PriceForecast | None:
        """No price from `known_until_s` on is looked at. None if the four weeks before it hold no price."""
        first, count = int(begin_s // self.step_s), HORIZON_S // self.step_s
        per_day = DAY_S // self.step_s
        memory = MEMORY_DAYS * per_day
        end = min(int(known_until_s // self.step_s), first + count)
        known = spot.cells(end - memory, memory)
        if (missing := np.isnan(known)).any():
            if missing.all():
                return None
            end -= int(missing[::-1].argmin())
            known = filled(spot.cells(end - memory, memory).reshape(-1, per_day)).ravel()
        spot_per_mwh = np.concatenate((known, estimate(known.reshape(-1, per_day), first + count - end)))[-count:]
        if missing.any() and (holes := np.isnan(spot.cells(first, count)[: max(end - first, 0)])).any():
            end = first + int(holes.argmax())
        electricity = spot_per_mwh / 1000 * self._weight.cells(first, count) + self._surcharge.cells(first, count)
        backup = np.empty(0)
        if self._backup:
            bought = electricity if self._backup.kind == "electric" else self._fuel.cells(first, count)
            backup = bought / self._backup.efficiency
        return PriceForecast(
            issued=datetime.fromtimestamp(issued_s, UTC),
            start=datetime.fromtimestamp(first * self.step_s, UTC),
            step_s=self.step_s,
            published_until=datetime.fromtimestamp(end * self.step_s, UTC),
            spot_per_mwh=spot_per_mwh.tolist(),
            electricity_per_kwh=electricity.tolist(),
            backup_heat_per_kwh=backup.tolist(),
        )

    def _table(self, first: int, count: int) -> Array:
        spans = list(self._rates.over(first * self.step_s, (first + count) * self.step_s))
        rows = [
            (r.spot_weight, r.surcharge_per_kwh, r.backup_per_kwh * (1 + r.tax["backup_energy"])) for *_, r in spans
        ]
        span = np.searchsorted([span.end_s for span in spans], midpoints_s(first, count, self.step_s), side="right")
        return np.array(rows).T[:, span]
