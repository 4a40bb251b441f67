"""Makes one sound database of all that can still be read: a damaged one, its rescue, and backups."""

import json
import os
import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from bus.errors import InputError
from components.recorder.copies import DAILY_FOLDER, RESCUE_FOLDER, put_in_place
from components.recorder.database import FILE_NAME, FORMAT_VERSION, DamagedError, RunDatabase, quoted

_ROW_BY_ROW = 5000  # probes into a damaged stretch, before they begin to leap
_LAST_ROWID = 2**40


class Repair(NamedTuple):
    ticks: int  # in the repaired run
    lost_ticks: int  # that the daily figures count, and no database still had
    last_time_s: float | None
    used: tuple[Path, ...]  # the databases that gave something
    damaged_folder: Path | None  # where the damaged files now are


class NothingToSaveError(InputError):
    pass


def needs_repair(folder: Path) -> bool:
    """Also true for a database that is missing beside its daily copy, or whose later ticks went to the rescue."""
    path = folder / FILE_NAME
    if not path.is_file() or not path.stat().st_size:
        return (folder / DAILY_FOLDER / FILE_NAME).is_file()
    try:
        with closing(RunDatabase(folder, read_only=True)) as database:
            database.check()
    except DamagedError:
        return True
    return (folder / RESCUE_FOLDER / FILE_NAME).is_file()


def repair(folder: Path, backups: Sequence[Path] = ()) -> Repair:
    """Nothing may be writing to the folder. The damaged files are kept, in `damaged-N`."""
    own = [folder / DAILY_FOLDER / FILE_NAME, folder / FILE_NAME, folder / RESCUE_FOLDER / FILE_NAME]
    with TemporaryDirectory(dir=folder, prefix=".") as scratch:
        with closing(RunDatabase.create(Path(scratch), {})) as draft, draft.transaction():
            used = tuple(path for path in (*backups, *own) if path.is_file() and _take(path, draft))
            if draft.about("specification") is None:
                raise NothingToSaveError(
                    f"{folder}: too little of the run can be read, and there is no copy of it in {DAILY_FOLDER}/. "
                    "Name a backup with --from FILE."
                )
            _summarise(draft)
            last_time_s, lost = draft.sql.execute("SELECT max(time) FROM series").fetchone()[0], _lost_ticks(draft)
            ticks = draft.tick_count()
        aside = put_in_place(Path(scratch), folder, "damaged", also=(RESCUE_FOLDER,))
    return Repair(ticks, lost, last_time_s, used, aside)


def _take(path: Path, draft: RunDatabase) -> bool:
    """Add what can be read of one database. It is newer than those taken before."""
    with closing(sqlite3.connect(_in_whole_pages(path, draft.folder), isolation_level=None)) as source:
        try:
            source.execute("PRAGMA writable_schema = ON")  # a file that is cut short is otherwise refused whole
            (version,) = source.execute("PRAGMA user_version").fetchone()
            described = source.execute("PRAGMA table_info(series)").fetchall()
        except sqlite3.DatabaseError:
            return False
        if version > FORMAT_VERSION:
            raise InputError(f"{path}: it has format {version}, which is newer than this geotwin. Upgrade geotwin.")
        about = dict(row for row in _readable_rows(source, "about") if _is_json(row[1]))
        _require_same_run(path, about, draft)
        draft.sql.executemany("INSERT OR REPLACE INTO about VALUES (?, ?)", about.items())
        for _, name, kind, *_ in described:
            if name not in ("tick", "time", *draft.columns()):
                draft.add_column(name, kind)
        before = draft.sql.total_changes
        for table in ("series", "events", "latest", "checkpoints"):
            _insert(source, draft, table, _readable_rows(source, table))
        _insert(source, draft, "days", _fuller_days(source, draft))
        return bool(about) or draft.sql.total_changes > before


def _in_whole_pages(path: Path, scratch: Path) -> Path:
    """SQLite reads the missing part of a cut page as zeros, which would pass for readings. So that page is dropped."""
    with path.open("rb") as file:
        page_bytes = int.from_bytes(file.read(18)[16:])  # from the header
    if page_bytes < 512 or not (excess := path.stat().st_size % page_bytes):
        return path
    copy = Path(mkdtemp(dir=scratch)) / FILE_NAME
    for suffix in ("", "-wal"):
        with suppress(FileNotFoundError):
            shutil.copyfile(f"{path}{suffix}", f"{copy}{suffix}")
    os.truncate(copy, copy.stat().st_size - excess)
    return copy


