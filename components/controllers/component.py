"""Puts a controller on the bus."""

import logging
from typing import Any

from bus.component import Component, Inbox, State, proposal_topic
from bus.messages.base import Message, Tick
from bus.messages.control import Proposal
from components.controllers.contract import Controller

log = logging.getLogger(__name__)


class ControllerComponent(Component):
    writes = (Proposal,)

    def __init__(self, name: str, controller: Controller[Any]) -> None:
        self.reads = controller.reads
        self.may_read = controller.may_read
        self.reads_previous = controller.reads_previous
        self._name = name
        self._controller = controller

    def topic_for(self, kind: type[Message]) -> str:
        return proposal_topic(self._name)

    def step(self, tick: Tick, inbox: Inbox) -> tuple[Proposal]:
        alarms = self._controller.alarms
        try:
            decision = self._controller.decide(tick.time, inbox)
            setpoints, plan, value = decision.setpoints, decision.plan, decision.ground_value_per_kwh
            alarms.clear(tick.time, "controller", self._name)
            proposal = Proposal(
                tick=tick.tick,
                time=tick.time,
                alarms=alarms.take(),
                setpoints=setpoints,
                reason=decision.reason,
                plan=plan,
                ground_value_per_kwh=value,
            )
        except Exception as error:  # anybody's code, and the plant must go on without it
            reason = f"it raised {type(error).__name__}: {error}"[:300]
            if not alarms.is_active("controller", self._name):
                log.debug("%s raised", self._name, exc_info=True)
            alarms.set(tick.time, "controller", self._name, f"{self._name}: {reason}. GEOTWIN_DEBUG=1 shows where.")
            proposal = Proposal(tick=tick.tick, time=tick.time, alarms=alarms.take(), reason=reason)
        return (proposal,)

    def save(self) -> State:
        return {"controller": self._controller.save(), "alarms": self._controller.alarms.save()}

    def load(self, state: State) -> None:
        self._controller.load(state["controller"])
        self._controller.alarms.load(state["alarms"])
