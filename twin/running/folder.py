"""The run's folder: one writer at a time, and nothing that was in it is overwritten."""

import itertools
import logging
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from bus.errors import InputError
from components.recorder.copies import DAILY_FOLDER, DATABASE_FILES, set_aside
from components.recorder.database import FILE_NAME, RunDatabase

RUNS = Path("runs")  # where results go without --out
LOCK_NAME = ".lock"


log = logging.getLogger(__name__)


def new_folder(site_name: str) -> Path:
    """A path under ./runs that does not exist yet."""
    stem = f"{site_name}-{datetime.now(UTC):%Y%m%d-%H%M%S}"
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(path for name in names if not (path := RUNS / name).exists())


@contextmanager
def claimed(folder: Path, instead: str = "Stop it, or choose another --out.") -> Iterator[None]:
    """Holds the folder against other runs. SQLite's lock serves, as it is portable and ends with the process."""
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(folder / LOCK_NAME, timeout=0, isolation_level=None)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{folder}: a run cannot be written there ({error}). Choose another --out.") from None
    with closing(lock):
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            raise InputError(f"{folder}: another run is writing there. {instead}") from None
        try:
            yield
        finally:
            (folder / LOCK_NAME).unlink(missing_ok=True)
            for path in made:  # a run that never began leaves nothing behind
                if not any(path.iterdir()):
                    path.rmdir()


def refuse_a_live_run(folder: Path) -> None:
    """A live twin that found its folder taken over would begin again, on undisturbed ground."""
    is_live = (folder / DAILY_FOLDER / FILE_NAME).is_file()
    with suppress(InputError, sqlite3.DatabaseError), closing(RunDatabase(folder, read_only=True)) as database:
        is_live |= database.about("mode") == "live" and database.tick_count() > 0
    if is_live:
        raise InputError(f"{folder}: it holds a live run, which is the plant's history. Choose another --out.")


def set_earlier_run_aside(folder: Path) -> None:
    if aside := set_aside(folder, (*DATABASE_FILES, "series.csv", "report.html"), "earlier"):
        log.info("The earlier run in %s is now in %s.", folder, aside)