def _require_same_run(path: Path, about: dict[str, str], draft: RunDatabase) -> None:
    if "run" in about and draft.about("run") not in (None, json.loads(about["run"])):
        raise InputError(f"{path}: it is of another run than the backup. Name a backup of this run, or another folder.")
    if "specification" in about and (known := draft.about("specification")):
        steps_s = {json.loads(text)["period"]["step_s"] for text in (known, json.loads(about["specification"]))}
        if len(steps_s) > 1:
            raise InputError(f"{path}: its ticks have another length than the backup's. Restore into an empty folder.")


def _is_json(text: Any) -> bool:
    try:
        json.loads(text)
    except (TypeError, ValueError):
        return False
    return True


def _insert(source: sqlite3.Connection, draft: RunDatabase, table: str, rows: Iterator[tuple[Any, ...]]) -> None:
    names = [quoted(name) for _, name, *_ in source.execute(f"PRAGMA table_info({table})")]
    how = "REPLACE" if table not in ("series", "events") else "IGNORE"  # these never change, and a copy's are checked
    insert = f"INSERT OR {how} INTO {table} ({', '.join(names)}) VALUES ({', '.join('?' * len(names))})"
    for row in rows:
        with suppress(sqlite3.IntegrityError):  # a row that damage has emptied
            draft.sql.execute(insert, row)


def _readable_rows(source: sqlite3.Connection, table: str) -> Iterator[tuple[Any, ...]]:
    """Each row is asked for by itself, so that an error costs no row but those on the damaged page."""
    rowid, failures = 0, 0
    while rowid < _LAST_ROWID:
        try:
            row = source.execute(
                f"SELECT rowid, * FROM {table} WHERE rowid >= ? ORDER BY 1 LIMIT 1", (rowid,)
            ).fetchone()
        except sqlite3.DatabaseError:
            failures += 1
            rowid += 1 if failures < _ROW_BY_ROW else int(1.01 ** (failures - _ROW_BY_ROW))
            continue
        if row is None:
            return
        rowid, failures = max(row[0], rowid) + 1, 0
        yield row[1:]


def _ticks_by_day(draft: RunDatabase) -> dict[str, float]:
    return dict(draft.sql.execute("SELECT day, tick FROM days WHERE statistic = 'count'").fetchall())


def _fuller_days(source: sqlite3.Connection, draft: RunDatabase) -> Iterator[tuple[Any, ...]]:
    """The days whose four statistics can all be read, and that count no fewer ticks than the draft's."""
    days: dict[str, dict[str, tuple[Any, ...]]] = {}
    for row in _readable_rows(source, "days"):
        days.setdefault(row[0], {})[row[1]] = row
    known = _ticks_by_day(draft)
    for day, rows in days.items():
        if rows.keys() == {"count", "sum", "min", "max"} and rows["count"][2] >= known.get(day, 0):
            yield from rows.values()


def _summarise(draft: RunDatabase) -> None:
    """Work out again each day for which the ticks say more than its figures."""
    specification = json.loads(draft.about("specification"))
    zone, step_s = ZoneInfo(specification["site"].get("timezone", "UTC")), specification["period"]["step_s"]
    days: dict[str, list[int]] = {}
    for tick, end_s in draft.sql.execute("SELECT tick, time FROM series ORDER BY tick"):
        days.setdefault(datetime.fromtimestamp(end_s - step_s / 2, zone).date().isoformat(), []).append(tick)
    known = _ticks_by_day(draft)
    draft.summarise_days({day: (ticks[0], ticks[-1]) for day, ticks in days.items() if len(ticks) > known.get(day, 0)})


def _lost_ticks(draft: RunDatabase) -> int:
    """Those before the first that is kept may have been deleted for their age, and do not count."""
    (lost,) = draft.sql.execute(
        """SELECT total(max(0, last.tick - max(first.tick, kept.tick) + 1
            - (SELECT count(*) FROM series WHERE series.tick BETWEEN first.tick AND last.tick)))
        FROM days first JOIN days last USING (day), (SELECT coalesce(min(tick), 0) AS tick FROM series) kept
        WHERE first.statistic = 'min' AND last.statistic = 'max'"""
    ).fetchone()
    return int(lost)
