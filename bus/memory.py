"""The memory transport: all components in this process, and messages passed as objects."""

import json
import os
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

from bus.component import Component, Inbox
from bus.messages.base import Message, Tick
from bus.messages.upkeep import Checkpoint, Health
from bus.wiring import Wiring, firing_order, written_topics


class _Slot(NamedTuple):
    component: Component
    inputs: list[str]
    previous_inputs: list[str]
    outputs: tuple[str, ...]


class MemoryTransport:
    def __init__(self, build: Callable[[str], Component]) -> None:
        self.latest: Mapping[str, Message] = {}
        self._build = build
        self._components: dict[str, Component] = {}
        self._wirings: dict[str, Wiring] = {}
        self._order: list[str] = []
        self._newcomers: list[str] = []
        self._slots: list[_Slot] | None = None
        self._checkpoints: dict[str, Checkpoint] = {}

    def prepare(self, name: str) -> None:
        self._components[name] = self._build(name)

    def is_ready(self, name: str) -> bool:
        return name in self._components

    def admit(self, names: list[str]) -> None:
        wirings = self._wirings | {name: Wiring.of(self._components[name]) for name in names}
        self._order = firing_order(wirings)
        self._wirings = wirings
        self._newcomers += names
        self._slots = None

    def dismiss(self, name: str) -> None:
        if component := self._components.pop(name, None):
            component.close()

    def begin(self, tick: Tick) -> None:
        slots = self._slots or self._arrange(tick)
        previous = self.latest
        board: dict[str, Message] = {}
        for component, inputs, previous_inputs, outputs in slots:
            seen = {topic: board[topic] for topic in inputs}
            for topic in previous_inputs:
                seen[topic] = previous[topic]
            board.update(zip(outputs, component.step(tick, Inbox(seen)), strict=True))
        self.latest = board
        if tick.checkpoint:
            for name in self._order:
                self._checkpoints[name] = Checkpoint(tick=tick.tick, state=json.dumps(self._components[name].save()))

    def serve(self, timeout_s: float) -> bool:
        if timeout_s > 0:
            time.sleep(timeout_s)
        return True

    def take_checkpoints(self) -> dict[str, Checkpoint]:
        taken, self._checkpoints = self._checkpoints, {}
        return taken

    def health(self) -> dict[str, Health]:
        return {name: Health(up=True, pid=os.getpid()) for name in self._order}

    def close(self) -> None:
        for component in self._components.values():
            component.close()

    def _arrange(self, tick: Tick) -> list[_Slot]:
        """A component sees no previous tick in its first, so the slots are kept only when nobody is new."""
        written = written_topics(self._wirings)
        slots = []
        for name in self._order:
            wiring = self._wirings[name]
            previous_inputs = [] if name in self._newcomers else wiring.previous_inputs(written)
            inputs = wiring.inputs(written, tick.controllers)
            slots.append(_Slot(self._components[name], inputs, previous_inputs, wiring.writes))
        if not self._newcomers:
            self._slots = slots
        self._newcomers = []
        return slots
