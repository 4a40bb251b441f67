"""Everything that decides a run's numbers. Each process builds its component from this alone."""

import math
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from bus.errors import InputError
from bus.messages.base import Record
from components.base.period import Period
from twin.site.model import Site

MAX_YEARS = 100
DEADLINE_LIMITS_S = (5.0, 60.0)
When = str | date | datetime


class Specification(Record):
    site: Site
    mode: Literal["simulated", "replayed", "live"]
    period: Period
    folder: Path
    logs: tuple[str, ...] = ()  # what is replayed, or whose weather and load drive a simulation
    log_rows: int | None = None
    log_notes: tuple[str, ...] = ()  # what was assumed in reading them, and their gaps
    log_derived: dict[str, dict[str, str | float]] = Field(default_factory=dict)  # as `Run.derived` gives them
    lean: bool = False  # leave out what neither the controller nor the totals read
    actuate: bool = False  # live: write to the plant
    speed: float = 1.0  # live: the plant's time over the wall clock's

    @property
    def tick_wall_s(self) -> float:
        """The wall time of a live tick."""
        return self.period.step_s / self.speed

    @property
    def deadline_s(self) -> float:
        """How long a live tick waits for a component."""
        shortest_s, longest_s = DEADLINE_LIMITS_S
        return self.site.live.deadline_s or min(max(self.tick_wall_s / 2, shortest_s), longest_s)

    @property
    def carries_out(self) -> bool:
        """Whether the plant obeys the commands."""
        return self.mode == "simulated" or self.actuate

    def to_json(self) -> str:
        return self.model_dump_json(exclude_unset=True)

    def tick_at(self, when: When) -> int:
        """The first tick whose command holds at that time."""
        return max(0, self.tick_from(when) - 1)

    def tick_from(self, when: When) -> int:
        """The first tick that begins at that time or later."""
        since_start_s = (moment(when, self.site.timezone) - self.period.start).total_seconds()
        return max(0, math.ceil(since_start_s / self.period.step_s))


def moment(when: When, timezone: str) -> datetime:
    """A date or time in UTC. One that names no zone is on the site's clock."""
    if isinstance(when, str):
        try:
            when = datetime.fromisoformat(when.strip())
        except ValueError:
            raise InputError(f"{when!r} is not a date. Write year, month and day, such as 2025-07-01.") from None
    if not isinstance(when, datetime):
        when = datetime.combine(when, time())
    if not 1900 <= when.year <= 2200:
        raise InputError(f"{when.date()} is out of range. Give a date from 1900 to 2200.")
    return (when if when.tzinfo else when.replace(tzinfo=ZoneInfo(timezone))).astimezone(UTC)


def years_later(start: datetime, years: int) -> datetime:
    is_leap_day = (start.month, start.day) == (2, 29)
    return (start + timedelta(days=is_leap_day)).replace(year=start.year + years) if years else start


def endless_period(step_s: float, now_s: float) -> Period:
    """From the last whole step, so that ticks end on the quarter-hours that prices and meters keep."""
    return Period(start=datetime.fromtimestamp(now_s // step_s * step_s, UTC), step_s=step_s)


def check_days(days: float | None) -> None:
    if days is not None and not 0 < days <= MAX_YEARS * 366:
        raise InputError(f"--days {days:g}: give a length above 0, and of at most {MAX_YEARS} years.")


def simulated_period(site: Site, start: When | None, days: float | None, years: int | None) -> Period:
    """Days and years are the site's, so a day may have 23 or 25 hours. The default is one year."""
    if days is not None and years is not None:
        raise InputError("--days and --years both give the length. Use one of them.")
    check_days(days)
    if years is not None and not 0 < years <= MAX_YEARS:
        raise InputError(f"--years {years}: give a whole number from 1 to {MAX_YEARS}.")
    first = moment(start or site.simulator.start, site.timezone)
    local = first.astimezone(ZoneInfo(site.timezone))
    last = local + timedelta(days=days) if days else years_later(local, years or 1)
    ticks = round((last.timestamp() - first.timestamp()) / site.step_s)
    return Period(start=first, step_s=site.step_s, ticks=max(ticks, 1))
