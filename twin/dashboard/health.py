"""Whether the twin does its work, for `/healthz` and for the page's banner."""

from datetime import UTC, datetime

from bus.messages.control import Command
from twin.dashboard.sources import Snapshot
from twin.live.standing_alarms import key_of
from twin.live.wrong_clock import CLOCK_BEHIND

SILENT_CLOCK_S = 30.0  # it speaks four times a second, but in one process a slow solve holds it up
_OWN_FAULTS = ("broker", "database", "down", "mismatch", "write")


def problems_of(snapshot: Snapshot) -> list[str]:
    """Faults of the twin itself. An alarm about the plant is none, as no restart would mend it."""
    if snapshot.phase == "stopped":
        return ["The twin has stopped."]
    if (status := snapshot.status) is None:
        return []
    problems = [alarm.message for alarm in status.alarms if alarm.kind in _OWN_FAULTS or key_of(alarm) == CLOCK_BEHIND]
    if status.mode != "live":  # a live twin has an alarm for these, unless the broker is the cause
        problems += [f"{name} is down." for name, health in status.components.items() if not health.up]
    if (command := snapshot.message(Command)) and command.expires is None:  # the bare message that stands in
        problems.append("The last tick was not worked out in time.")
    if (silent_s := (datetime.now(UTC) - status.time).total_seconds()) > SILENT_CLOCK_S:
        problems.append(f"The clock has been silent for {silent_s:.0f} s.")
    return problems
