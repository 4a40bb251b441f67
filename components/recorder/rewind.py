"""Takes ticks that a wrong clock has dated in the future out of a run, and keeps them beside it."""

import json
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from bus.messages.upkeep import Checkpoint
from components.recorder.copies import DAILY_FOLDER, DATABASE_FILES, back_up, put_in_place, set_aside
from components.recorder.database import BRIDGED, FILE_NAME, RunDatabase, quoted

ASIDE = "ahead"
_WAYPOINT_KEY = "checkpoints before the last gap"


def keep_waypoint(database: RunDatabase, time_s: float) -> None:
    """Copy the checkpoints, which hold for this time, before the run leaps a gap that may prove a clock's error."""
    states = {name: saved.state for name, saved in database.checkpoints().items()}
    database.set_about({_WAYPOINT_KEY: {"time_s": time_s, "states": states}})


def measured_around(database: RunDatabase, time_s: float) -> tuple[int, int]:
    """The kept ticks that were not bridged: how many end by this time, and how many after it."""
    query = f"SELECT total(time <= ?1), total(time > ?1) FROM series WHERE {_measured(database)}"
    before, after = database.sql.execute(query, (time_s,)).fetchone()
    return int(before), int(after)


def rewind(folder: Path, time_s: float) -> Path | None:
    """Cut the run at its last measured tick up to this time. Nothing may be writing to the folder.

    The record as it was is kept, in the folder that this gives. With no tick left, the run begins anew.
    The components go on from the waypoint if it lies there, and else with nothing but the record.
    """
    with closing(RunDatabase(folder)) as database:
        query = f"SELECT max(time) FROM series WHERE time <= ? AND {_measured(database)}"
        (cut_s,) = database.sql.execute(query, (time_s,)).fetchone()
        waypoint = database.about(_WAYPOINT_KEY)
    if cut_s is None:
        return set_aside(folder, (*DATABASE_FILES, DAILY_FOLDER), ASIDE)
    states = {}
    if waypoint and cut_s - 1e-3 <= waypoint["time_s"] <= time_s:
        cut_s, states = waypoint["time_s"], waypoint["states"]
    with TemporaryDirectory(dir=folder, prefix=".") as scratch:
        back_up(folder, Path(scratch) / FILE_NAME)
        with closing(RunDatabase(Path(scratch))) as draft:
            (last_tick,) = draft.sql.execute("SELECT max(tick) FROM series WHERE time <= ?", (cut_s + 1e-3,)).fetchone()
            _cut(draft, last_tick)
            draft.set_checkpoints({name: Checkpoint(tick=last_tick, state=state) for name, state in states.items()})
        return put_in_place(Path(scratch), folder, ASIDE, also=(DAILY_FOLDER,))


def _cut(draft: RunDatabase, last_tick: int) -> None:
    sql = draft.sql
    with draft.transaction():
        for table in ("series", "events"):
            sql.execute(f"DELETE FROM {table} WHERE tick > ?", (last_tick,))
        sql.execute(
            "DELETE FROM days WHERE day IN (SELECT day FROM days WHERE statistic = 'min' AND tick > ?)", (last_tick,)
        )
        if last_day := draft.last_day():
            draft.summarise_days({last_day[0]: (last_day[1], last_tick)})
        sql.execute("DELETE FROM latest")
        sql.execute("DELETE FROM checkpoints")
        sql.execute("DELETE FROM about WHERE key = ?", (_WAYPOINT_KEY,))
        (last_event,) = sql.execute("SELECT coalesce(max(rowid), 0) FROM events").fetchone()
        for key, cursor in sql.execute("SELECT key, value FROM about WHERE key LIKE 'influx %'").fetchall():
            next_tick, next_event = json.loads(cursor)
            draft.set_about({key: (min(next_tick, last_tick + 1), min(next_event, last_event + 1))})


def _measured(database: RunDatabase) -> str:
    """As a condition in SQL."""
    return f"NOT coalesce({quoted(BRIDGED)}, 0)" if BRIDGED in database.columns() else "1"
