"""Keeps made-up weather and prices away from a real plant."""

from collections.abc import Sequence

from bus.component import Component, Inbox, State
from bus.messages.base import Message, Tick
from bus.messages.live import PlantLink
from components.base.alarms import Alarms


class TrialOnly(Component):
    """Passes on a feed without state while the plant is a simulated one. Beside a real one its messages are bare."""

    reads = (PlantLink,)

    def __init__(self, feed: Component) -> None:
        self.writes = feed.writes
        self._feed = feed
        self._alarms = Alarms()

    def step(self, tick: Tick, inbox: Inbox) -> Sequence[Message]:
        link, (kind,) = inbox[PlantLink], self.writes
        if link.simulated:
            self._alarms.clear(tick.time, "no-feed", kind.topic)
            (message,) = self._feed.step(tick, inbox)
        else:
            message = kind(tick=tick.tick, time=tick.time)
            if link.ended and not link.bridged:
                advice = f"No source of {kind.topic} is named, so the twin runs without. Set {kind.topic}.service."
                self._alarms.set(tick.time, "no-feed", kind.topic, advice)
        return (message.model_copy(update={"alarms": self._alarms.take()}),)

    def save(self) -> State:
        return self._alarms.save()

    def load(self, state: State) -> None:
        if state:
            self._alarms.load(state)
