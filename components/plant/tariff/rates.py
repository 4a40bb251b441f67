"""The tariff as it stands at one moment, by the site's clock."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple, get_args
from zoneinfo import ZoneInfo

from components.plant.tariff.settings import Part, Tariff, TimeOfUse, Weekday
from components.quantities import HOUR_S

WEEKDAYS = get_args(Weekday)


@dataclass(frozen=True, slots=True)
class Rate:
    """Prices before tax, and the share that tax adds to each part."""

    flat_per_kwh: float | None  # None: the spot price
    margin_per_kwh: float
    distribution_per_kwh: float
    backup_per_kwh: float
    tax: dict[Part, float]
    month_s: float  # the length of this month

    @property
    def spot_weight(self) -> float:
        """A kWh costs this many times its spot price, plus the surcharge."""
        return 1 + self.tax["spot"] if self.flat_per_kwh is None else 0.0

    @property
    def surcharge_per_kwh(self) -> float:
        return (
            (self.flat_per_kwh or 0) * (1 + self.tax["spot"])
            + self.margin_per_kwh * (1 + self.tax["margin"])
            + self.distribution_per_kwh * (1 + self.tax["distribution"])
        )


class Span(NamedTuple):
    begin_s: float
    end_s: float
    rate: Rate


def month_start_s(year: int, month: int, zone: ZoneInfo) -> float:
    """Months may be counted past 12."""
    years, month_from_0 = divmod(month - 1, 12)
    return datetime(year + years, month_from_0 + 1, 1, tzinfo=zone).timestamp()


def _holds(window: TimeOfUse, month: int, weekday: int, hour: int) -> bool:
    if (window.months and month not in window.months) or (window.weekdays and WEEKDAYS[weekday] not in window.weekdays):
        return False
    if window.from_hour < window.to_hour:
        return window.from_hour <= hour < window.to_hour
    return hour >= window.from_hour or hour < window.to_hour


class Rates:
    def __init__(self, tariff: Tariff, timezone: str) -> None:
        self._tariff = tariff
        self._zone = ZoneInfo(timezone)
        self._vat = sorted((vat.since, vat.percent / 100) for vat in tariff.vat)
        self._day = lru_cache(maxsize=2)(self._spans_of)
        self._rate = lru_cache(maxsize=16)(self._make_rate)
        self._changes = lru_cache(maxsize=None)(self._changes_in)
        self._span = self._find(0)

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

    def _find(self, time_s: float) -> Span:
        spans = self._day(datetime.fromtimestamp(time_s, self._zone).date())
        # Where the clock is put back over midnight, the date's own spans may all be over.
        return next((span for span in spans if time_s < span.end_s), Span(time_s, time_s + HOUR_S, spans[-1].rate))

    def _spans_of(self, day: date) -> list[Span]:
        midnight = datetime(day.year, day.month, day.day, tzinfo=self._zone)
        vat = next((share for since, share in reversed(self._vat) if since <= day), 0.0)
        changes = self._changes(day.month, day.weekday())
        edges_s = [(midnight + timedelta(hours=hour)).timestamp() for hour in (*changes, 24)]
        rates = (self._rate(day.year, day.month, vat, window) for window in changes.values())
        return list(map(Span, edges_s, edges_s[1:], rates))

    def _changes_in(self, month: int, weekday: int) -> dict[int, int | None]:
        """The hours at which a window begins to hold, and that window's number."""
        numbered = list(enumerate(self._tariff.time_of_use))
        hours = [next((n for n, window in numbered if _holds(window, month, weekday, h)), None) for h in range(24)]
        return {hour: window for hour, window in enumerate(hours) if hour == 0 or window != hours[hour - 1]}

    def _make_rate(self, year: int, month: int, vat: float, window: int | None) -> Rate:
        tariff = self._tariff
        flat, distribution, backup = tariff.flat_per_kwh, tariff.distribution_per_kwh, tariff.backup_per_kwh
        if window is not None:
            own = tariff.time_of_use[window]
            flat = flat if own.flat_per_kwh is None else own.flat_per_kwh
            distribution = distribution if own.distribution_per_kwh is None else own.distribution_per_kwh
        return Rate(
            flat_per_kwh=flat,
            margin_per_kwh=tariff.margin_per_kwh,
            distribution_per_kwh=distribution,
            backup_per_kwh=backup[month - 1] if isinstance(backup, tuple) else backup,
            tax={part: vat if part in tariff.vat_on else 0.0 for part in get_args(Part)},
            month_s=month_start_s(year, month + 1, self._zone) - month_start_s(year, month, self._zone),
        )
