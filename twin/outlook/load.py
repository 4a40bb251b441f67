"""The load on the ground that an outlook or a sizing repeats: a design load, or the site's own simulated year."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from bus.errors import InputError
from components.borefield.settings import midnight
from components.quantities import DAY_S
from components.tables.reader import read_table
from components.tables.settings import LogSettings
from twin.api import Files
from twin.calibration.free_run import Excitation
from twin.calibration.history import ScreenedLog
from twin.calibration.typical_year import YEAR_DAYS
from twin.running.assembly import Assembly
from twin.running.logs import read_recording
from twin.running.specification import MAX_YEARS, Specification, simulated_period
from twin.running.twin import Options, run_twin
from twin.site.file import with_overrides
from twin.site.model import Site

_SHORTEST_STEP_S = 900.0  # a year of shorter ticks takes long, and the brine's extremes last longer than this
_HEADINGS = {1: r"cool|inject|reject", -1: r"heating|extract|^\W*heat\W*(\(|\[|$)"}  # by the sign of their heat
_WHOLE_YEAR_DAYS = 360


def check_years(years: int) -> None:
    if not (isinstance(years, int | np.integer) and 1 <= years <= MAX_YEARS):
        raise InputError(f"--years {years}: give a whole number from 1 to {MAX_YEARS}.")


def listed(files: Files) -> list[str | Path]:
    return [files] if isinstance(files, str | Path) else list(files)


def coarse(site: Site) -> Site:
    return with_overrides(site, {"step_minutes": max(site.step_s, _SHORTEST_STEP_S) / 60})


def simulated_year(site: Site) -> ScreenedLog:
    """A lean run, except that it keeps its ticks."""
    if not (site.heat_pump and site.building):
        raise InputError(f"{site.name}: it has no [heat_pump] and [building] to simulate. Give a log of its load.")
    site = with_overrides(coarse(site), {"recording.keep_days": YEAR_DAYS + 1})
    period = simulated_period(site, None, YEAR_DAYS, None)
    with TemporaryDirectory(prefix="geotwin-") as folder:
        specification = Specification(site=site, mode="simulated", period=period, folder=Path(folder), lean=True)
        run_twin(Assembly(specification), Options())
        return ScreenedLog(read_recording(site, [folder]).ticks, site.step_s)


def is_one_year(drive: Excitation) -> bool:
    return _WHOLE_YEAR_DAYS <= len(drive.heat_kw) * drive.step_s / DAY_S <= 2 * YEAR_DAYS - _WHOLE_YEAR_DAYS


def design_load(site: Site, files: Files) -> Excitation:
    """By the hour, and unscreened: a load is not implausible for being too much for the field as it stands.

    The columns are those of `[signals]`, or else found by their headings. Undated rows begin when the plant was
    commissioned, or else in this January, which matters only among neighbours.
    """
    hourly = with_overrides(site, {"step_minutes": 60})
    try:
        recording = read_recording(hourly, listed(files))
    except InputError:
        if not (by_headings := _by_headings(hourly, listed(files))):
            raise
        recording = read_recording(by_headings, listed(files))
    drive = Excitation.of(site.borefield, ScreenedLog(recording.ticks, hourly.step_s))
    if recording.zero:
        january = datetime.now(UTC).date().replace(month=1, day=1)
        drive = replace(drive, start=midnight(site.borefield.commissioned or january))
    if (days := int(drive.heat_known.sum() * drive.step_s / DAY_S)) < _WHOLE_YEAR_DAYS - 60 or not drive.heat_kw.any():
        raise InputError(
            f"{listed(files)[0]}: it has {f'{days} days of' if drive.heat_kw.any() else 'no'} ground load. "
            "Give a whole year, such as 8,760 hourly rows."
        )
    return drive


def _by_headings(site: Site, files: list[str | Path]) -> Site | None:
    """The site with the signals of a load table as sizing tools have it. None if its own signals are meant."""
    if len(files) > 1 or not Path(files[0]).is_file():
        return None
    has_signals = any(site.signals.sensors())
    table = read_table(Path(files[0]), LogSettings() if has_signals else site.log, site.timezone)
    found = {
        sign: [each for each in table.series if re.search(words, each.name, re.I)] for sign, words in _HEADINGS.items()
    }
    if not any(found.values()) or any(len(columns) > 1 for columns in found.values()):
        if has_signals:
            return None
        raise InputError(
            f"{files[0]}: its headings do not say which way the heat goes. Head one column Heating, for heat out of "
            "the ground, and one Cooling; or say in [signals], where extraction is negative: "
            'ground_heat = { column = 1, unit = "W", scale = -1 }. '
            "If it is a plant's log, `geotwin inspect LOG` proposes its [signals]."
        )
    signals: list[dict[str, Any]] = []
    for sign, series in ((sign, columns[0]) for sign, columns in found.items() if columns):
        if np.nanmin(series.values) < 0 < np.nanmax(series.values):
            raise InputError(
                f"{files[0]}: {series.name!r} has both signs. Say which is which by ground_heat in [signals]."
            )
        scale = -sign if np.nanmin(series.values) < 0 else sign
        signals.append({"column": series.name, "scale": scale, "unit": series.unit or "kW"})
    return with_overrides(site, {"signals": {"ground_heat": signals}} | ({"log": {}} if has_signals else {}))
