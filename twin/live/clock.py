"""The clock of a live run: a tick is due when it has ended at the plant."""

import math
import time
from collections.abc import Callable

from components.base.period import Period
from components.gateway.plant_time import PlantClock
from components.supervision.actuator.clock_jumps import JumpDetector
from twin.running.clock import POLL_S, Clock
from twin.running.distributed.network import Network
from twin.running.swaps import Roster

HURRIED_CHECKPOINT_TICKS = 64
SETTLE_S = 10.0


class _PlantPace:
    """Once the wall clock has jumped, no tick is due any more."""

    def __init__(self, period: Period, plant_clock: PlantClock, jumps: JumpDetector) -> None:
        self.jump_s = 0.0
        self._period, self._plant_clock, self._jumps = period, plant_clock, jumps

    def has_jumped(self) -> bool:
        self.jump_s = self.jump_s or self._jumps.jump_s()
        return bool(self.jump_s)

    def wait_s(self, tick: int) -> float:
        wait_s = self._plant_clock.wall_s(self._period.time_of(tick).timestamp()) - time.time()
        return math.inf if self.has_jumped() else wait_s


class LiveClock(Clock):
    """Ticks that it has missed follow each other without a pause. All others end with a checkpoint.

    It stops when the wall clock jumps.
    """

    def __init__(
        self,
        period: Period,
        network: Network,
        roster: Roster,
        plant_clock: PlantClock,
        jumps: JumpDetector,
        chores: Callable[[], None],
        after_tick: Callable[[], None],
    ) -> None:
        self._plant_pace = _PlantPace(period, plant_clock, jumps)
        super().__init__(period, network, roster, self._plant_pace, {}, HURRIED_CHECKPOINT_TICKS, chores)
        self._network = network
        self._plant_clock = plant_clock
        self._notify = after_tick
        self._is_saved = True

    @property
    def tick_under_way(self) -> int:
        return int((self._plant_clock.now_s() - self._period.start.timestamp()) // self._period.step_s)

    @property
    def jump_s(self) -> float:
        """The jump of the wall clock that has stopped it, or 0."""
        return self._plant_pace.jump_s

    @property
    def lag_s(self) -> float:
        """For how long the next tick has been due, by the wall clock."""
        return -self._pace.wait_s(self.next_tick)

    def wait_for(self, condition: Callable[[], object]) -> None:
        """Or until it is stopped."""
        while not (self._stop_by or condition()):
            self._roster.tend()
            self._network.serve(POLL_S)
            self._do_chores()

    def run(self, end: int | None) -> None:
        super().run(end)
        give_up = time.monotonic() + SETTLE_S
        while not self._network.is_settled() and time.monotonic() < give_up:
            self._network.serve(POLL_S)

    def _wait_until_due(self) -> bool:
        """A stop in a hurry takes one more tick, which is due already, to save the states."""
        return super()._wait_until_due() or not (self._is_saved or self.jump_s)

    def _do_chores(self, at_once: bool = False) -> None:
        if self._plant_pace.has_jumped():
            self.stop()
        super()._do_chores(at_once)

    def _is_checkpoint(self, number: int) -> bool:
        self._is_saved = bool(self._stop_by) or self._pace.wait_s(number + 1) > 0 or super()._is_checkpoint(number)
        return self._is_saved

    def _after_tick(self) -> None:
        self._notify()
