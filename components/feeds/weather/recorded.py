"""Forecasts that were really issued, for a simulation or replay of the same dates."""

from bisect import bisect_right
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bus.errors import InputError
from components.base.dated_series import DatedSeries, either
from components.base.location import Location
from components.feeds.replies import read_reply
from components.feeds.weather.replies import hours_in
from components.feeds.weather.series import without_holes
from components.feeds.weather.settings import WeatherSettings
from components.quantities import HOUR_S, Array
from components.tables.reader import naming
from components.tables.unpack import read_bytes


class _Issue(NamedTuple):
    issued_s: float
    series: tuple[DatedSeries, DatedSeries]

    def rows(self, hour: int, count: int) -> Array:
        return np.array([one.cells(hour, count) for one in self.series])


class RecordedForecasts:
    def __init__(self, settings: WeatherSettings, location: Location) -> None:
        self._location = location
        self._interpolates = settings.missing_issues == "interpolate"
        self._every_s = settings.issue_hours * HOUR_S
        paths = [
            file for path in settings.forecast_files for file in (sorted(path.iterdir()) if path.is_dir() else [path])
        ]
        self._issues = sorted((_read(path, location) for path in paths), key=lambda issue: issue.issued_s)
        self._times_s = [issue.issued_s for issue in self._issues]
        if not self._issues:
            raise InputError("weather.forecast_files: the folder is empty. Put the saved forecasts in it.")

    def at(self, hour: int, count: int) -> tuple[Array, Array, bool] | None:
        """Temperature and irradiance for up to `count` hours, and whether a later issue went into them.

        A missing issue is the one before it, or lies on a straight line between that and the one after it, for each
        hour that both forecast (Laferrière and Cimmino 2019). None if no issue so far reaches this hour.
        """
        now_s = hour * HOUR_S
        following = bisect_right(self._times_s, now_s)
        if following == 0:
            return None
        last = self._issues[following - 1]
        rows = last.rows(hour, count)
        hindsight = self._interpolates and now_s - last.issued_s >= self._every_s and following < len(self._issues)
        if hindsight:
            later = self._issues[following]
            share = (now_s - last.issued_s) / (later.issued_s - last.issued_s)
            later_rows = later.rows(hour, count)
            rows = either((1 - share) * rows + share * later_rows, either(rows, later_rows))
        return None if np.isnan(rows[0]).all() else (*without_holes(self._location, hour, *rows), hindsight)


def _read(path: Path, location: Location) -> _Issue:
    with naming(path):
        reply = read_reply(read_bytes(path))
        series = hours_in(reply, location)
        if reply.issued_s is None:
            raise InputError("this forecast does not say when it was issued; save it in a format with `issued`")
    return _Issue(reply.issued_s, series)
