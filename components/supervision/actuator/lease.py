"""Keeps setpoints in force by the wall clock, so that they lapse even when ticks stop coming."""

import logging
import threading
import time
from collections.abc import Callable

from components.supervision.actuator.points import MISSED_COUNTS, OutputPoint, Value
from components.supervision.actuator.wire import Wire, WriteError
from components.supervision.actuator.writer import Writer

TEND_EVERY_S = 0.1
COUNTS = 30_000  # fits any register

Values = dict[str, Value]

log = logging.getLogger(__name__)


class Lease:
    """A thread renews the setpoints, counts the watchdog on, and hands the plant back when they expire.

    Hold `lock` around every use but `close`. `on_written` gets the last tick's time, and the values before and after.
    """

    def __init__(
        self,
        writer: Writer,
        wire: Wire,
        watchdog: OutputPoint | None,
        watchdog_s: float,
        on_written: Callable[[float, Values, Values], None],
    ) -> None:
        self.writer, self.lock = writer, threading.Lock()
        self._wire, self._on_written = wire, on_written
        self._watchdog, self._watchdog_s = watchdog, watchdog_s
        self._tick_s = 0.0  # the last tick's time
        self._wanted: Values = {}
        self._cause = ""
        self._causes_between: list[str] = []  # of what was done since the last tick
        self._valid_until_s: float | None = None  # by the wall clock; None while the plant is handed back
        self._count, self._count_at_s = 0, 0.0
        self._watchdog_fault: str | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._keep_watch, daemon=True)
        self._thread.start()

    @property
    def fault(self) -> str:
        """All that could not be written at the last attempt."""
        watchdog_fault = self._watchdog_fault if self._valid_until_s else None
        return "; ".join(filter(None, (*self.writer.faults, watchdog_fault)))

    def has_expired(self, valid_until_s: float) -> bool:
        return time.time() > valid_until_s

    def hold(self, tick_s: float, wanted: Values, valid_until_s: float | None, cause: str) -> None:
        self._tick_s, self._wanted, self._valid_until_s, self._cause = tick_s, wanted, valid_until_s, cause
        self._apply()

    def hand_back(self, tick_s: float, reason: str | None) -> None:
        self.hold(tick_s, {}, None, f"Handed back. {reason}")

    def take_cause(self) -> str:
        """Of all that was written since the last call."""
        causes, self._causes_between = self._causes_between, []
        return " Then: ".join([*causes, self._cause])

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        self.hand_back(self._tick_s, "The twin is stopping.")
        if self.fault:
            log.error("The plant could not be handed back (%s). Its watchdog has to take over.", self.fault)
        self._wire.close()

    def _apply(self) -> None:
        before = dict(self.writer.in_force)
        self.writer.apply(self._wanted, self._tick_s, time.time(), self._cause)
        self._on_written(self._tick_s, before, self.writer.in_force)
        self._count_on()

    def _keep_watch(self) -> None:
        retry_at_s = 0.0
        while not self._stop.wait(TEND_EVERY_S):
            with self.lock:
                self._wire.serve()
                if self._valid_until_s is not None and self.has_expired(self._valid_until_s):
                    self.hand_back(self._tick_s, "The last command expired.")
                    self._causes_between.append(self._cause)
                elif self._tick_s and time.time() >= retry_at_s:  # renewals, and what has failed
                    self._apply()
                    retry_at_s = time.time() + self._watchdog_s
                self._count_on()

    def _count_on(self) -> None:
        """The count stops as soon as the twin is not fully in control, so that the plant does not rely on it."""
        now_s = time.time()
        if self._watchdog and self._valid_until_s and not self.writer.faults and now_s >= self._count_at_s:
            self._count, self._watchdog_fault = self._count % COUNTS + 1, None
            try:
                self._wire.write(self._watchdog, self._count, now_s + MISSED_COUNTS * self._watchdog_s, "alive")
            except WriteError as error:  # then the plant takes over, as it should
                self._watchdog_fault = f"watchdog: {error}"
            self._count_at_s = time.time() + self._watchdog_s  # a write that timed out must leave room for the ticks
