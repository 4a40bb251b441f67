"""Brings one place to a raw value and keeps it there: read, write if it differs, read back, try again."""

import math
import time
from typing import Literal, NamedTuple

from components.supervision.actuator.places import Place, Sent, WriteError

POLL_S = 0.25  # while a write waits to show in the read-back
LOST_WRITES = 2  # so many in a row that the device took and dropped again are a mismatch


class Timing(NamedTuple):
    """In seconds of wall time. The waits before a value is sent again double each time, up to `longest_s`."""

    check_s: float  # between two looks at a place that is right
    retry_s: float  # after the device could not be reached
    confirm_s: float  # the device may take this long to show a write; also the first wait after a mismatch
    repeat_s: float  # the first wait where nothing can be read back
    longest_s: float
    renew_s: float = math.inf  # a value is written this often even though it reads back right


class Fault(NamedTuple):
    """`kind` is the alarm's."""

    kind: Literal["write", "mismatch", "flash"]
    text: str


class WriteLoop:
    """Whatever is unknown counts as wrong, so it begins with the place in doubt. It runs on the monotonic clock."""

    def __init__(self, place: Place, timing: Timing) -> None:
        self.place = place
        self.confirmed = False  # read back right; where that cannot be, accepted by the broker or the device
        self.fault: Fault | None = None
        self._timing = self._renewing = timing
        self._raw: Sent = None
        self._writes = 0  # of this value, since it was last seen to last
        self._written_at = self._due_at = -math.inf
        self._wrong_since = math.inf

    def doubt(self) -> None:
        """Forget what the place holds, so that the next call looks, or writes, at once."""
        self.confirmed, self._writes = False, 0
        self._written_at = self._due_at = -math.inf

    def aim(self, raw: Sent, is_release: bool) -> None:
        """A release is not renewed: a value that lapses, lapses to it."""
        self._timing = self._renewing._replace(renew_s=math.inf) if is_release else self._renewing
        if raw != self._raw:
            self._raw = raw
            self.doubt()

    def drive(self, cause: str, look: bool) -> bool:
        """Do what is due. `look` reads back before its time. True if a write changed the value, or may have."""
        if not look and time.monotonic() < self._due_at:
            return False
        try:
            held = self.place.read()
            return self._drive_blind(cause) if held is None else self._drive_seen(held, cause)
        except WriteError as error:
            self.doubt()
            self.fault, self._due_at = Fault("write", str(error)), time.monotonic() + self._timing.retry_s
            return False

    def _drive_blind(self, cause: str) -> bool:
        """The device may have missed any write, so the value is repeated."""
        is_new, timing = not self.confirmed, self._timing
        if time.monotonic() >= self._again_at(timing.repeat_s):
            self._write(cause)
        self.confirmed, self.fault = True, None
        self._due_at = self._again_at(timing.repeat_s)
        return is_new

    def _drive_seen(self, held: Sent, cause: str) -> bool:
        timing, now = self._timing, time.monotonic()
        if self.place.same(held, self._raw):
            if now >= self._written_at + timing.check_s:
                self._writes = 0
            if timing.renew_s < math.inf and now >= self._written_at + timing.renew_s:
                self._write(cause)
                self._writes = 0
            self._note_right()
            return False
        was_dropped, self.confirmed = self.confirmed, False
        self._wrong_since = min(self._wrong_since, now)
        if now >= self._wrong_since + timing.confirm_s or (was_dropped and self._writes >= LOST_WRITES):
            self.fault = Fault("mismatch", self.place.describe(held, self._raw))
        elif self.fault and self.fault.kind == "write":
            self.fault = None
        is_due = not self._writes or now >= self._again_at(timing.confirm_s)
        if is_due:
            self._write(cause)
        if is_due and self.place.same(self.place.read(), self._raw):
            self._note_right()
        else:
            self._due_at = time.monotonic() + (timing.retry_s if self.fault else POLL_S)
        return is_due

    def _note_right(self) -> None:
        self.confirmed, self._wrong_since = True, math.inf
        if self.fault and (self.fault.kind == "write" or self._writes <= 1):  # else it must first be seen to last
            self.fault = None
        self._due_at = time.monotonic() + self._timing.check_s
        if self._timing.renew_s < math.inf:
            self._due_at = min(self._due_at, self._written_at + self._timing.renew_s)

    def _again_at(self, first_wait_s: float) -> float:
        timing = self._timing
        return self._written_at + min(first_wait_s * 2.0 ** min(self._writes - 1, 40), timing.longest_s, timing.renew_s)

    def _write(self, cause: str) -> None:
        self.place.write(self._raw, cause)
        self._writes, self._written_at = self._writes + 1, time.monotonic()
