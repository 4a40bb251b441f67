"""Puts a controller on the bus."""

import logging
from typing import Any

from bus.component import Component, Inbox, State, proposal_topic
from bus.messages.base import Message, Tick
from bus.messages.control import HANDLES, Proposal, Setpoints
from components.controllers.contract import Controller, Decision

log = logging.getLogger(__name__)


class ControllerComponent(Component):
    writes = (Proposal,)

    def __init__(self, name: str, controller: Controller[Any]) -> None:
        self.reads = controller.reads
        self.may_read = controller.may_read
        self.reads_previous = controller.reads_previous
        self._name = name
        self._controller = controller
        self._handles = controller.plant.obeys

    def topic_for(self, kind: type[Message]) -> str:
        return proposal_topic(self._name)

    def step(self, tick: Tick, inbox: Inbox) -> tuple[Proposal]:
        alarms = self._controller.alarms
        try:
            decision = self._controller.decide(tick.time, inbox)
            (setpoints, reason), plan, value = (
                self._as_obeyed(tick, decision),
                decision.plan,
                decision.ground_value_per_kwh,
            )
            alarms.clear(tick.time, "controller", self._name)
            proposal = Proposal(
                tick=tick.tick,
                time=tick.time,
                alarms=alarms.take(),
                setpoints=setpoints,
                reason=reason,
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

    def _as_obeyed(self, tick: Tick, decision: Decision) -> tuple[Setpoints, str]:
        """The setpoints that the plant has handles for, and a reason that owns up to the rest."""
        if len(self._handles) == len(HANDLES) or (kept := decision.setpoints.only(self._handles)) is decision.setpoints:
            return decision.setpoints, decision.reason
        ignored = ", ".join(name for name, value in decision.setpoints if value != getattr(kept, name))
        told = ", ".join(f"{name} = {value}" for name, value in kept if value is not None)
        message = (
            f"{self._name} sets {ignored}, which the plant does not obey. Add it to `handles` and [outputs], or choose "
            "a controller that plans for the handles there are, such as economic."
        )
        self._controller.alarms.set(tick.time, "handles", self._name, message)
        return kept, f"The plant is told {f'only {told}' if told else 'nothing'}, since it has no handle for {ignored}."

    def save(self) -> State:
        return {"controller": self._controller.save(), "alarms": self._controller.alarms.save()}

    def load(self, state: State) -> None:
        self._controller.load(state["controller"])
        self._controller.alarms.load(state["alarms"])
