"""Tables with one row for each reading, where a column says which sensor, station or area the row is of."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bus.errors import InputError
from components.tables.grid import MAX_COLUMNS, Grid
from components.tables.settings import FileSettings, LogSettings
from components.tables.table import Cells, Ints, Times
from components.tables.time_columns import place_of
from components.tables.words import SENSOR, UNIT, VALUE, any_word, bare

_PLACE = any_word("*area* zone bzn region sequence station* havaintoasema location country")


@dataclass(frozen=True)
class Groups:
    """The rows of each sensor. A table with one column for each sensor is a single group without a name."""

    codes: Ints
    names: list[str]
    keys: list[int]  # the columns that name the sensor
    value: int | None = None  # the column of readings, if there is just one
    unit: int | None = None


def find_groups(grid: Grid, rows: Ints, wall: Times, free: list[int], settings: FileSettings) -> Groups:
    """`free` are the columns that do not tell the time."""
    named = {place: bare(grid.headings[place]) for place in free}
    unit = next((place for place in free if UNIT.fullmatch(named[place])), None)
    value = next((place for place in free if VALUE.fullmatch(named[place])), None)
    keys = [place for place in free if SENSOR.fullmatch(named[place])] if value is not None else []
    keys = sorted(keys, key=lambda place: (grid.kinds[place] != "text", named[place] in ("id", "name")))[:1]
    keys = [place for place in keys if named[place] != "id" or grid.kinds[place] == "text"]  # else a row number
    if isinstance(settings, LogSettings):
        if settings.sensor_column is not None:
            keys = [place_of(grid, settings.sensor_column, "sensor_column")]
        if settings.value_column is not None:
            value = place_of(grid, settings.value_column, "value_column")
    texts = [place for place in free if grid.kinds[place] == "text" and place not in (*keys, value, unit)]
    texts.sort(key=lambda place: not (SENSOR.fullmatch(named[place]) or _PLACE.search(named[place])))
    codes = _codes(grid.columns[keys[0]][rows]) if keys else np.zeros(len(rows), dtype=np.int64)
    for place in texts:
        # A further column names the sensor if it tells apart rows that have the same time.
        own = _codes(grid.columns[place][rows])
        if 0 < own.max() < MAX_COLUMNS:
            finer = pd.factorize(codes * MAX_COLUMNS + own)[0]
            names_sensor = not keys and (SENSOR.fullmatch(named[place]) or _PLACE.search(named[place]))
            if names_sensor or _repeats(wall, codes) - _repeats(wall, finer) > max(1, 0.1 * len(rows)):
                keys, codes = [*keys, place], finer
    if codes.max() >= MAX_COLUMNS:
        raise InputError(f"there are more sensors than the limit of {MAX_COLUMNS}; export fewer, or set sensor_column")
    firsts = rows[np.unique(codes, return_index=True)[1]]
    names = [" ".join(str(grid.columns[place][row]) for place in sorted(keys)) for row in firsts]
    if keys and value is None:
        numeric = [place for place in free if grid.kinds[place] == "number" and place not in keys]
        value = numeric[0] if len(numeric) == 1 and not grid.headings[numeric[0]] else None
    return Groups(codes, names, keys, value if keys else None, unit)


def _codes(cells: Cells) -> Ints:
    return pd.factorize(cells.astype(object))[0]


def _repeats(wall: Times, codes: Ints) -> int:
    return int(pd.DataFrame({"wall": wall, "code": codes}).duplicated().sum())
