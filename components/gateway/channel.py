"""One sensor's recent readings, kept in the form that a log's are, so that both become ticks in the same way."""

import math
from bisect import bisect_left, bisect_right

import numpy as np

from components.gateway.conversion import Conversion
from components.gateway.layout import LiveSensor
from components.signals.catalogue import CATALOGUE
from components.signals.meters import RESET_SHARE
from components.signals.sensor import SensorHistory
from components.tables.table import HOUR, MINUTE, SECOND

SLOTS_A_TICK = 1000  # readings that come faster are merged, which bounds the memory
MOST_KEPT = 100_000  # while no tick is called
QUIET_HOLD = 24 * HOUR


class ReadingBuffer:
    """Times are the plant's, in microseconds. `least_hold` is a default's lower limit, for long or fast ticks."""

    def __init__(self, sensor: LiveSensor, conversion: Conversion, step: int, least_hold: int) -> None:
        self.sensor, self.conversion = sensor, conversion
        self.kind = CATALOGUE[sensor.name]
        self.fault: str | None = None  # what was wrong with the last thing that came
        self.heard_at: int | None = None  # the last good reading
        minutes = sensor.signal.hold_minutes
        self._hold = round(minutes * MINUTE) if minutes else max(round(self.kind.hold_minutes * MINUTE), least_hold)
        self._slot = step // SLOTS_A_TICK
        self._times: list[int] = []
        self._values: list[float] = []
        self._merged = 0

    def add(self, time: int, raw: float) -> None:
        """NaN ends the last reading, and so does one that cannot be true."""
        value = raw * self.conversion.factor + self.conversion.shift
        if self.kind.quantity == "fraction" and self.sensor.signal.unit is None:
            value = min(value, 1.0)  # a speed or a frequency tells only whether it runs
        if math.isfinite(value) and (self.conversion.is_meter or self._is_plausible(value)):
            self.fault, self.heard_at = None, time
        else:
            self.fault, value = None if math.isnan(raw) else f"{raw:g} {self.conversion.unit}", math.nan
        self._keep(time, value)

    def history(self, begin: int, end: int, plant_heard_at: int) -> SensorHistory:
        """All that bears on this tick. Older readings are forgotten."""
        self._forget(bisect_right(self._times, begin) - 1)
        count = bisect_right(self._times, end)
        times, values = np.array(self._times[:count], np.int64), np.array(self._values[:count], float)
        hold = self._hold
        if count and self.sensor.signal.hold_minutes is None and self._may_be_quiet(values[-1]):
            hold += min(max(plant_heard_at - int(times[-1]), 0), QUIET_HOLD)
        return SensorHistory(self.sensor.name, times, values, np.zeros(count, np.int64), hold)

    def skip_to(self, begin: int) -> None:
        """The ticks before were never worked out."""

    def _may_be_quiet(self, value: float) -> bool:
        """A state, or a power or flow at rest, is often sent only on change. It stands while the others speak."""
        return self.kind.quantity == "fraction" or (value == 0 and self.kind.quantity != "temperature")

    def _is_plausible(self, value: float) -> bool:
        """A meter's noise may dip below zero. A thermometer's -127 or 3276.7 must not enter the tick's mean."""
        return (self.kind.low if self.kind.quantity == "temperature" else -self.kind.high) <= value <= self.kind.high

    def _keep(self, time: int, value: float) -> None:
        if self._times and time - self._times[-1] <= self._slot:
            is_mean = math.isfinite(value + self._values[-1])
            self._merged = self._merged + 1 if is_mean else 1
            self._values[-1] = self._values[-1] + (value - self._values[-1]) / self._merged if is_mean else value
        else:
            self._append(time, value)
            self._merged = 1

    def _append(self, time: int, value: float) -> None:
        self._times.append(time)
        self._values.append(value)
        if len(self._times) > MOST_KEPT:
            self._forget(MOST_KEPT // 10)

    def _forget(self, count: int) -> None:
        del self._times[: max(count, 0)], self._values[: max(count, 0)]


class MeterBuffer(ReadingBuffer):
    """A running total, or with `cumulative = false` an amount a message. It keeps the amounts between readings."""

    _total: float | None = None
    _fallen_from = 0.0  # the total before its last fall
    _is_withdrawn = False

    def skip_to(self, begin: int) -> None:
        """The load of those ticks has been guessed, so what the meter counted in them must not count again."""
        self._forget(bisect_left(self._times, begin))

    def _keep(self, time: int, value: float) -> None:
        is_total = self.sensor.signal.cumulative is not False
        is_restarting = is_total and value == 0 and self._total and self._times and time - self._times[-1] < self._hold
        if is_restarting:  # many show 0 for a while; the next total will make up for it
            return
        amount = self._increment(value) if is_total and not math.isnan(value) else value
        if self._is_withdrawn:  # what came since lies in a gap
            amount = math.nan
        self._is_withdrawn = math.isnan(value)
        if self._times and time - self._times[-1] <= self._slot:
            self._values[-1] += amount
        else:
            self._append(time, amount)

    def _increment(self, total: float) -> float:
        """NaN across a reset, and across the jump back that shows it to have been a bad reading."""
        last, self._total = self._total, total
        if last is None:
            return math.nan
        is_net = self.kind.low < 0
        if abs(total) < (0.1 if is_net else RESET_SHARE) * abs(last):
            self._fallen_from = max(self._fallen_from, abs(last))
            return math.nan
        if abs(last) < RESET_SHARE * self._fallen_from <= abs(total):
            has_jumped, self._fallen_from = abs(total - last) > (1 - RESET_SHARE) * self._fallen_from, 0.0
            if has_jumped:
                return math.nan
        if not is_net and abs(total) < abs(last):
            self._total = last  # a last digit that flickers must not count twice
            return 0.0
        return total - last

    def history(self, begin: int, end: int, plant_heard_at: int) -> SensorHistory:
        self._forget(bisect_left(self._times, begin - 2 * self._hold) - 1)
        count = bisect_right(self._times, end)
        times, amounts = self._times[:count], self._values[:count]
        if count and times[-1] < end:  # nothing more has been counted yet
            times, amounts = [*times, end], [*amounts, math.nan if self._is_withdrawn else 0.0]
        stamps = np.array(times, np.int64)
        spans = np.diff(stamps)
        rates = np.where(spans <= self._hold, np.array(amounts[1:]) / (spans / SECOND), np.nan)
        return SensorHistory(self.sensor.name, stamps[1:], rates + self.sensor.signal.offset, spans, self._hold, True)
