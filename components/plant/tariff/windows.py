"""Windows of time, on quarter-hours: by month, weekday, hour and public holiday, on the site's or a fixed clock."""

import re
from collections.abc import Container, Sequence
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from typing import Annotated, Literal, Self, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from components.settings import Month, Settings

QUARTER_S = 900
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS = get_args(Weekday)


def _as_hours(given: object) -> object:
    if isinstance(given, time):
        return given.hour + given.minute / 60 + given.second / 3600
    if isinstance(given, str) and (match := re.fullmatch(r"(\d\d?):([0-5]\d)", given.strip())):
        return int(match[1]) + int(match[2]) / 60
    return given


def _on_a_quarter(hour: float) -> float:
    if hour % 0.25:
        raise ValueError(f'{hour:g} hours is not on a quarter-hour; write half past six as "06:30" or 6.5')
    return hour


@cache
def fixed_clock(name: str) -> tzinfo:
    """An offset such as `UTC+1` or `UTC-03:30`, or a time zone."""
    if match := re.fullmatch(r"(?:UTC|GMT)?([+-])(0?\d|1[0-4])(?::(00|15|30|45))?", name):
        return timezone(int(f"{match[1]}1") * timedelta(hours=int(match[2]), minutes=int(match[3] or 0)))
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f'{name!r} is no clock; give "site", "standard", an offset such as "UTC+1", or a zone'
        ) from None


def _known_clock(name: str) -> str:
    if name not in ("site", "standard"):
        fixed_clock(name)
    return name


@cache
def public_holidays(region: str) -> Container[date]:
    """Those of a country by its ISO 3166 code, such as `SE`, or of a part of one, such as `DE-BY`."""
    import holidays  # slow to import, and few tariffs need it

    country, _, part = region.upper().partition("-")
    try:
        return holidays.country_holidays(country, subdiv=part or None)
    except NotImplementedError:
        raise ValueError(f'no holidays are known for {region!r}; give a code such as "SE" or "DE-BY"') from None


def _known_region(region: str) -> str:
    public_holidays(region)
    return region


Hour = Annotated[float, BeforeValidator(_as_hours), AfterValidator(_on_a_quarter)]
Region = Annotated[str, AfterValidator(_known_region)]


class Window(Settings):
    """Months and weekdays are those of the moment itself, also after midnight."""

    months: tuple[Month, ...] = Field((), description="From 1 to 12; empty for all")
    weekdays: tuple[Literal[Weekday, "holiday"], ...] = Field(
        (), description="Such as mon, sat or holiday; empty for all"
    )
    except_holidays: bool = Field(False, description="It does not apply on the tariff's holidays")
    from_hour: Hour = Field(0, ge=0, lt=24, description='Its beginning, such as 7, 6.5 or "06:30"')
    to_hour: Hour = Field(24, ge=0, le=24, description="Its end; one before `from_hour` is after midnight")
    clock: Annotated[str, AfterValidator(_known_clock)] = Field(
        "site", description='`site`, `standard` for its winter time all year, an offset such as "UTC+1", or a zone'
    )

    @property
    def minds_holidays(self) -> bool:
        return self.except_holidays or "holiday" in self.weekdays

    @property
    def grain_minutes(self) -> int:
        """The longest of 15, 30 and 60 minutes on which it begins and ends."""
        return next(m for m in (60, 30, 15) if self.from_hour * 60 % m == 0 and self.to_hour * 60 % m == 0)

    @model_validator(mode="after")
    def _has_hours(self) -> Self:
        if self.from_hour == self.to_hour:
            raise ValueError("the window is empty; for whole days leave out `from_hour` and `to_hour`")
        if self.except_holidays and "holiday" in self.weekdays:
            raise ValueError("`weekdays` has holiday, and `except_holidays` takes it away; remove one")
        return self


class Calendar:
    """Tells which windows hold at a moment. Times are Unix seconds."""

    def __init__(self, timezone: str, region: str | None = None, further_holidays: Sequence[date] = ()) -> None:
        self.zone = ZoneInfo(timezone)
        self._holidays = (public_holidays(region) if region else (), frozenset(further_holidays))
        self._is_holiday = lru_cache(maxsize=8)(lambda day: any(day in days for days in self._holidays))

    def holds(self, window: Window, time_s: float) -> bool:
        now = self._reading(window.clock, time_s)
        hour, first, end = now.hour + now.minute / 60, window.from_hour, window.to_hour
        if not (first <= hour < end if first < end else hour >= first or hour < end):
            return False
        if window.months and now.month not in window.months:
            return False
        if window.minds_holidays and self._is_holiday(now.date()):
            return not window.except_holidays
        return not window.weekdays or WEEKDAYS[now.weekday()] in window.weekdays

    def day_s(self, time_s: float) -> tuple[float, float]:
        """The beginning and the end of the site's day."""
        midnight = datetime.combine(datetime.fromtimestamp(time_s, self.zone).date(), time(), self.zone)
        return midnight.timestamp(), (midnight + timedelta(days=1)).timestamp()

    def _reading(self, clock: str, time_s: float) -> datetime:
        if clock not in ("site", "standard"):
            return datetime.fromtimestamp(time_s, fixed_clock(clock))
        now = datetime.fromtimestamp(time_s, self.zone)
        return now if clock == "site" else datetime.fromtimestamp(time_s, _winter_time(self.zone, now.year))


@cache
def _winter_time(zone: ZoneInfo, year: int) -> tzinfo:
    """The lesser of January's and July's offsets: Ireland's zone calls its summer time the standard one."""
    return timezone(min(datetime(year, month, 1, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7)))
