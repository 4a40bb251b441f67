from datetime import UTC, datetime

from components.base.alarms import Alarms
from components.supervision.actuator.component import alarms_in
from twin.live.standing_alarms import StandingAlarms, key_of


def test_an_alarm_of_an_actuator_that_answered_too_late_is_taken_from_its_checkpoint():
    now, own, told = datetime.now(UTC), Alarms(), []
    standing = StandingAlarms(told.append)
    standing.raise_own(("down", "actuator"), "The twin's own.", now)
    own.set(now, "write", "actuator", "No answer.")
    for _ in range(2):
        standing.mirror(alarms_in({"alarms": own.save()}), now)
    assert [alarm.message for alarm in told] == ["The twin's own.", "No answer."]
    own.clear(now, "write", "actuator")
    standing.mirror(alarms_in({"alarms": own.save()}), now)
    assert list(map(key_of, standing.standing())) == [("down", "actuator")]
