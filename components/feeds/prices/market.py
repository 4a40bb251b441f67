"""When day-ahead prices become known, and what can be said of those that are not."""

from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from components.quantities import Array

MARKET_ZONE = ZoneInfo("Europe/Brussels")
PUBLICATION = time(13)
MEMORY_DAYS = 28
LEVEL_PERSISTENCE = 0.6  # the share of a day's unusual level that is left the next day


class Auction(NamedTuple):
    """Unix seconds."""

    published_s: float
    covers_until_s: float
    next_s: float


def market_time_s(day: date, clock: time = time.min) -> float:
    return datetime.combine(day, clock, MARKET_ZONE).timestamp()


def latest_auction(now_s: float) -> Auction:
    """Tomorrow's prices are published at 13:00 Central European time."""
    now = datetime.fromtimestamp(now_s, MARKET_ZONE)
    day = now.date() - timedelta(days=now.time() < PUBLICATION)
    return Auction(
        published_s=market_time_s(day, PUBLICATION),
        covers_until_s=market_time_s(day + timedelta(days=2)),
        next_s=market_time_s(day + timedelta(days=1), PUBLICATION),
    )


def filled(days: Array) -> Array:
    """Rows of one day each, with every NaN replaced by the usual price at that time. One price must be known."""
    missing = np.isnan(days)
    counts = (~missing).sum(axis=0)
    usual = np.where(counts > 0, np.nansum(days, axis=0) / np.maximum(counts, 1), np.nanmean(days))
    return np.where(missing, usual, days)


def estimate(known: Array, count: int) -> Array:
    """The next `count` prices, from `MEMORY_DAYS` rows of one day each.

    An estimate is the usual shape of a day, on the usual level of its weekday, plus what is left of the last day's
    departure from that.
    """
    slots_a_day = known.shape[1]
    levels = known.sum(axis=1) / slots_a_day
    mean = levels.sum() / len(levels)
    shape = known.sum(axis=0) / len(levels) - mean
    weekdays = (levels.reshape(-1, 7).sum(axis=0) * 7 / len(levels) + mean) / 2  # halved: four weeks are few
    ahead = np.arange(-(-count // slots_a_day))
    future = weekdays[ahead % 7] + (levels[-1] - weekdays[-1]) * LEVEL_PERSISTENCE ** (ahead + 1)
    return np.asarray(future[:, None] + shape).ravel()[:count]
