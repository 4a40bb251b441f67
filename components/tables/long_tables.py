"""Tables with one row for each reading, where a column says which sensor, station or area the row is of."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bus.errors import InputError
from components.tables.grid import MAX_COLUMNS, Grid
from components.tables.settings import FileSettings
from components.tables.table import HOUR, Ints, Times
from components.tables.time_columns import place_of
from components.tables.words import SENSOR, UNIT, VALUE, any_word, bare

_AREA = any_word("*area* bidding_zone bzn region country")
_PLACE = any_word("sequence station* havaintoasema location zone")
_DATE_IN_NAME = re.compile(r"[-_ ]*(?<!\d)(20\d\d([-_.]?\d\d){0,2}|\d{6})(?!\d)")
_ROW_LABEL = any_word("id uuid guid row record")
_BATCH_LABEL = any_word("id name key item series")
_FEW_ROWS = 100  # so few may each be of another sensor
_STATISTIC = re.compile(rf"{VALUE.pattern}|min|max|sum")
_REMARK = any_word(
    "*status* state qual* kval* laatu tila flag* comment* remark* note* kommentar* mode alarm* day tag source"
)


@dataclass(frozen=True)
class Groups:
    """The rows of each sensor. A table with one column for each sensor is a single group without a name."""

    codes: Ints
    names: list[str]
    keys: list[int]  # the columns that name the sensor
    value: int | None = None  # the column whose series are named for the sensor alone
    units: dict[int, int] = field(default_factory=dict)  # for a column of readings, the one with their units


def find_groups(grid: Grid, rows: Ints, wall: Times, free: list[int], settings: FileSettings) -> Groups:
    """`free` are the columns that do not tell the time."""
    named = {place: bare(grid.headings[place]) for place in free}
    units = [place for place in free if UNIT.fullmatch(named[place]) and grid.kinds[place] != "number"]
    value = _value_column(grid, named, settings)
    if settings.sensor_column is not None:
        keys = [place_of(grid, settings.sensor_column, "sensor_column")]
        codes = _codes(grid, keys[0], rows)
    else:
        others = {place: name for place, name in named.items() if place not in (value, *units)}
        keys, codes = _find_keys(grid, rows, wall, others, value is not None)
    if not keys and (names := _rival_files(grid, rows, wall, free)):
        codes, distinct = pd.factorize(np.array(names, dtype=object)[grid.file_of[rows]])
        return Groups(codes, list(distinct), [], value, _unit_columns(grid, named, units, value))
    if codes.max() >= MAX_COLUMNS:
        raise InputError(f"there are more sensors than the limit of {MAX_COLUMNS}; export fewer, or set sensor_column")
    firsts = rows[np.unique(codes, return_index=True)[1]]
    names = [" ".join(str(grid.columns[place][row]) for place in sorted(keys)) for row in firsts]
    return Groups(
        codes, names, keys, value if keys else None, _unit_columns(grid, named, units, value if keys else None)
    )


def _rival_files(grid: Grid, rows: Ints, wall: Times, free: list[int]) -> list[str]:
    """A sensor's name for each file, if files with one heading give other readings for the same period."""
    if len(grid.files) == 1:
        return []
    own = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(grid.file_of[rows])) + 1)
    own.sort(key=lambda mine: wall[mine].min())
    numeric = [grid.columns[place].codes for place in free if grid.kinds[place] == "number"]

    def readings(mine: Ints) -> set[tuple[int, ...]]:
        return set(zip(wall[mine].tolist(), *(codes[rows[mine]].tolist() for codes in numeric), strict=True))

    rivals = []
    furthest = own[0]
    for mine in own[1:]:
        shared = mine[wall[mine] <= wall[furthest].max()]
        is_much = len(shared) > max(2, len(mine) / 2) and (np.ptp(wall[shared]) > HOUR or len(shared) > len(rows) / 10)
        within = furthest[(wall[furthest] >= wall[mine].min()) & (wall[furthest] <= wall[mine].max())]
        if is_much and 2 * len(readings(shared) & readings(within)) < min(len(shared), len(within)):
            rivals.append([grid.file_of[rows[one[0]]] for one in (furthest, mine)])
        furthest = max(furthest, mine, key=lambda one: wall[one].max())
    if not rivals:
        return []
    stems = [re.sub(r"(\.[a-z]\w{1,3})+$", "", name, flags=re.IGNORECASE) for name in grid.files]
    undated = [_DATE_IN_NAME.sub("", stem).strip("/") for stem in stems]
    return undated if all(undated) and all(undated[one] != undated[other] for one, other in rivals) else stems


