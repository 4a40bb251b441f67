"""The run's folder: one writer at a time, and nothing that was in it is overwritten."""

import itertools
import logging
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from bus.errors import InputError
from components.recorder.database import FILE_NAME

RUNS = Path("runs")  # where results go without --out
LOCK_NAME = ".lock"
_OUTPUTS = (FILE_NAME, f"{FILE_NAME}-wal", f"{FILE_NAME}-shm", "series.csv", "report.html")

log = logging.getLogger(__name__)


def new_folder(site_name: str) -> Path:
    """A path under ./runs that does not exist yet."""
    stem = f"{site_name}-{datetime.now(UTC):%Y%m%d-%H%M%S}"
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(path for name in names if not (path := RUNS / name).exists())


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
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
            raise InputError(f"{folder}: another run is writing there. Stop it, or choose another --out.") from None
        try:
            yield
        finally:
            (folder / LOCK_NAME).unlink(missing_ok=True)
            for path in made:  # a run that never began leaves nothing behind
                if not any(path.iterdir()):
                    path.rmdir()


def set_earlier_run_aside(folder: Path) -> None:
    if outputs := [folder / name for name in _OUTPUTS if (folder / name).exists()]:
        aside = next(path for number in itertools.count(1) if not (path := folder / f"earlier-{number}").exists())
        aside.mkdir()
        for output in outputs:
            output.rename(aside / output.name)
        log.info("The earlier run in %s is now in %s.", folder, aside)
