"""A log as the twin's estimators would see it: screened by the sensors component, one row a tick."""

from dataclasses import dataclass, replace
from datetime import datetime
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd

from bus.component import Inbox
from bus.messages.base import Alarm, Tick
from components.estimators.sensors.component import Sensors
from components.quantities import Array
from components.replay.component import Replay
from components.signals.catalogue import CATALOGUE
from twin.api import Files
from twin.running.logs import read_recording
from twin.site.model import Site

_FIELDS = [kind.field for kind in CATALOGUE.values()]

METER_ERROR = 0.015


@dataclass(frozen=True)
class ScreenedLog:
    readings: pd.DataFrame  # the fields of `Readings` by each tick's end in UTC; NaN where missing or rejected
    step_s: float
    alarms: tuple[Alarm, ...] = ()
    elapsed_s: float = 0.0  # of a log in elapsed time, what its clock showed as the first tick began
    derived: tuple[str, ...] = ()  # the fields that no sensor measured
    heat_error: float = METER_ERROR  # the relative standard error of the ground's heat as a whole

    def __getitem__(self, field: str) -> Array:
        if field not in self.readings:
            return np.full(len(self.readings), np.nan)
        return np.asarray(self.readings[field], dtype=float)

    def until(self, end: datetime) -> "ScreenedLog":
        return replace(self, readings=self.readings[self.readings.index <= end])


def read_history(site: Site, logs: Files) -> ScreenedLog:
    log = read_recording(site, [logs] if isinstance(logs, str | Path) else logs)
    source, sensors, values_of = Replay(log), Sensors(site.plant()), attrgetter(*_FIELDS)
    ticks = len(log.ticks)
    values, alarms = np.empty((ticks, len(_FIELDS))), []
    for number in range(ticks):
        tick = Tick(tick=number, time=log.period.time_of(number))
        (readings,) = sensors.step(tick, Inbox.of(*source.step(tick, Inbox.of())))
        values[number] = values_of(readings)
        alarms += [alarm for alarm in readings.alarms if alarm.active]
    frame = pd.DataFrame(values, index=log.ticks.index, columns=_FIELDS).dropna(axis="columns", how="all")
    elapsed_s = (log.period.start - log.zero).total_seconds() if log.zero else 0.0
    derived = tuple(CATALOGUE[name].field for name in log.derived)
    heat_error = max(log.derived["ground_heat"].error, METER_ERROR) if "ground_heat" in log.derived else METER_ERROR
    return ScreenedLog(frame, log.period.step_s, tuple(alarms), elapsed_s, derived, heat_error)
