"""Follows the run's database into InfluxDB. The cursor moves only on acknowledgement, so an outage loses nothing."""

import contextlib
import logging
import sqlite3
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from influxdb_client import Point

from components.recorder.database import Event, RunDatabase
from components.recorder.influx_client import Influx, InfluxError, identifier

BATCH_TICKS = 250
POLL_S = 1.0
LONGEST_BACK_OFF_S = 30.0
REJECTED_FILE = "influx-rejected.txt"
MAX_REJECTED_BYTES = 10_000_000
_BAD_DATA = (400, 413, 422)

log = logging.getLogger(__name__)


class InfluxWriter:
    """A thread of its own, away from the control loop. `problem` says why it is behind, while it is."""

    def __init__(self, folder: Path, influx: Influx) -> None:
        self.problem: str | None = None
        self._folder = folder
        self._influx = influx
        with contextlib.closing(RunDatabase(folder)) as database:
            self._tags = {key: database.about(key) for key in ("site", "mode", "run")}
            own = [event for event in database.events() if event.kind == "influx"]
        if own and own[-1].type == "alarm":  # from before a restart, and still to be cleared
            self.problem = own[-1].message
        self._cursor_key = f"influx {influx.url} {influx.bucket}"
        self._finishing = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="influx", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        """Send the rest, if the server takes it."""
        self._finishing.set()
        self._thread.join()
        self._influx.close()
        if self.problem:
            log.warning("InfluxDB lacks points. Send them later with `geotwin export %s --influx URL`.", self._folder)

    def _follow(self) -> None:
        wait_s = POLL_S
        with contextlib.closing(RunDatabase(self._folder)) as database:
            while True:
                is_last_round = self._finishing.is_set()
                try:
                    while self._send_batch(database):
                        self._report(database, None)
                    wait_s = POLL_S
                except (InfluxError, sqlite3.DatabaseError, OSError) as error:
                    self._report(database, f"InfluxDB at {self._influx.url} takes no points ({error})")
                    wait_s = min(2 * wait_s, LONGEST_BACK_OFF_S)
                if is_last_round:
                    return
                self._finishing.wait(wait_s)

    def _send_batch(self, database: RunDatabase) -> bool:
        next_tick, next_event = database.about(self._cursor_key) or (0, 0)
        names = list(database.columns())
        rows = database.rows(names, next_tick).fetchmany(BATCH_TICKS)
        if names != list(database.columns()):
            return True  # a series began between the two reads
        events = database.numbered_events(next_event, BATCH_TICKS)
        if not rows and not events:
            return False
        lines = [line for row in rows for line in self._tick_lines(names, row)]
        lines += [self._event_line(event) for _, event in events]
        try:
            self._send(lines)
        except InfluxError as error:
            if error.status != 404:
                raise
            with contextlib.suppress(InfluxError):  # only 1.x lets us; the others will name the missing bucket
                self._influx.query(f"CREATE DATABASE {identifier(self._influx.bucket)}")
            self._send(lines)
        cursor = (rows[-1][0] + 1 if rows else next_tick, events[-1][0] + 1 if events else next_event)
        database.set_about({self._cursor_key: cursor})
        return True

    def _send(self, lines: list[str]) -> None:
        """A refusal does not tell which lines were kept, so halve the batch until the bad ones stand alone."""
        try:
            self._influx.write(lines)
        except InfluxError as error:
            if error.status not in _BAD_DATA:
                raise
            if "retention" in str(error):  # the server kept all that it wants to keep
                self._set_aside([], error)
            elif len(lines) == 1:
                self._set_aside(lines, error)
            else:
                self._send(lines[: len(lines) // 2])
                self._send(lines[len(lines) // 2 :])

    def _set_aside(self, lines: list[str], error: InfluxError) -> None:
        path = self._folder / REJECTED_FILE
        if not path.exists():
            log.warning("InfluxDB refused some points (%s). They stay in SQLite; see %s.", error, path)
        with path.open("a", encoding="utf-8") as file:
            if file.tell() < MAX_REJECTED_BYTES:
                file.writelines(f"{line}\n" for line in (f"# {error}", *lines))

    def _tick_lines(self, names: Sequence[str], row: Sequence[Any]) -> list[str]:
        """Numbers come from REAL columns, so a whole number never fixes a field as an integer."""
        points: dict[str, Any] = {}
        for name, value in zip(names, row[2:], strict=True):
            if value is not None:
                topic, _, field = name.rpartition(".")
                if topic not in points:
                    group, _, controller = topic.partition("/")
                    points[topic] = self._point(group, row[1], controller=controller)
                points[topic].field(field, _one_line(value) if isinstance(value, str) else value)
        return [point.to_line_protocol() for point in points.values()]

    def _event_line(self, event: Event) -> str:
        point = self._point("events", event.time, type=event.type, kind=event.kind, signal=event.signal)
        return str(point.field("message", _one_line(event.message)).to_line_protocol())

    def _point(self, measurement: str, time_s: float, **tags: str) -> Any:
        point = Point(measurement).time(round(time_s * 1000), "ms")
        for key, value in {**self._tags, **tags}.items():
            if value:
                point.tag(key, _one_line(value).replace("\\", "/"))  # the versions disagree on backslashes in tags
        return point

    def _report(self, database: RunDatabase, problem: str | None) -> None:
        if (problem is None) != (self.problem is None):
            message = f"{problem}. They wait in the run's database. Check the server, the bucket and INFLUXDB_TOKEN."
            log.warning(message if problem else "InfluxDB takes points again.")
            with contextlib.suppress(sqlite3.DatabaseError):
                database.add_event_now(
                    "alarm" if problem else "cleared", "influx", "recorder", message if problem else ""
                )
        self.problem = problem


def _one_line(text: str) -> str:
    return " ".join(text.splitlines())
