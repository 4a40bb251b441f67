"""One live sensor's readings, decoded as they arrive and kept until their tick is worked out."""

import math
from bisect import bisect_right

from components.gateway.layout import LiveSensor
from components.signals.catalogue import CATALOGUE
from components.signals.decoding import Decoder
from components.signals.sensor import Samples

SLOTS_A_TICK = 1000  # readings that come faster are merged, which bounds the memory
MOST_KEPT = 100_000  # while no tick is called


class ReadingBuffer:
    """Times are the plant's, in microseconds."""

    def __init__(self, sensor: LiveSensor, decoder: Decoder, step: int) -> None:
        self.sensor, self.decoder = sensor, decoder
        self.fault: str | None = None  # what was wrong with the last thing that came
        self.heard_at: int | None = None  # the last good reading
        self.taken_at: int | None = None  # the last reading that went into a tick
        self.is_offline = False  # by its bridge's availability topic
        self.last_value: float | None = None  # the last that went into a tick, before a restart too
        self._retained_at: int | None = None
        self._first_live_at = math.inf
        self._slot = step // SLOTS_A_TICK
        self._is_amount = decoder.is_meter and sensor.signal.cumulative is False
        self._times: list[int] = []
        self._values: list[float] = []
        self._taken_to = 0

    def is_live(self, end: int) -> bool:
        """Whether a reading had come by then that was not a retained message."""
        return self._first_live_at <= end

    @property
    def began_with_retained(self) -> bool:
        return self._retained_at is not None

    def add(self, time: int, raw: float, is_retained: bool = False) -> None:
        """NaN ends the last reading, and so does a code for no reading."""
        if math.isnan(value := self.decoder.one(raw)):
            self.fault = f"{raw:g}, which is no reading" if math.isfinite(raw) else None
        else:
            self.fault, self.heard_at = None, time
            self._first_live_at = self._first_live_at if is_retained else min(self._first_live_at, time)
        if 0 <= self._taken_to - time < self._slot * SLOTS_A_TICK:  # it arrived as its tick was being worked out
            time = self._taken_to + 1
        if is_retained and not math.isnan(value):
            self._retained_at = time
        if self._times and 0 <= time - self._times[-1] <= self._slot:
            self._values[-1] = value + (self._values[-1] if self._is_amount else 0.0)
            return
        later = bisect_right(self._times, time)  # there are none, unless the clock was set back
        self._times[later:], self._values[later:] = [time], [value]
        if len(self._times) > MOST_KEPT:
            del self._times[: MOST_KEPT // 10], self._values[: MOST_KEPT // 10]

    def take(self, end: int) -> Samples:
        """The readings up to the end of a tick that have not been taken yet."""
        if self._times[:1] == [self._retained_at] and not self.is_live(self._times[0] + self._slot) and self._is_old():
            del self._times[0], self._values[0]
        count, self._taken_to = bisect_right(self._times, end), end
        samples = Samples.of(self._times[:count], self._values[:count])
        if count:
            self.taken_at = self._times[count - 1]
            self.last_value = self.last_value if math.isnan(value := self._values[count - 1]) else value
        del self._times[:count], self._values[:count]
        return samples

    def _is_old(self) -> bool:
        """A retained value that an earlier gateway had taken is no news. A state or a zero may go unsent for long."""
        value = self._values[0]
        return value == self.last_value and value != 0 and CATALOGUE[self.sensor.name].quantity != "fraction"
