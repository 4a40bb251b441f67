"""Gets a live run's folder ready to go on: repaired if it is damaged, and on the site's present tick."""

import logging
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from bus.errors import InputError
from components.base.period import Period
from components.borefield.settings import EarlierLoad
from components.recorder.copies import DAILY_FOLDER, DATABASE_FILES, RESCUE_FOLDER, set_aside
from components.recorder.database import RunDatabase
from components.recorder.repair import NothingToSaveError, Repair, needs_repair, repair
from components.recorder.resample import resample
from twin.live.previous_run import PreviousRun, read_previous_run
from twin.live.wrong_clock import fit_record_to_clock
from twin.running.folder import claimed
from twin.running.specification import endless_period
from twin.site.model import Site

MOST_RESAMPLED_TICKS = 200_000

log = logging.getLogger(__name__)


def ready_record(folder: Path, site: Site, speed: float) -> tuple[PreviousRun | None, str | None]:
    """The run to go on from, if there is one, and what the owner must be told of damage."""
    with _rewriting(folder):
        damage = _mend(folder) if needs_repair(folder) else None
        if previous := read_previous_run(folder):
            previous.check(folder, site, speed)
        if previous and previous.period.step_s != site.step_s:
            period = endless_period(site.step_s, previous.period.start.timestamp())
            _change_tick(folder, previous.period, period)
            previous = read_previous_run(folder)
    return previous, damage


def check_clock(
    folder: Path, previous: PreviousRun, has_jumped: bool, must_rewind: bool
) -> tuple[PreviousRun | None, str | None]:
    """The run to go on from, which may have lost ticks dated in the future, and what the owner must be told of that."""
    with _rewriting(folder):
        doubt = fit_record_to_clock(folder, previous, has_jumped, must_rewind)
        return read_previous_run(folder), doubt


def repair_in_words(done: Repair) -> str:
    reach = (
        f"up to {datetime.fromtimestamp(done.last_time_s, UTC):%Y-%m-%d %H:%M} UTC"
        if done.last_time_s
        else "but no tick"
    )
    lost = (
        f"{done.lost_ticks} ticks are lost; their daily figures remain"
        if done.lost_ticks
        else "no tick before that is missing"
    )
    kept = f" The damaged files are in {done.damaged_folder}." if done.damaged_folder else ""
    return f"It now holds the run {reach}, and {lost}.{kept}"


def history_load(site: Site, logs: Sequence[str], until: datetime) -> list[EarlierLoad]:
    """The load that the plant's older logs show before the run's start."""
    from components.replay.logs import read_logs
    from twin.running.logs import logged_past

    past = read_logs(logs, site, site.log, site.signals, None, until)
    spells, note = logged_past(past, until)
    if not spells:
        raise InputError(
            f"--history {logs[0]}: it gives no ground heat before the run's start, {until:%Y-%m-%d %H:%M} UTC. Give "
            "the signals their `column`; `geotwin replay` shows what the log gives."
        )
    log.info("%s", note)
    return spells


@contextmanager
def _rewriting(folder: Path) -> Iterator[None]:
    with claimed(folder):
        try:
            yield
        except (OSError, sqlite3.OperationalError) as error:
            raise InputError(f"{folder}: its run cannot be rewritten ({error}). Free some disk space.") from None


def _mend(folder: Path) -> str:
    log.warning("The run's database in %s is damaged, and is being repaired.", folder)
    try:
        outcome = f"has been repaired. {repair_in_words(repair(folder))}"
    except NothingToSaveError:
        aside = set_aside(folder, (*DATABASE_FILES, DAILY_FOLDER, RESCUE_FOLDER), "damaged")
        outcome = (
            f"could not be repaired, so a new run has begun, without the ground's history. Its files are in {aside}."
        )
    return f"The run's database was damaged, and {outcome} Check the disk."


def _change_tick(folder: Path, old: Period, new: Period) -> None:
    aside = resample(folder, old, new, MOST_RESAMPLED_TICKS)
    message = (
        f"step_minutes was {old.step_s / 60:g} and is now {new.step_s / 60:g}. The earlier ticks have been resampled; "
        f"as they were recorded, they are in {aside}."
    )
    log.info("%s", message)
    with closing(RunDatabase(folder)) as database:
        database.add_event_now("site", "live", "step_minutes", message)
