"""A setting that the twin shares with the owner's panel, and gives back as the owner left it.

Every value that the device shows is either one that the twin sent, or the owner's. So each write is put on record
before it is sent, and any other change that is seen becomes the setting to restore.
"""

import math
import time
from contextlib import suppress

from pydantic import BaseModel

from components.devices.payloads import UnreadableError, number_in
from components.supervision.actuator.memory import Memory
from components.supervision.actuator.places import NO_REPORT, Place, Sent, WriteError
from components.supervision.actuator.settings import OWNER, Destination, Raw

ALTERED_WITHIN_S = 120.0  # a change this soon after a write that has not shown is that write, as the device limited it
LOST_AFTER_S = 3600.0  # a write that has not shown by then never will
REPORT_WAIT_S = 15.0  # for a device that reports only now and then; all of these are wall time


class SettingRecord(BaseModel):
    place: str
    owner: Raw | None = None
    seen: Raw | None = None  # the value that the device showed last
    sent: list[tuple[Raw, float]] = []  # writes that have not shown yet, in order, each with its Unix time


class OwnedPlace:
    """A place that takes OWNER as a raw value, and numbers that count from the owner's setting.

    With `relative`, a number is added to that setting. With a `leader`, it is the leader's number, and this place keeps
    the distance that the owner set between the two.
    """

    def __init__(self, place: Place, destination: Destination, identity: str, leader: "OwnedPlace | None") -> None:
        self._place, self._destination, self._leader = place, destination, leader
        self._memory = Memory("settings", identity, SettingRecord)
        recalled = self._memory.recall()
        self.is_on_record = recalled is not None
        self._record = recalled or SettingRecord(place=identity)
        self._has_seen = False
        self._wait_until = time.monotonic() + REPORT_WAIT_S

    def awaits_report(self, raw: Sent) -> bool:
        """True for a while after the start, until the device has reported: the panel may have been used meanwhile."""
        if not self._has_seen and self._destination.topic and time.monotonic() < self._wait_until:
            with suppress(WriteError):
                self.read()
                return not self._has_seen and (raw != OWNER or self._is_changed)
        return False

    def would_fall(self, raw: Sent) -> bool:
        """Whether writing this would lower the number that the device holds."""
        with suppress(WriteError):
            self.read()
            return _number(self._resolved(raw)) < _number(self._record.seen)
        return False

    def read(self) -> Sent:
        held = self._place.read()
        if held is None or (isinstance(held, float) and math.isnan(held)):
            raise WriteError(f"the owner's setting cannot be read from {self._record.place}")
        if not _is_setting(held):
            return NO_REPORT
        self._note(held)
        return held

    def write(self, raw: Sent, cause: str) -> None:
        if raw != OWNER and not self._has_seen:
            raise WriteError(f"the owner's setting has not been reported on {self._destination.state_topic}")
        value, sent = self._resolved(raw), self._record.sent
        if sent and self._place.same(sent[-1][0], value):
            sent.pop()
        sent.append((value, time.time()))
        try:
            self._memory.keep(self._record)
            self.is_on_record = True
        except OSError as error:
            if raw != OWNER:
                sent.pop()
                raise WriteError(
                    f"the owner's setting cannot be kept in {self._memory.path} ({error.strerror})"
                ) from None
        self._place.write(value, cause)

    def same(self, held: Sent, raw: Sent) -> bool:
        if raw == OWNER and not self._is_changed:
            return True
        try:
            value, sent = self._resolved(raw), self._record.sent
        except WriteError:
            return False
        return self._place.same(held, value) and (not sent or self._place.same(sent[-1][0], value))

    def describe(self, held: Sent, raw: Sent) -> str:
        with suppress(WriteError):
            return self._place.describe(held, self._resolved(raw))
        return f"{self._record.place} has not shown the owner's setting"

    @property
    def _is_changed(self) -> bool:
        """Whether the device may hold, or come to hold, something other than the owner's setting."""
        record = self._record
        return not all(
            self._place.same(raw, record.owner) for raw in (record.seen, *dict(record.sent)) if raw is not None
        )

    def _resolved(self, raw: Sent) -> Raw:
        owner, destination = self._record.owner, self._destination
        if owner is None or raw is None:
            raise WriteError(f"the owner's setting at {self._record.place} is not known")
        if raw == OWNER:
            return owner
        if self._leader:
            if not self._leader._has_seen:
                self._leader.read()
            return round(_number(owner) + _number(raw) - _number(self._leader._resolved(OWNER)), 9)
        if destination.relative:
            least, most = destination.limits or (-math.inf, math.inf)
            return min(max(round(_number(owner) + _number(raw), 9), least), most)
        return raw

    def _note(self, held: Raw) -> None:
        record, before, now_s = self._record, self._record.model_copy(deep=True), time.time()
        if record.seen is None or not self._place.same(held, record.seen):
            shown = next((number for number, (raw, _) in enumerate(record.sent) if self._place.same(held, raw)), None)
            if shown is not None:
                del record.sent[: shown + 1]
            elif record.sent and abs(now_s - record.sent[-1][1]) < ALTERED_WITHIN_S:
                del record.sent[0]
            else:
                record.owner, record.sent = held, []
            record.seen = held
        if all(self._place.same(held, raw) for raw, _ in record.sent):  # they can no longer show as a change
            record.sent = []
        record.sent = [(raw, sent_s) for raw, sent_s in record.sent if abs(now_s - sent_s) < LOST_AFTER_S]
        self._has_seen = True
        if self.is_on_record and record != before:
            with suppress(OSError):  # the older record still leads back to a setting of the owner's
                self._memory.keep(record)


def _is_setting(held: Raw) -> bool:
    """A number or a state. What a bridge says in place of one, such as "unavailable", must never be restored."""
    with suppress(UnreadableError):
        return math.isfinite(number_in(held, None, is_state=True))
    return False


def _number(raw: Sent) -> float:
    try:
        return float(str(raw))
    except ValueError:
        raise WriteError(f"the setting {str(raw)[:40]!r} is not a number") from None
