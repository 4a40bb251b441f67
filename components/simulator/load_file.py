"""Reads a building's demand, or the rest of its electricity, from the user's own file."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from bus.errors import InputError
from components.base.dated_series import DatedSeries, Intervals, cover
from components.base.period import Period
from components.base.timeline import Timeline
from components.base.units import find_unit
from components.plant.building.settings import Demand
from components.plant.household import PowerFile
from components.quantities import DAY_S, HOUR_S
from components.tables.counted_time import UNDATED
from components.tables.reader import naming, read_table, tell_assumptions
from components.tables.settings import LogSettings
from components.tables.table import SECOND, DataTable, Series, from_datetime, usual_step

CELL_S = 900.0
LONGEST_HOLD_STEPS = 1.5  # a longer wait for the next row is a gap
METER_ROWS = 24  # this many amounts that never fall are a meter's running total


def read_load_file(path: Path, demand: Demand, timezone: str, period: Period) -> dict[str, Timeline]:
    """`heating_kw`, `cooling_kw` or both. They are sure to cover the period."""
    table = _read(path, demand.format, timezone, period)
    columns = {"heating_kw": demand.heating_column, "cooling_kw": demand.cooling_column}
    timelines = {}
    with naming(path):
        for name, column in columns.items():
            if column is not None:
                series = table.require(column)
                if (series.values < 0).any():
                    raise InputError(
                        f"{series.name!r} has negative values; give heating and cooling each as a positive column"
                    )
                timelines[name] = _timeline(table, series, demand, "building.demand", timezone, period)
    return timelines


def read_power_file(path: Path, part: PowerFile, key: str, timezone: str, period: Period) -> Timeline:
    """The power of the part under `key`, in kW. A household's may be net of what it generates, and so negative."""
    table = _read(path, part.format, timezone, period)
    assert part.column is not None
    with naming(path):
        series = table.require(part.column)
        if np.nansum(series.values) < 0 and key == "pv":
            raise InputError(f"{series.name!r} is mostly negative; give what is generated as a positive column")
        return _timeline(table, series, part, key, timezone, period)


def _read(path: Path, settings: LogSettings, timezone: str, period: Period) -> DataTable:
    """Undated rows begin at New Year if they fill a year, and otherwise when the run does."""
    table = read_table(path, settings, timezone)
    is_undated = table.layout["time"] == UNDATED and settings.start is None
    if is_undated and table.end - table.start < timedelta(days=364):
        shift = from_datetime(period.start) - from_datetime(table.start)
        moved = tuple(replace(one, times=one.times + shift, ends=one.stops + shift) for one in table.series)
        note = "The rows are less than a year, so they begin when the run does; format.start dates them."
        table = replace(table, series=moved, start=period.start, notes=(*table.notes, note))
    tell_assumptions(table)
    return table


def _timeline(
    table: DataTable, series: Series, source: Demand | PowerFile, key: str, timezone: str, period: Period
) -> Timeline:
    rows = _in_kw(series, source.unit, key)
    history = DatedSeries.join([rows], CELL_S).bridged(source.max_gap_hours * HOUR_S)
    holds_a_year = rows.end_s[-1] - rows.start_s[0] >= 365 * DAY_S - HOUR_S
    first_day = table.start.astimezone(ZoneInfo(timezone)).date()
    repeat = source.repeat or (first_day if holds_a_year else None)
    covering = cover(history, period, repeat, timezone, key)
    return covering if repeat else history.endless()


def _in_kw(series: Series, stated_unit: str | None, key: str) -> Intervals:
    unit = find_unit(stated_unit or series.unit or "")
    if unit is None or unit.quantity not in ("power", "energy"):
        raise InputError(f'{series.name!r} has no unit of power or energy; set {key}.unit, such as "kW"')
    known = series.values[np.isfinite(series.values)]
    if len(known) < 2:
        raise InputError(f"{series.name!r} has fewer than two values; choose another column")

    start_s, step_s = series.times / SECOND, usual_step(series.times) / SECOND
    waits_s = np.append(np.diff(start_s), step_s)
    end_s = start_s + np.where(waits_s > LONGEST_HOLD_STEPS * step_s, step_s, waits_s)
    if series.ends is not None:
        end_s = series.ends / SECOND
    if unit.quantity == "power":
        return Intervals(start_s, end_s, unit.factor * series.values)
    if len(known) >= METER_ROWS and known[-1] > known[0] and (np.diff(known) >= 0).all():
        raise InputError(f"{series.name!r} is a meter's running total; give each row's amount, or use `compare --log`")
    return Intervals(start_s, end_s, unit.factor * series.values * HOUR_S / (end_s - start_s))
