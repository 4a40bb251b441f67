"""Any stretch of a run in few enough points to draw, with its gaps and its peaks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from components.quantities import DAY_S
from components.recorder.database import quoted
from components.recorder.days import STATISTICS
from twin.report.chart import Band, Colour, Line, Mark
from twin.report.wording import duration
from twin.results.run import Run

MOST_POINTS = 1500
_MOST_DAYS = 800
MOST_TICKS_READ = 150_000
_BY_DAY_FROM_S = 21 * DAY_S  # beyond this, the daily cycle would only blacken the chart
_ROUND_SPANS_S = (1, 10, 60, 300, 900, 1800, 3600)


@dataclass(frozen=True)
class Thinned:
    """Each frame has one row for every point, by the middle of its span in UTC. A point without a value is NaN."""

    mean: pd.DataFrame
    low: pd.DataFrame
    high: pd.DataFrame
    span_s: float
    is_thinned: bool
    timezone: str

    @property
    def clock(self) -> NDArray[np.datetime64]:
        return on_clock(pd.DatetimeIndex(self.mean.index), self.timezone)

    @property
    def note(self) -> str:
        return f"Means over {duration(self.span_s)}, shaded from lowest to highest." if self.is_thinned else ""

    def marks(self, column: str, name: str, colour: Colour | None = None) -> list[Mark]:
        """Its line, and behind that the peaks that thinning took out of it."""
        x = self.clock
        peaks = [Band(name, x, self.low[column], self.high[column], colour)] if self.is_thinned else []
        return [*peaks, Line(name, x, self.mean[column], colour)]


def on_clock(times: pd.DatetimeIndex, timezone: str) -> NDArray[np.datetime64]:
    return times.tz_convert(timezone).tz_localize(None).to_numpy("datetime64[s]")


def clock_title(timezone: str) -> str:
    return f"Time in {timezone}"


def recorded_span(run: Run) -> tuple[datetime, datetime]:
    with run.database() as database:
        query = "SELECT tick FROM days WHERE statistic = ? ORDER BY day {} LIMIT 1"
        (first_tick,) = database.sql.execute(query.format("ASC"), ("min",)).fetchone() or (0,)
        (last_tick,) = database.sql.execute(query.format("DESC"), ("max",)).fetchone() or (-1,)
    period = run.specification.period
    return period.time_of(int(first_tick) - 1), period.time_of(int(last_tick))


def thin(ticks: pd.DataFrame, step_s: float, timezone: str, least_span_s: float = 0) -> Thinned:
    """`ticks` is indexed by each tick's end. Rows may be missing. No point is shorter than `least_span_s`."""
    if ticks.empty:
        return Thinned(ticks, ticks, ticks, step_s, False, timezone)
    ends = pd.DatetimeIndex(ticks.index)
    numbers = np.round((ends - ends[0]).total_seconds().to_numpy() / step_s).astype(int)
    each = max(_ticks_a_point(numbers[-1] + 1, step_s), int(least_span_s // step_s))
    points = np.arange(numbers[-1] // each + 1)
    # The last point may hold fewer ticks than the others.
    middles = (points * each + np.minimum((points + 1) * each, numbers[-1] + 1)) / 2 - 1
    index = ends[0] + pd.to_timedelta(middles * step_s, unit="s")
    groups = ticks.groupby(numbers // each)
    mean, low, high = (groups.agg(name).reindex(points).set_axis(index) for name in ("mean", "min", "max"))
    return Thinned(mean, low, high, each * step_s, each > 1, timezone)


def read_thinned(run: Run, columns: Sequence[str], start: datetime, end: datetime, least_span_s: float = 0) -> Thinned:
    """From the daily figures where the ticks are too many, or have been deleted."""
    step_s, columns = run.specification.period.step_s, list(dict.fromkeys(columns))
    first, last = recorded_span(run)
    start, end = max(start, first), min(end, last)
    length_s = (end - start).total_seconds()
    with run.database() as database:
        (first_kept,) = database.sql.execute("SELECT coalesce(min(tick), 0) FROM series").fetchone()
    is_long = length_s > _BY_DAY_FROM_S or length_s / step_s > MOST_TICKS_READ
    if length_s > 0 and (is_long or run.specification.tick_at(start) + 1 < first_kept):
        return _read_days(run, columns, start, end)
    ticks = run.series(columns, start, end)
    return thin(ticks[(ticks.index > start) & (ticks.index <= end)], step_s, run.site.timezone, least_span_s)


def _ticks_a_point(ticks: int, step_s: float) -> int:
    least_s = ticks * step_s / MOST_POINTS
    if ticks * step_s > _BY_DAY_FROM_S:
        return math.ceil(DAY_S * math.ceil(least_s / DAY_S) / step_s)
    return 1 if ticks <= MOST_POINTS else math.ceil(next(s for s in _ROUND_SPANS_S if s >= least_s) / step_s)


def _read_days(run: Run, columns: list[str], start: datetime, end: datetime) -> Thinned:
    zone = ZoneInfo(run.site.timezone)
    first, last = (moment.astimezone(zone).date() for moment in (start, end - timedelta(milliseconds=1)))
    with run.database() as database:
        known = database.columns()
        names = "".join(f", {quoted(column) if known.get(column) == 'REAL' else 'NULL'}" for column in columns)
        query = f"SELECT day, statistic{names} FROM days WHERE day BETWEEN ? AND ?"
        rows = database.sql.execute(query, (first.isoformat(), last.isoformat())).fetchall()
    table = pd.DataFrame(rows, columns=["day", "statistic", *columns]).astype(dict.fromkeys(columns, float))
    days = (last - first).days + 1
    each = 1 if days <= _MOST_DAYS else 7 * math.ceil(days / 7 / _MOST_DAYS)  # whole weeks, which do not beat
    points = np.arange(math.ceil(days / each))
    point = (pd.to_datetime(table["day"]) - pd.Timestamp(first)).dt.days // each
    middles_s = (points * each + np.minimum((points + 1) * each, days)) / 2 * DAY_S
    index = pd.Timestamp(first).tz_localize(zone, True, "shift_forward") + pd.to_timedelta(middles_s, unit="s")
    count, total, low, high = (
        table.loc[table["statistic"] == statistic, columns].groupby(point).agg(how).reindex(points).set_axis(index)
        for statistic, how in zip(STATISTICS, ("sum", "sum", "min", "max"), strict=True)
    )
    return Thinned(total / count.where(count > 0), low, high, each * DAY_S, True, run.site.timezone)
