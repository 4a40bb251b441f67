"""What an earlier start of a live run has left in its folder, and whether the run can go on from there."""

import json
import sqlite3
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bus.errors import InputError
from bus.messages.upkeep import Checkpoint
from components.base.period import Period
from components.borefield.settings import EarlierLoad
from components.recorder.database import FILE_NAME, DamagedError, RunDatabase
from twin.running.clock import CHECKPOINT_FORMAT, CHECKPOINT_NAME
from twin.site.model import Site

OPTION_KEY = "controller option"
HISTORY_KEY = "history"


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
    site: Site | None  # as it was, if that can still be read
    history: tuple[EarlierLoad, ...]  # from --history, at that start or an earlier one

    def check(self, folder: Path, site: Site, speed: float) -> None:
        if self.site_name != site.name:
            cause = f"it holds the live run of {self.site_name}"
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
            raise DamagedError(folder, error) from None


def _read(folder: Path, database: RunDatabase) -> PreviousRun | None:
    checkpoints = database.checkpoints()
    clock = _clock_state(checkpoints.pop(CHECKPOINT_NAME, None))
    if clock.get("format", CHECKPOINT_FORMAT) > CHECKPOINT_FORMAT:
        raise InputError(
            f"{folder}: its checkpoints have format {clock['format']}, and this geotwin reads up to "
            f"{CHECKPOINT_FORMAT}. Upgrade geotwin."
        )
    (last_tick,) = database.sql.execute("SELECT max(tick) FROM series").fetchone()
    if last_tick is None:
        return None
    earlier = json.loads(database.about("specification"))
    return PreviousRun(
        run_id=database.about("run"),
        site_name=database.about("site"),
        period=Period.model_validate(earlier["period"]),
        speed=earlier.get("speed", 1.0),
        last_tick=last_tick,
        ticks=database.tick_count(),
        chosen=clock.get("chosen", ""),
        controller_option=database.about(OPTION_KEY),
        site=_site(earlier["site"]),
        history=tuple(map(EarlierLoad.model_validate, database.about(HISTORY_KEY) or ())),
        # After a power cut a state may be a tick ahead of the record. The record decides where the run goes on.
        checkpoints={name: Checkpoint(tick=last_tick, state=saved.state) for name, saved in checkpoints.items()},
    )


def _clock_state(checkpoint: Checkpoint | None) -> dict[str, Any]:
    """It holds only the choice of controller, which is not worth stopping for."""
    with suppress(ValueError):
        if checkpoint and isinstance(state := json.loads(checkpoint.state), dict):
            return state
    return {}


def _site(values: Any) -> Site | None:
    try:
        return Site.model_validate_json(json.dumps(values))
    except (ValueError, InputError):  # it may name a file that has gone
        return None
