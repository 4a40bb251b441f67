"""The prices of a kWh as they stand at one moment."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple, get_args
from zoneinfo import ZoneInfo

import numpy as np

from components.plant.tariff.settings import RATE_KEYS, Part, Tariff
from components.plant.tariff.windows import QUARTER_S
from components.quantities import HOUR_S, Array


@dataclass(frozen=True, slots=True)
class Rate:
    """Prices before tax, and the share that tax adds to each part."""

    flat_per_kwh: float | None  # None: the spot price
    margin_per_kwh: float
    distribution_per_kwh: float
    export_per_kwh: float
    export_spot_share: float  # of the spot price, paid for export as well
    refund_share: float  # of the spot price above the next; 0 while a flat price holds
    refund_above_per_kwh: float
    backup_per_kwh: float
    tax: dict[Part, float]
    month_s: float  # the length of this month

    def energy(self, spot_per_kwh: float) -> float:
        return spot_per_kwh if self.flat_per_kwh is None else self.flat_per_kwh

    def refund(self, spot_per_kwh: float | Array) -> float | Array:
        if not self.refund_share:
            return 0.0
        return self.refund_share * np.maximum(spot_per_kwh - self.refund_above_per_kwh, 0.0)

    def export(self, spot_per_kwh: float | Array) -> float | Array:
        return self.export_per_kwh + self.export_spot_share * spot_per_kwh

    def buying(self, spot_per_kwh: float | Array) -> float | Array:
        """What a kWh costs in all, with margin, distribution, refund and tax."""
        taxed = 1 + self.tax["spot"]
        surcharge = (
            (self.flat_per_kwh or 0) * taxed
            + self.margin_per_kwh * (1 + self.tax["margin"])
            + self.distribution_per_kwh * (1 + self.tax["distribution"])
        )
        return (spot_per_kwh - self.refund(spot_per_kwh)) * (taxed * (self.flat_per_kwh is None)) + surcharge

    def selling(self, spot_per_kwh: float | Array) -> float | Array:
        """What a kWh that is exported brings in all."""
        return self.export(spot_per_kwh) * (1 + self.tax["export"])


class Span(NamedTuple):
    begin_s: float
    end_s: float
    rate: Rate


class KwhPrices(NamedTuple):
    """With tax, one value for each step."""

    buying: Array
    selling: Array
    fuel: Array


def month_start_s(year: int, month: int, zone: ZoneInfo) -> float:
    """Months may be counted past 12, or back from 1."""
    years, month_from_0 = divmod(month - 1, 12)
    return datetime(year + years, month_from_0 + 1, 1, tzinfo=zone).timestamp()


class Rates:
    """The rates over time, with every tier of `tariff` in force. `Tariff.without` takes away those that are used up."""

    def __init__(self, tariff: Tariff, timezone: str) -> None:
        self._tariff = tariff
        self._calendar = tariff.calendar(timezone)
        self._windows = (*tariff.tiers, *tariff.time_of_use)
        self._vat = sorted((vat.since, vat.percent / 100) for vat in tariff.vat)
        self._day = lru_cache(maxsize=16)(self._spans_of)
        self._rate = lru_cache(maxsize=32)(self._make_rate)
        self._span = self._find(0.0)

    def at(self, time_s: float) -> Span:
        """The rate at a moment, and the span in which it is sure to hold, which never passes local midnight."""
        if not self._span.begin_s <= time_s < self._span.end_s:
            self._span = self._find(time_s)
        return self._span

    def over(self, begin_s: float, end_s: float) -> Iterator[Span]:
        """Spans that cover this time exactly."""
        while begin_s < end_s:
            _, until_s, rate = self.at(begin_s)
            yield Span(begin_s, min(until_s, end_s), rate)
            begin_s = until_s

    def prices(self, start_s: float, step_s: float, spot_per_mwh: Array) -> KwhPrices:
        """For equal steps, one for each spot price, by the rate in the middle of each."""
        spans = list(self.over(start_s, start_s + step_s * len(spot_per_mwh)))
        middles_s = start_s + step_s * (np.arange(len(spot_per_mwh)) + 0.5)
        rates = {id(span.rate): span.rate for span in spans}
        of_step = np.array([id(span.rate) for span in spans])[
            np.searchsorted([span.end_s for span in spans], middles_s, side="right")
        ]
        prices = KwhPrices(*np.empty((3, len(spot_per_mwh))))
        for key, rate in rates.items():
            steps = of_step == key
            spot_per_kwh = spot_per_mwh[steps] / 1000
            prices.buying[steps], prices.selling[steps] = rate.buying(spot_per_kwh), rate.selling(spot_per_kwh)
            prices.fuel[steps] = rate.backup_per_kwh * (1 + rate.tax["backup_energy"])
        return prices

    def _find(self, time_s: float) -> Span:
        spans = self._day(*self._calendar.day_s(time_s))
        # Where the clock is put back over midnight, the date's own spans may all be over.
        return next((span for span in spans if time_s < span.end_s), Span(time_s, time_s + HOUR_S, spans[-1].rate))

    def _spans_of(self, begin_s: float, end_s: float) -> list[Span]:
        day = datetime.fromtimestamp(begin_s, self._calendar.zone).date()
        vat = next((share for since, share in reversed(self._vat) if since <= day), 0.0)
        quarters_s = range(int(begin_s), int(end_s), QUARTER_S) if self._windows else (int(begin_s),)
        changes = [(next(times_s), rates) for rates, times_s in groupby(quarters_s, self._rates_at)]
        ends_s = (*(time_s for time_s, _ in changes[1:]), end_s)
        return [
            Span(time_s, until_s, self._rate(day.year, day.month, vat, rates))
            for (time_s, rates), until_s in zip(changes, ends_s, strict=True)
        ]

    def _rates_at(self, time_s: float) -> tuple[float | None, ...]:
        """Each of `RATE_KEYS`, from the first tier or window that holds and gives it, or else from the tariff."""
        tables = (*(window for window in self._windows if self._calendar.holds(window, time_s)), self._tariff)
        return tuple(next((r for table in tables if (r := getattr(table, key)) is not None), None) for key in RATE_KEYS)

    def _make_rate(self, year: int, month: int, vat: float, rates: tuple[float | None, ...]) -> Rate:
        tariff, zone = self._tariff, self._calendar.zone
        flat, margin, distribution, export = rates
        backup, refund = tariff.backup_per_kwh, tariff.spot_refund if flat is None else None
        return Rate(
            flat_per_kwh=flat,
            margin_per_kwh=margin or 0.0,
            distribution_per_kwh=distribution or 0.0,
            export_per_kwh=export or 0.0,
            export_spot_share=float(tariff.export_at_spot),
            refund_share=refund.percent / 100 if refund else 0.0,
            refund_above_per_kwh=refund.above_per_kwh if refund else 0.0,
            backup_per_kwh=backup[month - 1] if isinstance(backup, tuple) else backup,
            tax={part: vat if part in tariff.vat_on else 0.0 for part in get_args(Part)},
            month_s=month_start_s(year, month + 1, zone) - month_start_s(year, month, zone),
        )
