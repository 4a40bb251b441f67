"""Counts the writes to a setting in flash memory, across restarts too."""

import time
from contextlib import suppress

from pydantic import BaseModel

from components.supervision.actuator.memory import Memory
from components.supervision.actuator.places import Place, Sent


class FlashRecord(BaseModel):
    place: str
    written_s: list[float] = []  # Unix seconds


class FlashPlace:
    """A place that knows how often it was written to. `day_s` is the wall time of the plant's day."""

    def __init__(self, place: Place, identity: str, day_s: float) -> None:
        self._place, self._day_s = place, day_s
        self._memory = Memory("flash", identity, FlashRecord)
        self._record = self._memory.recall() or FlashRecord(place=identity)

    def writes_today(self) -> int:
        """In the last 24 hours."""
        now_s = time.time()
        self._record.written_s = [time_s for time_s in self._record.written_s if abs(now_s - time_s) < self._day_s]
        return len(self._record.written_s)

    def read(self) -> Sent:
        return self._place.read()

    def write(self, raw: Sent, cause: str) -> None:
        self._place.write(raw, cause)
        self._record.written_s.append(time.time())
        with suppress(OSError):  # then the count holds for this run only
            self._memory.keep(self._record)

    def same(self, held: Sent, raw: Sent) -> bool:
        return self._place.same(held, raw)

    def describe(self, held: Sent, raw: Sent) -> str:
        return self._place.describe(held, raw)
