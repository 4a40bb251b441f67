"""EnergyPlus weather files. Hours run from 1 to 24 in local standard time, and label the end of the hour.

The fields and their codes for a missing value are those of EnergyPlus's Auxiliary Programs manual.
"""

import re
from typing import NamedTuple

import numpy as np

from bus.errors import InputError
from components.quantities import Array
from components.tables.delimited import text_rows
from components.tables.grid import tidy
from components.tables.numbers import Numerals, is_number, read_numbers
from components.tables.settings import FileSettings
from components.tables.table import DAY, HOUR, TEXT, DataTable, Series, to_datetime
from components.tables.unpack import find_encoding, open_text

_FIELDS = {
    "outdoor_c": (6, "degC", 99.0),
    "humidity_percent": (8, "%", 999.0),
    "irradiance_w_per_m2": (13, "W/m2", 9999.0),
}
_WIDTH = 15  # up to the last field that is used, and one more to show that it is whole


class Station(NamedTuple):
    name: str
    latitude_deg: float
    longitude_deg: float
    utc_offset_hours: float


def is_epw(data: bytes) -> bool:
    head = data[:65536].replace(b"\0", b"").upper()
    return b"LOCATION" in head and re.search(rb'[\r\n][" ]*DATA PERIODS', head) is not None


def parse_epw(data: bytes, source: str, settings: FileSettings) -> tuple[DataTable, Station]:
    """Months come from different years, so all are laid on 2001, or on 2000 if there is a leap day."""
    notes: list[str] = []
    lines, _ = text_rows(open_text(data, find_encoding(data, settings.encoding, notes)), settings.separator)
    rows = [(line, row) for line, cells in lines if (row := tidy(cells))]
    station = _station(next((row for _, row in rows if row[0].upper().endswith("LOCATION")), []))
    rows = [(line, row) for line, row in rows if row[0].isdecimal()]
    if rows and len(rows[-1][1]) < _WIDTH:
        notes.append(f"The last line, {rows.pop()[0]}, is cut short and was left out.")
    if not rows:
        raise InputError("this EPW file has no hours in it")
    widths = np.array([len(row) for _, row in rows])
    month, day, hour = (_column([row for _, row in rows], place) for place in (1, 2, 3))
    year = 2000 if ((month == 2) & (day == 29)).any() else 2001
    bad = ~np.isin(month, range(1, 13)) | ~np.isin(day, range(1, 32)) | ~np.isin(hour, range(1, 25))
    if (bad := bad | (widths < _WIDTH) | (widths > 35)).any():
        raise InputError(f"line {rows[bad.argmax()][0]} is not an hour of an EPW file; fetch the file again")
    dates = (np.datetime64(f"{year}-01") + (month - 1).astype(int)).astype("datetime64[D]").astype(np.int64)
    local = (dates + day.astype(int) - 1) * DAY + (hour.astype(int) - 1) * HOUR
    times, hour_of_row = np.unique(local - round(station.utc_offset_hours * HOUR), return_inverse=True)
    series = []
    for name, (place, unit, missing_code) in _FIELDS.items():
        values = _column([row for _, row in rows], place)
        valid = values < missing_code
        with np.errstate(invalid="ignore"):  # files with several records an hour give their mean
            means = np.bincount(hour_of_row, np.where(valid, values, 0)) / np.bincount(hour_of_row, valid)
        series.append(Series(name, times, means, unit, ends=times + HOUR, missing=int(np.isnan(means).sum())))
    notes.append(f"An EPW year repeats onto any dates; it is shown here as {year}.")
    layout = {"time": "hours of a typical year", "timezone": f"UTC{station.utc_offset_hours:+g}"}
    start, end = to_datetime(times[0]), to_datetime(times[-1])
    return DataTable(source, tuple(series), len(times), start, end, layout=layout, notes=tuple(notes)), station


def _column(rows: list[list[str]], place: int) -> Array:
    cells = np.array([row[place] if place < len(row) else "" for row in rows], dtype=TEXT)
    numerals = Numerals.of(cells)
    return read_numbers(numerals, "," if "," in numerals.text else ".").values


def _station(row: list[str]) -> Station:
    """Latitude, longitude, zone and elevation are fields 7 to 10, unless a comma in a name has moved them."""
    numbers = _column([[cell if is_number(cell) else ""] for cell in row], 0) if row else np.empty(0)
    runs = [numbers[at : at + 4] for at in (6, *range(2, len(row) - 3)) if at + 4 <= len(row)]
    runs = [run for run in runs if (np.abs(run) <= (90, 180, 14, np.inf)).all()]
    if not runs:
        raise InputError("the LOCATION line must hold latitude, longitude, time zone and elevation, in that order")
    near_sun = (run for run in runs if abs((run[1] / 15 - run[2] + 12) % 24 - 12) <= 3.5)
    return Station(row[1], *next(near_sun, runs[0])[:3].tolist())
