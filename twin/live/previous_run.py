"""What an earlier start of a live run has left in its folder, and whether the run can go on from there."""

import json
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from bus.errors import InputError
from bus.messages.upkeep import Checkpoint
from components.base.period import Period
from components.recorder.database import FILE_NAME, RunDatabase
from twin.running.clock import CHECKPOINT_FORMAT, CHECKPOINT_NAME
from twin.site.model import Site

OPTION_KEY = "controller option"


@dataclass(frozen=True)
class PreviousRun:
    run_id: str
    site_name: str
    period: Period
    speed: float
    last_tick: int  # the last that was recorded
    ticks: int
    chosen: str
    controller_option: str | None  # --controller at that start
    checkpoints: dict[str, Checkpoint]

    def check(self, folder: Path, site: Site, speed: float) -> None:
        if self.site_name != site.name:
            cause = f"it holds the live run of {self.site_name}"
        elif self.period.step_s != site.step_s:
            cause = f"its live run has step_minutes = {self.period.step_s / 60:g}"
        elif (self.speed == 1) != (speed == 1):
            cause = "it holds a run in real time" if self.speed == 1 else "it holds a trial with --speed"
        else:
            return
        raise InputError(f"{folder}: {cause}, which this one cannot continue. Choose another --out for a new run.")


def read_previous_run(folder: Path) -> PreviousRun | None:
    """None unless the folder holds a live run with at least one tick."""
    if not (folder / FILE_NAME).is_file():
        return None
    with closing(RunDatabase(folder)) as database:
        try:
            return _read(folder, database) if database.about("mode") == "live" else None
        except (sqlite3.DatabaseError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{folder}: its run is damaged ({error}). Restore a backup, or choose another --out."
            ) from None


def _read(folder: Path, database: RunDatabase) -> PreviousRun | None:
    checkpoints = database.checkpoints()
    clock = json.loads(checkpoints.pop(CHECKPOINT_NAME).state) if CHECKPOINT_NAME in checkpoints else {}
    if clock.get("format", CHECKPOINT_FORMAT) > CHECKPOINT_FORMAT:
        raise InputError(
            f"{folder}: its checkpoints have format {clock['format']}, and this geotwin reads up to "
            f"{CHECKPOINT_FORMAT}. Upgrade geotwin."
        )
    (last_tick,) = database.sql.execute("SELECT max(tick) FROM series").fetchone()
    if last_tick is None:
        return None
    earlier = json.loads(database.about("specification"))  # not validated, since site keys may have changed since
    return PreviousRun(
        run_id=database.about("run"),
        site_name=database.about("site"),
        period=Period.model_validate(earlier["period"]),
        speed=earlier.get("speed", 1.0),
        last_tick=last_tick,
        ticks=database.tick_count(),
        chosen=clock.get("chosen", ""),
        controller_option=database.about(OPTION_KEY),
        # After a power cut a state may be a tick ahead of the record. The record decides where the run goes on.
        checkpoints={name: Checkpoint(tick=last_tick, state=saved.state) for name, saved in checkpoints.items()},
    )
