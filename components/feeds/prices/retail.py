"""From spot prices to what a kWh costs the plant."""

import math
from datetime import UTC, datetime

import numpy as np

from bus.messages.feeds import PriceForecast
from components.base.timeline import Timeline
from components.feeds.prices.market import MEMORY_DAYS, estimate, filled
from components.plant import Plant
from components.plant.tariff.rates import Rates
from components.quantities import DAY_S, HOUR_S

HORIZON_S = 8 * DAY_S + 2 * HOUR_S  # seven days are left until the next auction, on a day of 25 hours too


class Retail:
    """The tariff on the grid of its billing resolution."""

    def __init__(self, plant: Plant) -> None:
        self.step_s = plant.tariff.billing_minutes * 60
        self._rates = Rates(plant.tariff, plant.timezone)
        self._backup = plant.backup
        self._cuts = self.step_s // plant.tariff.interval_s  # of a billing interval, by windows on quarter-hours

    def electricity_per_kwh(self, spot_per_mwh: float, begin_s: float, end_s: float) -> float:
        """The mean price of a kWh over a tick."""
        _, until_s, rate = self._rates.at(begin_s)
        if end_s <= until_s:
            return float(rate.buying(spot_per_mwh / 1000))
        spans = self._rates.over(begin_s, end_s)
        return float(sum(r.buying(spot_per_mwh / 1000) * (end - begin) for begin, end, r in spans)) / (end_s - begin_s)

    def spots_per_mwh(self, spot: Timeline, begin_s: float, end_s: float) -> list[float]:
        """The price in each billing interval that a tick touches, if it touches several and all are known."""
        first = int(begin_s // self.step_s)
        if (count := math.ceil(end_s / self.step_s) - first) < 2 or np.isnan(cells := spot.cells(first, count)).any():
            return []
        return list(cells.tolist())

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
        spot_per_mwh, step_s = spot_per_mwh.repeat(self._cuts), self.step_s // self._cuts
        electricity, export, fuel = self._rates.prices(first * self.step_s, step_s, spot_per_mwh)
        backup = np.empty(0)
        if self._backup:
            bought = electricity if self._backup.kind == "electric" else fuel
            backup = bought / self._backup.efficiency
        return PriceForecast(
            issued=datetime.fromtimestamp(issued_s, UTC),
            start=datetime.fromtimestamp(first * self.step_s, UTC),
            step_s=step_s,
            published_until=datetime.fromtimestamp(end * self.step_s, UTC),
            spot_per_mwh=spot_per_mwh.tolist(),
            electricity_per_kwh=electricity.tolist(),
            export_per_kwh=export.tolist() if export.any() else (),
            backup_heat_per_kwh=backup.tolist(),
        )
