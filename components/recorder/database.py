"""The run's SQLite database. `docs/reference/runs.md` describes its format."""

import json
import sqlite3
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bus.errors import InputError
from bus.messages.upkeep import Checkpoint
from components.quantities import Array
from components.recorder.days import Days, with_ticks

FORMAT_VERSION = 1
FILE_NAME = "run.sqlite"
BRIDGED = "link.bridged"

Columns = Mapping[str, Sequence[Any] | Array]  # `tick`, `time`, and series with at least one value each
DaySpans = Mapping[str, tuple[int, int]]  # the first and the last tick of each local day

_SCHEMA = f"""
PRAGMA journal_mode = WAL;
BEGIN;
CREATE TABLE about (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE series (tick INTEGER PRIMARY KEY, time REAL NOT NULL);
CREATE TABLE days (day TEXT, statistic TEXT, tick, time, PRIMARY KEY (day, statistic));
CREATE TABLE events (
    tick INTEGER, time REAL, type TEXT, kind TEXT, signal TEXT, message TEXT, since REAL,
    UNIQUE (tick, type, kind, signal, message)
);
CREATE TABLE latest (topic TEXT PRIMARY KEY, message TEXT NOT NULL);
CREATE TABLE checkpoints (component TEXT PRIMARY KEY, tick INTEGER NOT NULL, state TEXT NOT NULL);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class Event(NamedTuple):
    """Times are Unix seconds. `type` is "alarm", "cleared", "swap" or the like."""

    tick: int
    time: float
    type: str
    kind: str
    signal: str
    message: str
    since: float | None = None


class DamagedError(InputError):
    def __init__(self, folder: Path, cause: object) -> None:
        super().__init__(f"{folder / FILE_NAME}: it is damaged ({cause}). `geotwin repair {folder}` saves what it can.")


def is_damage(error: BaseException) -> bool:
    """As opposed to a disk that is full, busy or read-only, which leaves the database whole."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, DamagedError) or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def quoted(column: str) -> str:
    return '"' + column.replace('"', '""') + '"'


