"""The other databases that a run's folder may hold: its daily copy, and the rescue of a damaged one."""

import itertools
import os
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from bus.errors import InputError
from components.recorder.database import FILE_NAME, DamagedError, RunDatabase

DAILY_FOLDER = "backup"
RESCUE_FOLDER = "rescue"
DATABASE_FILES = (FILE_NAME, f"{FILE_NAME}-wal", f"{FILE_NAME}-shm")


def open_rescue(folder: Path) -> RunDatabase:
    rescue = folder / RESCUE_FOLDER
    rescue.mkdir(exist_ok=True)
    return RunDatabase(rescue) if (rescue / FILE_NAME).exists() else RunDatabase.create(rescue, {})


def back_up(folder: Path, target: Path) -> int:
    """Copy the database as it stands at one moment, also while a twin writes to it. Gives the number of ticks.

    The copy is checked before it takes the target's place, so a good one is never replaced by a damaged one.
    """
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with (
            closing(RunDatabase(folder, read_only=True)) as source,
            TemporaryDirectory(dir=target.parent, prefix=".") as scratch,
        ):
            draft = Path(scratch) / FILE_NAME
            with closing(sqlite3.connect(draft)) as copy, source.reading():
                source.sql.backup(copy)
            try:
                with closing(RunDatabase(draft.parent)) as written:
                    written.check()
                    ticks = written.tick_count()
            except DamagedError:
                raise DamagedError(folder, "a page of it is not sound") from None
            with draft.open("rb") as file:
                os.fsync(file.fileno())
            for stale in ("-wal", "-shm"):  # SQLite would apply an older copy's log to this one
                Path(f"{target}{stale}").unlink(missing_ok=True)
            draft.replace(target)
    except (OSError, sqlite3.Error) as error:
        raise InputError(
            f"{target}: the copy cannot be written ({error}). Free some space, or name another place."
        ) from None
    return ticks


def set_aside(folder: Path, names: tuple[str, ...], stem: str) -> Path | None:
    """Move these files into a new folder `<stem>-N`, and give that. None if there were none."""
    if not (present := [folder / name for name in names if (folder / name).exists()]):
        return None
    aside = next(path for number in itertools.count(1) if not (path := folder / f"{stem}-{number}").exists())
    aside.mkdir()
    for path in present:
        path.rename(aside / path.name)
    return aside


def put_in_place(draft_folder: Path, folder: Path, stem: str, also: tuple[str, ...] = ()) -> Path | None:
    """Let a finished, closed draft replace the run's database, which is set aside with the files in `also`."""
    with (draft_folder / FILE_NAME).open("rb") as file:
        os.fsync(file.fileno())
    aside = set_aside(folder, (*DATABASE_FILES, *also), stem)
    (draft_folder / FILE_NAME).rename(folder / FILE_NAME)
    return aside