def _unit_columns(grid: Grid, named: dict[int, str], units: list[int], value: int | None) -> dict[int, int]:
    """A lone one serves the value and its statistics. Otherwise each follows its readings, unless the first cannot."""
    values = [place for place, name in named.items() if place == value or _STATISTIC.fullmatch(name)]
    if len(units) == 1 and values:
        return dict.fromkeys(values, units[0])
    follows = units and units[0] - 1 in named and grid.kinds[units[0] - 1] == "number"
    return {place + (-1 if follows else 1): place for place in units}


def _value_column(grid: Grid, named: dict[int, str], settings: FileSettings) -> int | None:
    """A column of readings whose heading does not say of what."""
    if settings.value_column is not None:
        return place_of(grid, settings.value_column, "value_column")
    numeric = [place for place in named if grid.kinds[place] == "number"]
    if len(numeric) == 1 and not grid.headings[numeric[0]]:
        return numeric[0]
    values = [place for place, name in named.items() if VALUE.fullmatch(name)]
    return min(values, key=lambda place: place not in numeric, default=None)


def _find_keys(grid: Grid, rows: Ints, wall: Times, named: dict[int, str], has_value: bool) -> tuple[list[int], Ints]:
    """Columns that are called sensor or area, and any that tell apart rows with the same time."""
    texts = [place for place in named if grid.kinds[place] == "text"]
    sensors = [place for place in texts if SENSOR.fullmatch(named[place])]
    if has_value and not sensors:
        numbered = [place for place, name in named.items() if SENSOR.fullmatch(name) and name != "id"]
        sensors = numbered or [place for place in texts if not _REMARK.search(named[place])]
        is_named = bool(numbered)
    else:
        is_named = has_value
    own = {place: _codes(grid, place, rows) for place in (*sensors, *texts)}
    serial = [place for place in own if _is_serial(named[place], own[place], wall, has_value)]
    sensors, texts = ([place for place in places if place not in serial] for places in (sensors, texts))
    naming = sorted(sensors, key=lambda place: -own[place].max())
    naming += [place for place in texts if _AREA.search(named[place])]
    keys: list[int] = []
    codes = np.zeros(len(rows), dtype=np.int64)
    for place in dict.fromkeys(naming + sorted(texts, key=lambda place: not _PLACE.search(named[place]))):
        finer = pd.factorize(codes * len(rows) + own[place])[0]
        if finer.max() == codes.max() or (own[place].max() >= MAX_COLUMNS and not SENSOR.fullmatch(named[place])):
            continue
        least = 1 if _PLACE.search(named[place]) else max(1, 0.1 * len(rows))
        if place in naming or _repeats(wall, codes) - _repeats(wall, finer) > least:
            keys, codes = [*keys, place], finer
    lone_sensor = sorted(sensors, key=lambda place: "entity" not in named[place])[:1] if is_named else []
    return keys or lone_sensor, codes


def _is_serial(heading: str, codes: Ints, wall: Times, has_value: bool) -> bool:
    """Whether a column labels each row, or each batch of rows in turn, and so names no sensor."""
    if codes.max() + 1 > 0.9 * len(codes) and (len(codes) > _FEW_ROWS or _ROW_LABEL.fullmatch(heading)):
        return len(np.unique(wall)) > 1
    if has_value or not _BATCH_LABEL.fullmatch(heading):
        return False
    spans = pd.Series(wall).groupby(codes).agg(["min", "max"]).sort_values("min").to_numpy()
    return bool((spans[1:, 0] > spans[:-1, 1] - HOUR // 2).all() and len(np.unique(wall)) > 0.9 * len(wall))


def _codes(grid: Grid, place: int, rows: Ints) -> Ints:
    return pd.factorize(grid.columns[place].codes[rows])[0]


def _repeats(wall: Times, codes: Ints) -> int:
    return int(pd.DataFrame({"wall": wall, "code": codes}).duplicated().sum())
