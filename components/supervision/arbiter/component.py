"""The arbiter passes on the active controller's proposal, or hands the plant to its thermostats."""

from datetime import timedelta

from bus.component import Component, Inbox, State
from bus.messages.base import Tick
from bus.messages.control import Command, Proposal
from components.base.alarms import Alarms
from components.controllers.registry import FALLBACK

VALID_TICKS = 2  # one lost command does not interrupt control


class Arbiter(Component):
    reads = (Proposal,)
    writes = (Command,)

    def __init__(self, step_s: float) -> None:
        self._validity = timedelta(seconds=VALID_TICKS * step_s)
        self._alarms = Alarms()

    def step(self, tick: Tick, inbox: Inbox) -> tuple[Command]:
        proposal = inbox.proposal(tick.controller)
        if proposal.setpoints is None:
            cause = proposal.reason or "it is down or late"
            controller, reason = FALLBACK, f"{tick.controller} made no proposal ({cause}), so the thermostats rule."
            self._alarms.set(tick.time, "fallback", "controller", f"{reason} Check the controller, or swap it.")
        else:
            controller, reason = tick.controller, proposal.reason
            self._alarms.clear(tick.time, "fallback", "controller")
        command = Command(
            tick=tick.tick,
            time=tick.time,
            alarms=self._alarms.take(),
            controller=controller,
            setpoints=proposal.setpoints,
            reason=reason,
            expires=tick.time + self._validity,
        )
        return (command,)

    def save(self) -> State:
        return self._alarms.save()

    def load(self, state: State) -> None:
        self._alarms.load(state)
