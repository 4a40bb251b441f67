"""The statistics that the recorder keeps for each local day. Decades of them are read in a moment."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from components.quantities import HOUR_S
from components.recorder.database import RunDatabase
from components.recorder.days import STATISTICS


@dataclass(frozen=True)
class Daily:
    """A series is named `<topic>.<field>`. One that never had a value counts as nothing."""

    days: NDArray[np.datetime64]
    columns: dict[str, int]
    values: NDArray[np.float64]  # by day, statistic and column
    step_s: float

    def __len__(self) -> int:
        return len(self.days)

    def between(self, first: date, end: date) -> "Daily":
        return self._where((self.days >= np.datetime64(first)) & (self.days < np.datetime64(end)))

    def by_month(self) -> dict[str, "Daily"]:
        months = self.days.astype("datetime64[M]")
        return {str(month): self._where(months == month) for month in np.unique(months)}

    def frame(self, statistic: str) -> pd.DataFrame:
        """Each series' count, sum, min or max, by day."""
        values = self.values[:, STATISTICS.index(statistic)]
        return pd.DataFrame(values, pd.DatetimeIndex(self.days, name="day"), list(self.columns))

    def count(self, series: str = "tick") -> int:
        """The ticks in which it had a value."""
        return int(self._known("count", series).sum())

    def total(self, series: str) -> float:
        return float(self._known("sum", series).sum())

    def hours_times(self, series: str) -> float:
        """Its integral over time: kWh from kW."""
        return self.total(series) * self.step_s / HOUR_S

    def lowest(self, series: str) -> float | None:
        values = self._known("min", series)
        return float(values.min()) if len(values) else None

    def highest(self, series: str) -> float | None:
        values = self._known("max", series)
        return float(values.max()) if len(values) else None

    def _known(self, statistic: str, series: str) -> NDArray[np.float64]:
        if series not in self.columns:
            return np.empty(0)
        values = self.values[:, STATISTICS.index(statistic), self.columns[series]]
        return values[~np.isnan(values)]

    def _where(self, chosen: NDArray[np.bool_]) -> "Daily":
        return Daily(self.days[chosen], self.columns, self.values[chosen], self.step_s)


def read_daily(database: RunDatabase, step_s: float) -> Daily:
    """In one snapshot of a run that may be going on, and straight into one array."""
    database.sql.execute("BEGIN")
    try:
        days = {
            day: row for row, (day,) in enumerate(database.sql.execute("SELECT DISTINCT day FROM days ORDER BY day"))
        }
        cursor = database.sql.execute("SELECT * FROM days")
        columns = {column[0]: position for position, column in enumerate(cursor.description[2:])}
        values = np.full((len(days), len(STATISTICS), len(columns)), np.nan)
        for day, statistic, *figures in cursor:
            values[days[day], STATISTICS.index(statistic)] = figures
    finally:
        database.sql.rollback()
    return Daily(np.array(list(days), "datetime64[D]"), columns, values, step_s)
