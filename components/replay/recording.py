"""Measurements for every tick of a period."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from components.base.period import Period
from components.signals.routes import Derived


class Gap(NamedTuple):
    signal: str  # the field
    start: datetime
    end: datetime


@dataclass(frozen=True)
class Recording:
    """`ticks` has a row for each tick, indexed by its end in UTC, and a column for each field of `Measurements` that
    the logs give. NaN is no reading. Several outlets are `ground_outlet_1_c` and on."""

    ticks: pd.DataFrame
    period: Period
    rows: int  # in the logs
    notes: tuple[str, ...] = ()  # what was assumed or left out, for the user
    zero: datetime | None = None  # of logs in elapsed time, the moment that was taken as 0
    derived: Mapping[str, Derived] = field(default_factory=dict)  # by signal, those that no sensor measured

    @classmethod
    def of(cls, columns: dict[str, np.ndarray], period: Period, rows: int, notes: list[str]) -> "Recording":
        step = pd.Timedelta(seconds=period.step_s)
        index = pd.date_range(period.time_of(0), periods=period.ticks or 0, freq=step, name="time")
        return cls(pd.DataFrame(columns, index=index), period, rows, tuple(dict.fromkeys(notes)))

    def gaps(self) -> list[Gap]:
        """Every run of ticks in which a signal has no reading, in order of time."""
        found = []
        for name, values in self.ticks.items():
            changes = np.flatnonzero(np.diff(values.isna().to_numpy(), prepend=False, append=False)).tolist()
            times = [self.period.time_of(tick - 1) for tick in changes]
            found += [Gap(str(name), start, end) for start, end in zip(times[::2], times[1::2], strict=True)]
        return sorted(found, key=lambda gap: gap.start)
