from datetime import UTC, datetime

import pytest

from bus.messages.base import Alarm
from bus.messages.upkeep import Status
from twin.dashboard.health import problems_of
from twin.dashboard.sources import Snapshot


@pytest.mark.parametrize(
    ("kind", "signal", "is_problem"),
    [
        ("write", "actuator", True),
        ("mismatch", "actuator", True),
        ("clock", "behind", True),
        ("clock", "jump", False),  # it is over, and the twin works again
        ("hand-back", "actuator", False),
    ],
)
def test_a_twin_that_cannot_drive_its_outputs_or_tick_is_not_healthy(kind, signal, is_problem):
    now = datetime.now(UTC)
    alarm = Alarm(time=now, since=now, kind=kind, signal=signal, message="Why.")
    snapshot = Snapshot(None, "running", {}, Status(site="a", mode="live", alarms=(alarm,)))
    assert problems_of(snapshot) == ["Why."] * is_problem
