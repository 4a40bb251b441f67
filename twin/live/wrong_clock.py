"""What a live run does at its start when the machine's clock does not fit its record."""

import sqlite3
import time
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from components.quantities import DAY_S, HOUR_S
from components.recorder.database import RunDatabase
from components.recorder.rewind import keep_waypoint, measured_around, rewind
from twin.live.previous_run import PreviousRun

CLOCK_BEHIND, CLOCK_JUMP = ("clock", "behind"), ("clock", "jump")  # the alarms
LONG_GAP_S = DAY_S
UNLIKELY_GAP_S = 30 * DAY_S
MOSTLY_EMPTY = 0.1  # of the ticks from now to the run's last, at most this share was measured


class ClockJumpedError(Exception):
    """Ends a live twin, so that it starts again by the new time. `ticks_left` is what remains of `--days`."""

    def __init__(self, jump_s: float, ticks_left: int | None) -> None:
        way = "forward" if jump_s > 0 else "back"
        super().__init__(
            f"This machine's clock jumped {way} by {_span(abs(jump_s))}, or the machine slept. "
            "The twin handed the plant back and started again. Check the machine's time service."
        )
        self.ticks_left = ticks_left


def fit_record_to_clock(folder: Path, previous: PreviousRun, has_jumped: bool, must_rewind: bool) -> str | None:
    """Gives the text of an alarm, if the clock or the record is in doubt. The record may have been rewritten.

    A clock that stands in a long stretch of the record in which nothing was measured shows that the stretch never
    happened: the ticks after it were dated by a wrong clock. Any other clock behind the record may itself be wrong.
    """
    now_s, last_s = time.time(), previous.period.time_of(previous.last_tick).timestamp()
    if now_s >= last_s:
        if has_jumped or now_s - last_s > LONG_GAP_S:
            with suppress(sqlite3.DatabaseError), closing(RunDatabase(folder)) as database:  # a full disk
                keep_waypoint(database, last_s)
        if now_s - last_s < UNLIKELY_GAP_S:
            return None
        return (
            f"By this machine's clock, {_date(now_s)}, the twin was down for {_span(now_s - last_s)}. If the clock is "
            "wrong, set it: the run then returns to its last true tick."
        )
    with closing(RunDatabase(folder)) as database:
        before, after = measured_around(database, now_s)
    is_evident = before and after + 1 < MOSTLY_EMPTY * (last_s - now_s) / previous.period.step_s
    if not (must_rewind or is_evident):
        return None
    return (
        f"The run had ticks up to {_date(last_s)}, which lies in the future. It goes on without them; "
        f"the record as it was is in {rewind(folder, now_s)}."
    )


def behind_the_record(last_s: float) -> str:
    """The text of the alarm that stands while the twin waits."""
    return (
        f"This machine's clock, at {_date(time.time())}, is behind the run's last tick, at {_date(last_s)}. Until it "
        "has passed that, the twin records and steers nothing. Set the clock; or if it is right, start `geotwin run` "
        "once with --rewind, which sets the later ticks aside."
    )


def _date(time_s: float) -> str:
    return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d %H:%M} UTC"


def _span(seconds: float) -> str:
    units = (("days", DAY_S), ("hours", HOUR_S), ("minutes", 60.0))
    unit, length_s = next((one for one in units if seconds >= 2 * one[1]), ("seconds", 1.0))
    return f"{seconds / length_s:.0f} {unit}"
