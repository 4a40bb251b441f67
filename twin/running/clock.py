"""The lock-step clock: it calls a tick when the last one is whole, and its time has come."""

import json
import time
from collections.abc import Callable, Mapping
from typing import Protocol

from bus.errors import InputError
from bus.messages.base import Tick
from bus.messages.upkeep import Checkpoint
from bus.transport import Transport
from components.base.period import Period
from twin.running.swaps import Outcome, Roster, Swap

CHECKPOINT_NAME = "clock"
CHECKPOINT_FORMAT = 2  # of all the components' states together; the clock's names it
POLL_S = 0.05
CHORES_EVERY_S = 0.25
FINISH_TICK_S = 10.0  # how long a stop waits for the tick under way


class Pace(Protocol):
    def wait_s(self, tick: int) -> float:
        """The wall time that is left until the tick is due."""


class Unpaced:
    def wait_s(self, tick: int) -> float:
        return 0.0


class Paced:
    """A fixed wall time for each tick. After a delay it goes on from there, and does not rush to catch up."""

    def __init__(self, tick_wall_s: float) -> None:
        self._tick_wall_s = tick_wall_s
        self._origin: float | None = None

    def wait_s(self, tick: int) -> float:
        just_in_time = time.monotonic() - tick * self._tick_wall_s
        if self._origin is None or just_in_time - self._origin > max(self._tick_wall_s, 1.0):
            self._origin = just_in_time
        return self._origin - just_in_time


class Clock:
    """`schedule` holds the controllers that take over at given ticks. `chores` is called a few times a second."""

    def __init__(
        self,
        period: Period,
        transport: Transport,
        roster: Roster,
        pace: Pace,
        schedule: Mapping[int, str],
        checkpoint_every: int | None,
        chores: Callable[[], None],
    ) -> None:
        self.next_tick = 0
        self.ticks_done = 0
        self._period = period
        self._transport = transport
        self._roster = roster
        self._pace = pace
        self._schedule = schedule
        self._checkpoint_every = checkpoint_every
        self._chores = chores
        self._chores_at = 0.0
        self._controllers = roster.controllers
        self._stop_by: float | None = None
        self._end: int | None = None

    def stop(self) -> None:
        """End after the tick under way. It may be called from a signal handler or another thread."""
        self._stop_by = self._stop_by or time.monotonic() + FINISH_TICK_S

    def run(self, end: int | None) -> None:
        """From `next_tick` up to the tick `end`, or until it is stopped."""
        self._end = end
        while self.next_tick != end and self._wait_until_due():
            swap = self._roster.take_swap()
            self._transport.begin(self._next_tick(swap))
            timeout_s = 0.0
            while not self._transport.serve(timeout_s):
                if self._stop_by and time.monotonic() > self._stop_by:
                    return
                timeout_s = POLL_S
                self._do_chores()
            self.next_tick += 1
            self.ticks_done += 1
            self._after_tick()
            self._do_chores(at_once=swap is not None)
            if swap:
                swap.answer("done", "")

    def checkpoint(self) -> Checkpoint:
        state = {"format": CHECKPOINT_FORMAT, "chosen": self._roster.upcoming, "controllers": self._roster.controllers}
        return Checkpoint(tick=self.next_tick - 1, state=json.dumps(state))

    def _after_tick(self) -> None:
        """For what must see every tick."""

    def _is_checkpoint(self, number: int) -> bool:
        return self._checkpoint_every is not None and (number + 1) % self._checkpoint_every == 0

    def _wait_until_due(self) -> bool:
        """False if the run was stopped. A change by date waits for its controller, so that it is repeatable."""
        scheduled = self._schedule.get(self.next_tick)
        if scheduled:
            self._roster.request(Swap(scheduled, "a change in the site file", _raise_refusal))
        while not self._stop_by:
            self._roster.tend()
            wait_s = POLL_S if scheduled and self._roster.is_starting else self._pace.wait_s(self.next_tick)
            if wait_s <= 0:
                return True
            self._transport.serve(min(wait_s, POLL_S))
            self._do_chores()
        return False

    def _next_tick(self, swap: Swap | None) -> Tick:
        number, controllers = self.next_tick, self._roster.controllers
        checkpoint = (
            controllers is not self._controllers  # a newcomer needs the forecasts whole
            or number + 1 == self._end
            or self._is_checkpoint(number)
        )
        self._controllers = controllers
        return Tick(
            tick=number,
            time=self._period.time_of(number),
            controller=self._roster.chosen,
            controllers=controllers,
            swap_cause=swap.cause if swap else None,
            checkpoint=checkpoint,
        )

    def _do_chores(self, at_once: bool = False) -> None:
        if at_once or time.monotonic() >= self._chores_at:
            self._chores()
            self._chores_at = time.monotonic() + CHORES_EVERY_S


def _raise_refusal(outcome: Outcome, detail: str) -> None:
    if outcome == "refused":
        raise InputError(f"changes: {detail}")
