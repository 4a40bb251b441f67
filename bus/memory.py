"""The memory transport: all components in this process, and messages passed as objects."""

import json
import os
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from bus.component import Component, Inbox
from bus.messages.base import Message, Tick
from bus.messages.upkeep import Checkpoint, Health
from bus.wiring import Wiring, firing_order, stages, written_topics

BURST_TICKS = 64
BURST_S = 0.1  # a slow controller gets shorter bursts, so that a stop or a swap never waits long


class _Slot(NamedTuple):
    step: Callable[[Tick, Inbox], Sequence[Message]]
    inputs: list[str]
    previous_inputs: list[str]
    outputs: list[tuple[int, str]]


class MemoryTransport:
    """With `in_bursts`, ticks wait until there are some dozens, and each stage of components then does them all.

    Every component sees the same messages either way, but its code stays in the processor's cache, which saves a
    quarter of the time. `latest` then lags, except after a swap or a checkpoint.
    """

    def __init__(self, build: Callable[[str], Component], in_bursts: bool = False) -> None:
        self.latest: Mapping[str, Message] = {}
        self._build = build
        self._components: dict[str, Component] = {}
        self._wirings: dict[str, Wiring] = {}
        self._order: list[str] = []
        self._newcomers: list[str] = []
        self._stages: list[list[_Slot]] | None = None
        self._checkpoints: dict[str, Checkpoint] = {}
        self._waiting: list[Tick] = []
        self._burst_ticks, self._longest_burst = 1, BURST_TICKS if in_bursts else 1

    def prepare(self, name: str) -> None:
        self._components[name] = self._build(name)

    def is_ready(self, name: str) -> bool:
        return name in self._components

    def admit(self, names: list[str]) -> None:
        self._work_off()
        wirings = self._wirings | {name: Wiring.of(self._components[name]) for name in names}
        self._order = firing_order(wirings)
        self._wirings = wirings
        self._newcomers += names
        self._stages = None

    def dismiss(self, name: str) -> None:
        if component := self._components.pop(name, None):
            component.close()

    def begin(self, tick: Tick) -> None:
        self._waiting.append(tick)
        if len(self._waiting) >= self._burst_ticks or tick.checkpoint or tick.swap_cause or self._newcomers:
            self._work_off()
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
        try:
            self._work_off()
        finally:
            for component in self._components.values():
                component.close()

    def _work_off(self) -> None:
        """If a component fails, the later stages still do the ticks before that one, so the record is whole."""
        ticks, self._waiting = self._waiting, []
        if not ticks:
            return
        began_s, failure = time.monotonic(), None
        boards: list[dict[str, Message]] = [dict(self.latest), *({} for _ in ticks)]
        for stage in self._stages or self._arrange(ticks[0]):
            done = 0
            try:
                for tick, previous, board in zip(ticks, boards, boards[1:], strict=False):
                    for step, inputs, previous_inputs, outputs in stage:
                        seen = {}
                        for topic in inputs:
                            seen[topic] = board[topic]
                        for topic in previous_inputs:
                            seen[topic] = previous[topic]
                        messages = step(tick, Inbox(seen))
                        for number, topic in outputs:
                            board[topic] = messages[number]
                    done += 1
            except Exception as error:
                ticks, failure = ticks[:done], error
        self.latest = boards[len(ticks)]
        if failure:
            raise failure
        in_time = int(len(ticks) * BURST_S / max(time.monotonic() - began_s, 1e-6))
        self._burst_ticks = min(in_time, 2 * self._burst_ticks + 1, self._longest_burst)

    def _arrange(self, tick: Tick) -> list[list[_Slot]]:
        """A component sees no previous tick in its first, so the stages are kept only when nobody is new."""
        written = written_topics(self._wirings)
        slots = {
            name: _Slot(
                self._components[name].step,
                wiring.inputs(written, tick.controllers),
                [] if name in self._newcomers else wiring.previous_inputs(written),
                list(enumerate(wiring.writes)),
            )
            for name, wiring in self._wirings.items()
        }
        arranged = [[slots[name] for name in stage] for stage in stages(self._wirings)]
        if not self._newcomers:
            self._stages = arranged
        self._newcomers = []
        return arranged
