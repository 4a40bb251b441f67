"""The baseline of every comparison: the plant as it runs without a supervisor."""

from datetime import datetime

from bus.component import Inbox
from bus.messages.control import Setpoints
from components.controllers.contract import Controller, Decision
from components.plant import Plant
from components.settings import Settings

_HANDS_OFF = Decision(Setpoints(), "The plant follows its own thermostats.")


class Conventional(Controller[Settings]):
    @classmethod
    def missing_parts(cls, plant: Plant) -> list[str]:
        return [] if plant.heat_pump or plant.building else ["a [heat_pump] or a [building]"]

    def decide(self, now: datetime, inbox: Inbox) -> Decision:
        return _HANDS_OFF
