"""A ring of relays on our bus, with no physics. Each adds one to what it hears, and to a sum that is its state."""

import functools
from datetime import UTC, datetime, timedelta

from pydantic import create_model

from bus.component import Component
from bus.messages.base import Message, Tick


@functools.cache
def hop(number):
    kind = create_model(f"Hop{number}", __base__=Message, value=(float, 0.0))
    kind.topic = f"hop-{number}"
    return kind


def kinds(size):
    return {hop(number).topic: hop(number) for number in range(size)}


class Relay(Component):
    def __init__(self, name, size):
        number = int(name)
        self.heard = hop((number - 1) % size)
        self.reads, self.reads_previous = ((self.heard,), ()) if number else ((), (self.heard,))
        self.writes = (hop(number),)
        self.steps = 0

    def step(self, tick, inbox):
        heard = inbox.get(self.heard)
        self.steps += 1
        return (self.writes[0](tick=tick.tick, time=tick.time, value=(heard.value if heard else 0) + self.steps),)

    def save(self):
        return {"steps": self.steps}

    def load(self, state):
        self.steps = state["steps"]


def bring_up(transport, names):
    for name in names:
        transport.prepare(name)
    while not all(transport.is_ready(name) for name in names):
        transport.serve(0.01)
    transport.admit(names)


def work_out(transport, number, checkpoint_every=64):
    time = datetime(2025, 1, 1, tzinfo=UTC) + timedelta(hours=number)
    transport.begin(Tick(tick=number, time=time, checkpoint=(number + 1) % checkpoint_every == 0))
    timeout_s = 0
    while not transport.serve(timeout_s):
        timeout_s = 0.05
    return transport.latest
