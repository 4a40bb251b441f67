"""A plant's own series in InfluxDB, read by InfluxQL in windows that shrink when the server refuses one."""

from collections.abc import Iterator
from contextlib import closing
from itertools import pairwise
from typing import Any
from urllib.parse import unquote, urlsplit

import numpy as np

from bus.errors import InputError, RunError
from components.quantities import Array
from components.recorder.influx_client import Influx, InfluxError, identifier
from components.signals.settings import InfluxSeries
from components.tables.numbers import Numerals, find_sentinels, read_numbers
from components.tables.table import TEXT, Series

WINDOW_MS = 30 * 86_400_000
SMALLEST_WINDOW_MS = 3_600_000
MAX_POINTS = 50_000  # in one reply
_SCHEMES = {"influx": "http", "influxs": "https", "http": "http", "https": "https"}
_DEFAULT_PORT = 8086


def read_history(
    address: str, wanted: list[InfluxSeries], first_ms: int | None, last_ms: int | None, missing: tuple[float, ...]
) -> list[Series | None]:
    """A series for each that is wanted, or None where it has no points. The bounds may be left to the data."""
    with closing(_connect(address)) as influx:
        try:
            return [_read_series(influx, series, first_ms, last_ms, missing) for series in wanted]
        except InfluxError as error:
            if error.status is not None and (error.status >= 500 or error.status == 429):
                raise RunError(f"InfluxDB at {influx.url} failed ({error}); try again later") from None
            fix = "set INFLUXDB_TOKEN" if error.status in (401, 403) else "check the address and the database's name"
            raise InputError(f"InfluxDB at {influx.url}: {error}; {fix}") from None
        except (ValueError, KeyError, AttributeError, TypeError):
            raise InputError(f"{influx.url} does not answer as InfluxDB does; check the address") from None


def _connect(address: str) -> Influx:
    advice = "write influx://host:8086/database, or influxs:// for TLS, with any token in INFLUXDB_TOKEN"
    try:
        parts = urlsplit(address)
        port = f":{_DEFAULT_PORT}" if parts.port is None and parts.scheme.startswith("influx") else ""
    except ValueError:
        raise InputError(f"a log's address cannot be read; {advice}") from None
    prefix, _, database = parts.path.rstrip("/").rpartition("/")
    if parts.scheme not in _SCHEMES or not database or parts.query:
        raise InputError(f"a log's address must name an InfluxDB database and nothing more; {advice}")
    return Influx(f"{_SCHEMES[parts.scheme]}://{parts.netloc}{port}{prefix}", unquote(database))


def _literal(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'").replace("\n", "\\n") + "'"


def _select(
    influx: Influx, series: InfluxSeries, span_ms: tuple[int, int] | None, ending: str
) -> list[list[list[Any]]]:
    """The points of each set of tags, which may change over the years."""
    conditions = [f"{identifier(tag)} = {_literal(value)}" for tag, value in series.tags.items()]
    if span_ms:
        conditions.append(f"time >= {span_ms[0] * 1_000_000} AND time < {span_ms[1] * 1_000_000}")
    where = f" WHERE {' AND '.join(conditions)}" if conditions else ""
    source = f"{identifier(series.field)} FROM {identifier(series.measurement)}"
    found = [part for part in influx.query(f"SELECT {source}{where} GROUP BY * {ending}") if part.get("values")]
    found.sort(key=lambda part: part["values"][0][0])
    for one, other in pairwise(found):
        if span_ms and other["values"][0][0] <= one["values"][-1][0]:
            differing = [tag for tag, value in one["tags"].items() if other["tags"].get(tag) != value]
            raise InputError(f"InfluxDB has several series in {source} at once; single one out by tags {differing}")
    return [part["values"] for part in found]


def _bound_ms(influx: Influx, series: InfluxSeries, order: str) -> int | None:
    try:
        parts = _select(influx, series, None, f"ORDER BY time {order} LIMIT 1")
    except InfluxError as error:
        if "file" in str(error).lower() and "limit" in str(error).lower():
            raise InputError("InfluxDB will not search all of time; give the period with --start and --days") from None
        raise
    return int(parts[0 if order == "ASC" else -1][0][0]) if parts else None


def _windows(influx: Influx, series: InfluxSeries, first_ms: int, last_ms: int) -> Iterator[list[list[Any]]]:
    window_ms = WINDOW_MS
    while first_ms <= last_ms:
        end_ms = min(first_ms + window_ms, last_ms + 1)
        try:
            parts = _select(influx, series, (first_ms, end_ms), f"LIMIT {MAX_POINTS}")
        except InfluxError as error:
            if error.status in (401, 403, 404) or end_ms - first_ms <= SMALLEST_WINDOW_MS:
                raise
            window_ms = max(SMALLEST_WINDOW_MS, (end_ms - first_ms) // 4)
            continue
        if parts:
            yield parts[0]
        # A server may cut a reply short by a limit of its own, so the next window starts after the last point.
        first_ms = max(first_ms, int(parts[0][-1][0])) + 1 if parts else end_ms


def _numbers(readings: list[Any]) -> Array:
    if not any(isinstance(reading, str) for reading in readings):
        return np.array(readings, dtype=float)
    cells = np.array([" ".join(str(reading).split()) for reading in readings], dtype=TEXT)
    return read_numbers(Numerals.of(cells), ".").values


def _read_series(
    influx: Influx, series: InfluxSeries, first_ms: int | None, last_ms: int | None, missing: tuple[float, ...]
) -> Series | None:
    first_ms = _bound_ms(influx, series, "ASC") if first_ms is None else first_ms
    last_ms = _bound_ms(influx, series, "DESC") if last_ms is None else last_ms
    if first_ms is None or last_ms is None:
        return None
    blocks = [
        (np.array([point[0] for point in points], dtype=np.int64), _numbers([point[1] for point in points]))
        for points in _windows(influx, series, first_ms, last_ms)
    ]
    if not blocks:
        return None
    times_ms, values = (np.concatenate(column) for column in zip(*blocks, strict=True))
    values[find_sentinels(values, missing, may_be_temperature=False)] = np.nan
    return Series(f"{series.measurement}.{series.field}", times_ms * 1000, values)