class RunDatabase:
    """One connection, for one thread. Every write can be repeated without harm, as happens after a restart."""

    def __init__(self, folder: Path, read_only: bool = False) -> None:
        self.folder = folder
        path = folder / FILE_NAME
        if not path.is_file():
            inner = sorted(str(each.parent) for each in folder.glob(f"*/{FILE_NAME}"))[:5]
            which = f"one of its runs: {', '.join(inner)}" if inner else "the folder that a run wrote (--out)"
            raise InputError(f"{folder}: there is no {FILE_NAME} in it. Name {which}.")
        try:
            self.sql = _connect(path, read_only)
            version = self.sql.execute("PRAGMA user_version").fetchone()[0]
        except sqlite3.DatabaseError as error:
            if is_damage(error):
                raise DamagedError(folder, error) from None
            raise InputError(f"{path}: it cannot be opened as a run's database ({error}).") from None
        if version != FORMAT_VERSION:
            self.sql.close()
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path}: it has format {version}, and this geotwin reads up to {FORMAT_VERSION}. Upgrade geotwin."
                )
            raise InputError(f"{path}: it is not a run's database. Name the folder that a run wrote (--out).")

    @classmethod
    def create(cls, folder: Path, about: Mapping[str, Any]) -> "RunDatabase":
        connection = sqlite3.connect(folder / FILE_NAME)
        connection.executescript(_SCHEMA)
        connection.close()
        database = cls(folder)
        database.set_about(about)
        return database

    def close(self) -> None:
        self.sql.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.sql.execute("BEGIN IMMEDIATE")
        try:
            yield
            self.sql.commit()
        except BaseException:
            self.sql.rollback()
            raise

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turns SQLite's word of damage into an error that says what to do."""
        try:
            yield
        except sqlite3.DatabaseError as error:
            if is_damage(error):
                raise DamagedError(self.folder, error) from None
            raise

    def check(self) -> None:
        """Read every page, and raise `DamagedError` if one is not sound."""
        with self.reading():
            (finding,) = self.sql.execute("PRAGMA quick_check(1)").fetchone()
        if finding != "ok":
            raise DamagedError(self.folder, finding.splitlines()[-1])

    def about(self, key: str) -> Any:
        row = self.sql.execute("SELECT value FROM about WHERE key = ?", (key,)).fetchone()
        return json.loads(row[0]) if row else None

    def set_about(self, values: Mapping[str, Any]) -> None:
        rows = [(key, json.dumps(value)) for key, value in values.items()]
        self.sql.executemany("INSERT OR REPLACE INTO about VALUES (?, ?)", rows)

    def columns(self) -> dict[str, str]:
        """The series that have had a value, each with its type: REAL or TEXT."""
        described = self.sql.execute("PRAGMA table_info(series)")
        return {name: kind for _, name, kind, *_ in described if name not in ("tick", "time")}

    def add_column(self, name: str, kind: str) -> None:
        self.sql.execute(f"ALTER TABLE series ADD {quoted(name)} {kind}")
        if kind == "REAL":
            self.sql.execute(f"ALTER TABLE days ADD {quoted(name)} REAL")

    def add_ticks(self, columns: Columns) -> None:
        self._insert(columns, self._as_numbers(columns))

    def record(self, columns: Columns, spans: DaySpans, keep_ticks: int | None) -> None:
        """Add ticks to the series and to their days' figures. Only the last `keep_ticks`, and the last day's, stay."""
        numbers, ticks = self._as_numbers(columns), columns["tick"]
        (newest,) = self.sql.execute("SELECT coalesce(max(tick), -1) FROM series").fetchone()
        if written_again := newest >= ticks[0]:
            self._insert(columns, numbers)
            self.summarise_days(spans)
        else:
            days, figures, absent = self._days(), {}, np.full(len(ticks), np.nan)
            rows = np.array([numbers.get(name, absent) for name in self._numeric()]).T
            for day, (first, last) in spans.items():
                before = days.so_far(day, first, newest) if first < ticks[0] else days.empty()
                figures[day] = with_ticks(before, rows[bisect_left(ticks, first) : bisect_right(ticks, last)])
            days.store(figures)
        oldest = 0
        if keep_ticks is not None:
            oldest = min(max(spans.values())[0], self.first_of_last_measured(keep_ticks + 1))
            self.sql.execute("DELETE FROM series WHERE tick < ?", (oldest,))
        if not written_again:
            self._insert(columns, numbers, skipped=bisect_left(ticks, oldest))

    def summarise_days(self, spans: DaySpans) -> None:
        """Work out each day's figures anew from its stored ticks."""
        days = self._days()
        days.store({day: days.of_stored_ticks(*span) for day, span in spans.items()})

    def _as_numbers(self, columns: Columns) -> dict[str, Array]:
        """Those that are not text, with NaN for None. A series that is new gets its column."""
        kinds = self.columns() | {"tick": "REAL", "time": "REAL"}
        for name, values in columns.items():
            if name not in kinds:
                kinds[name] = "TEXT" if any(isinstance(value, str) for value in values) else "REAL"
                self.add_column(name, kinds[name])
        return {name: np.asarray(one, float) for name, one in columns.items() if kinds[name] == "REAL"}

    def _insert(self, columns: Columns, numbers: Mapping[str, Array], skipped: int = 0) -> None:
        """SQLite stores NaN as NULL. Python's sqlite3 binds a float ten times as fast as None or a bool."""
        texts = {name: values[skipped:] for name, values in columns.items() if name not in numbers}
        names, marks = ", ".join(map(quoted, [*numbers, *texts])), ", ".join("?" * len(columns))
        table = np.array([values[skipped:] for values in numbers.values()]).T
        rows = (row.tolist() + words for row, *words in zip(table, *texts.values(), strict=True))
        self.sql.executemany(f"INSERT OR REPLACE INTO series ({names}) VALUES ({marks})", rows)

    def _numeric(self) -> list[str]:
        return ["tick", "time", *(name for name, kind in self.columns().items() if kind == "REAL")]

    def _days(self) -> Days:
        return Days(self.sql, [quoted(name) for name in self._numeric()])

    def last_day(self) -> tuple[str, int] | None:
        """The newest local day, and its first tick."""
        row = self.sql.execute(
            "SELECT day, tick FROM days WHERE statistic = 'min' ORDER BY day DESC LIMIT 1"
        ).fetchone()
        return (row[0], int(row[1])) if row and row[1] is not None else None

    def first_of_last_measured(self, count: int) -> int:
        """The tick from which on the run holds so many that were not bridged; 0 if it has fewer.

        Retention goes by this, and not by dates or tick numbers, so that no gap and no wrong clock can age a tick.
        """
        bridged = f"total({quoted(BRIDGED)}) FILTER (WHERE statistic = 'sum')" if BRIDGED in self.columns() else "0"
        first, ticks = (f"max(tick) FILTER (WHERE statistic = '{name}')" for name in ("min", "count"))
        query = f"SELECT {first}, {ticks} - {bridged} FROM days GROUP BY day ORDER BY day DESC"
        with closing(self.sql.execute(query)) as days:
            for first_tick, measured in days:
                if (count := count - round(measured or 0)) <= 0 and first_tick is not None:
                    return int(first_tick - count)  # as if the day's unmeasured ticks were its last
        return 0

    def rows(self, columns: Sequence[str], first_tick: int = 0, last_tick: int = 2**62) -> sqlite3.Cursor:
        """Rows of tick, time and the named series, in order. A series that never had a value is all None."""
        known = self.columns()
        names = "".join(f", {quoted(name) if name in known else 'NULL'}" for name in columns)
        return self.sql.execute(
            f"SELECT tick, time{names} FROM series WHERE tick BETWEEN ? AND ? ORDER BY tick", (first_tick, last_tick)
        )

    def last_value(self, column: str) -> Any:
        if column not in self.columns():
            return None
        name = quoted(column)
        row = self.sql.execute(f"SELECT {name} FROM series WHERE {name} != '' ORDER BY tick DESC LIMIT 1").fetchone()
        return row[0] if row else None

    def was_ever(self, flag: str) -> bool:
        """Whether a true-or-false series was true in any tick."""
        query = f"SELECT 1 FROM days WHERE statistic = 'max' AND {quoted(flag)} LIMIT 1"
        return flag in self.columns() and self.sql.execute(query).fetchone() is not None

    def tick_count(self) -> int:
        """Deleted ticks included."""
        return int(self.sql.execute("SELECT total(tick) FROM days WHERE statistic = 'count'").fetchone()[0])

    def add_events(self, events: Iterable[Event]) -> None:
        self.sql.executemany("INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?, ?, ?)", events)

    def add_event_now(self, event_type: str, kind: str, signal: str, message: str) -> bool:
        """For what happens between ticks. It is dated by the last recorded one; False if there is none yet."""
        if last := self.sql.execute("SELECT tick, time FROM series ORDER BY tick DESC LIMIT 1").fetchone():
            self.add_events([Event(last[0], last[1], event_type, kind, signal, message, last[1])])
        return last is not None

    def events(self) -> list[Event]:
        return [Event(*row) for row in self.sql.execute("SELECT * FROM events ORDER BY tick, rowid")]

    def numbered_events(self, first: int, limit: int) -> list[tuple[int, Event]]:
        """In the order in which they were written, for a reader that keeps a cursor."""
        rows = self.sql.execute("SELECT rowid, * FROM events WHERE rowid >= ? ORDER BY rowid LIMIT ?", (first, limit))
        return [(number, Event(*row)) for number, *row in rows]

    def set_latest(self, messages: Mapping[str, str]) -> None:
        self.sql.executemany("INSERT OR REPLACE INTO latest VALUES (?, ?)", messages.items())

    def latest(self) -> dict[str, str]:
        """The last recorded message of each topic, whole, as JSON."""
        return dict(self.sql.execute("SELECT topic, message FROM latest").fetchall())

    def set_checkpoints(self, checkpoints: Mapping[str, Checkpoint]) -> None:
        rows = [(name, checkpoint.tick, checkpoint.state) for name, checkpoint in checkpoints.items()]
        with self.transaction():
            self.sql.executemany("INSERT OR REPLACE INTO checkpoints VALUES (?, ?, ?)", rows)

    def checkpoints(self) -> dict[str, Checkpoint]:
        rows = self.sql.execute("SELECT component, tick, CAST(state AS BLOB) FROM checkpoints")
        return {name: Checkpoint(tick=tick, state=state.decode(errors="replace")) for name, tick, state in rows}


def _connect(path: Path, read_only: bool) -> sqlite3.Connection:
    def opened(options: str) -> sqlite3.Connection:
        connection = sqlite3.connect(f"{path.resolve().as_uri()}?{options}", uri=True, timeout=30, isolation_level=None)
        # With a write-ahead log this can lose the last moments before a power cut, but never corrupts the file.
        connection.execute("PRAGMA synchronous = NORMAL")
        return connection

    try:
        return opened("mode=ro" if read_only else "mode=rw")
    except sqlite3.OperationalError:
        if not read_only:
            raise
        return opened("immutable=1")  # in a read-only folder SQLite cannot make its lock files
