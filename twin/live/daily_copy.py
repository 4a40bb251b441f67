"""Copies a live run's database once a day, so that a failing disk costs at most a day's ticks."""

import logging
import sqlite3
import threading
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import Self

from bus.errors import InputError
from components.quantities import DAY_S
from components.recorder.copies import DAILY_FOLDER, back_up
from components.recorder.database import FILE_NAME, DamagedError, RunDatabase

LOOK_EVERY_S = 5.0
RETRY_S = 3600.0

log = logging.getLogger(__name__)


class DailyCopy:
    """Open it while the twin runs, and keep `plant_time` at the last recorded tick's.

    Making the copy reads every page, so `damage` also tells of harm to old ticks, which no write would meet.
    """

    def __init__(self, folder: Path) -> None:
        self.plant_time: datetime | None = None
        self.damage: str | None = None
        self._folder = folder
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="daily copy", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()

    def _serve(self) -> None:
        copied_s, wait_s = self._copied_up_to_s(), LOOK_EVERY_S
        while not self._stopping.wait(wait_s):
            wait_s, now = LOOK_EVERY_S, self.plant_time
            if now is None or 0 <= now.timestamp() - copied_s < DAY_S:
                continue
            try:
                back_up(self._folder, self._folder / DAILY_FOLDER / FILE_NAME)
                copied_s = now.timestamp()
            except DamagedError:
                self.damage = (
                    f"The run's database in {self._folder} is damaged. Start the twin again: it then repairs it."
                )
                return
            except InputError as error:
                log.warning("There is no daily copy today. %s", error)
                wait_s = RETRY_S

    def _copied_up_to_s(self) -> float:
        with (
            suppress(InputError, sqlite3.DatabaseError),
            closing(RunDatabase(self._folder / DAILY_FOLDER, read_only=True)) as copy,
        ):
            for (time_s,) in copy.sql.execute("SELECT time FROM series ORDER BY tick DESC LIMIT 1"):
                return float(time_s)
        return 0.0
