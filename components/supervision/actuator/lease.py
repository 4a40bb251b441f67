"""Keeps the plant reconciled between ticks, and hands it back when the last command expires."""

import logging
import threading
import time
from typing import NamedTuple

from bus.errors import RunError
from components.supervision.actuator.clock_jumps import JumpDetector
from components.supervision.actuator.places import WriteError
from components.supervision.actuator.points import MISSED_COUNTS, WATCHDOG, OutputPoint
from components.supervision.actuator.reconciler import Reconciler, Values, describe_failures
from components.supervision.actuator.write_loop import Fault

TEND_EVERY_S = 0.1
COUNTS = 30_000  # fits any register
STOP_PATIENCE_S = 5.0

log = logging.getLogger(__name__)


class Goal(NamedTuple):
    """`tick_s` is the plant's time. `until` is on the monotonic clock, and None while the plant is handed back."""

    wanted: Values
    tick_s: float
    until: float | None
    cause: str


class OutputStatus(NamedTuple):
    """How the outputs stand, and what was written since the last report."""

    in_force: Values
    faults: dict[str, Fault]
    written: str
    cause: str


class Lease:
    """One thread does all the reading and writing, so that a slow device never holds up a tick.

    It releases every output as soon as it is made. After that it drives them to the goal, and counts the watchdog on.
    """

    def __init__(
        self, reconciler: Reconciler, watchdog: OutputPoint | None, watchdog_s: float, jumps: JumpDetector
    ) -> None:
        self.reconciler = reconciler
        self._watchdog = watchdog and reconciler.wire.place(watchdog.output, MISSED_COUNTS * watchdog_s)
        self._watchdog_point, self._watchdog_s = watchdog, watchdog_s
        self._count, self._count_at = 0, 0.0
        self._watchdog_fault: Fault | None = None
        self._jumps = jumps
        self._stop, self._wake = threading.Event(), threading.Event()
        self._news = threading.Condition()  # guards all below
        self._goal = Goal({}, 0.0, None, "Released at the start.")
        self._reached: Goal | None = None  # the last goal with every output confirmed, or at fault
        self._passed_at = time.monotonic()
        self._in_force: Values = {}
        self._faults: dict[str, Fault] = {}
        self._written: dict[str, None] = {}  # ordered sets
        self._causes: dict[str, None] = {}
        self._thread = threading.Thread(target=self._keep_watch, name="lease", daemon=True)
        self._thread.start()

    @property
    def in_force(self) -> Values:
        return self._in_force

    @property
    def stalled_s(self) -> float:
        """Since the last pass ended."""
        return time.monotonic() - self._passed_at

    def aim(self, goal: Goal, wait_s: float) -> None:
        """Set the goal, and wait this long at most for the outcome."""
        with self._news:
            self._goal = goal
            self._wake.set()
            self._news.wait_for(lambda: self._reached is self._goal, wait_s)

    def report(self) -> OutputStatus:
        with self._news:
            causes = dict.fromkeys((*self._causes, self._goal.cause))
            report = OutputStatus(self._in_force, self._faults, ", ".join(self._written), " Then: ".join(causes))
            self._written, self._causes = {}, {}
        return report

    def close(self) -> None:
        """Release every output once more. Raises RunError if one is not confirmed."""
        if self._stop.is_set():
            return
        self._stop.set()
        self._wake.set()
        self._thread.join()
        try:
            failures = self.reconciler.release("Handed back. The twin is stopping.", STOP_PATIENCE_S)
        finally:
            self.reconciler.wire.close()
        if failures:
            raise RunError(f"The plant could not be handed back ({describe_failures(failures)}).")

    def _keep_watch(self) -> None:
        last: Goal | None = None
        while not self._stop.is_set():
            goal = self._valid_goal()
            try:
                written = self.reconciler.reconcile(
                    goal.wanted, goal.tick_s, goal.cause, look=goal is not last, is_in_control=goal.until is not None
                )
                faults = self.reconciler.faults
                faults |= self._count_on(is_in_control=goal.until is not None and not faults)
            except Exception as error:  # nothing else can release the plant, so this thread must live
                written, faults = [], dict.fromkeys(self.reconciler.handles, Fault("write", repr(error)))
                if faults != self._faults:
                    log.exception("The outputs cannot be driven")
            last = goal
            with self._news:
                self._in_force, self._faults, self._passed_at = dict(self.reconciler.in_force), faults, time.monotonic()
                if written:
                    self._written |= dict.fromkeys(written)
                    self._causes[goal.cause] = None
                if faults.keys() >= set(self.reconciler.pending):
                    self._reached = goal
                self._news.notify_all()
            self._wake.wait(TEND_EVERY_S)
            self._wake.clear()

    def _valid_goal(self) -> Goal:
        has_jumped = self._jumps.jump_s()
        with self._news:
            goal = self._goal
            if goal.until is not None and (has_jumped or time.monotonic() > goal.until):
                reason = "The clock has jumped." if has_jumped else "The last command expired."
                self._goal = Goal({}, goal.tick_s, None, f"Handed back. {reason}")
            return self._goal

    def _count_on(self, is_in_control: bool) -> dict[str, Fault]:
        """The count stops as soon as the twin is not fully in control, so that the plant does not rely on it."""
        if not (self._watchdog and self._watchdog_point and is_in_control):
            return {}
        if time.monotonic() >= self._count_at:
            self._count, self._watchdog_fault = self._count % COUNTS + 1, None
            try:
                self._watchdog.write(self._watchdog_point.to_raw(self._count), "alive")
            except WriteError as error:  # then the plant takes over, as it should
                self._watchdog_fault = Fault("write", str(error))
            self._count_at = time.monotonic() + self._watchdog_s
        return {WATCHDOG: self._watchdog_fault} if self._watchdog_fault else {}
