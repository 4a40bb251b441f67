"""One setpoint, driven to all the places that a device needs for it, in an order that is safe at every step."""

import math
import time

from components.quantities import DAY_S
from components.supervision.actuator.flash import FlashPlace
from components.supervision.actuator.owner import OwnedPlace
from components.supervision.actuator.places import NO_REPORT, Place, Sent, Wire, WriteError
from components.supervision.actuator.points import CHOICES, OutputPoint, Value
from components.supervision.actuator.settings import OWNER, Companion, Destination, Output
from components.supervision.actuator.write_loop import Fault, Timing, WriteLoop

CHECK_S = 60.0  # or a tick, if that is sooner; all of these are wall time
RETRY_S = 10.0
CONFIRM_LIMITS_S = (1.0, 30.0)  # a tick, within these
LEAST_LEASE_S = 10.0
LEASE_S = 1800.0  # of the plant's time, and at least four ticks


class TimeScale:
    """Turns the plant's times into the wall clock's, which differ in a fast trial."""

    def __init__(self, step_s: float, speed: float) -> None:
        self._speed, self._tick_s = speed, step_s / speed
        self.day_s = DAY_S / speed
        self.lease_s = max(LEASE_S / speed, 4 * self._tick_s, LEAST_LEASE_S)  # the life of a value that expires

    def timing(self, output: Output, place: Destination, is_switch: bool) -> Timing:
        """A switch can stop the plant, so it is repeated every tick; a number, which may be in flash, ever less."""
        tick_s, (soonest_s, latest_s) = self._tick_s, CONFIRM_LIMITS_S
        return Timing(
            check_s=min(tick_s, CHECK_S),
            retry_s=min(tick_s, RETRY_S),
            confirm_s=place.confirm_s or min(max(tick_s, soonest_s), latest_s),
            repeat_s=max(tick_s, 60 * output.min_minutes / self._speed),
            longest_s=tick_s if (is_switch and not place.flash) or place.expires else self.day_s,
            renew_s=60 * (place.renew_minutes or math.inf) / self._speed,
        )


class Handle:
    """It has a write loop for each of its output's destinations."""

    def __init__(self, point: OutputPoint, wire: Wire, pace: TimeScale) -> None:
        self.point = point
        self.value: Value | None = None  # what it is driven to; None is the release
        self.awaits_report = False  # of the owner's setting, which holds up the last pass's writes
        self.owned: list[OwnedPlace] = []
        self._flash: list[FlashPlace] = []
        self._destinations = point.output.destinations
        self.loops = [
            WriteLoop(self._place(one, wire, pace), pace.timing(point.output, one, point.name in CHOICES))
            for one in self._destinations
        ]
        self._lapse_s = pace.lease_s if all(one.expires for one in self._destinations) else math.inf
        self._released_at = time.monotonic()
        self._is_enabled = self._is_spent = self._is_falling = False

    @property
    def confirmed(self) -> bool:
        return all(loop.confirmed for loop in self.loops)

    @property
    def fault(self) -> Fault | None:
        spent = Fault("flash", f"it has had its {self.point.output.writes_per_day} writes in 24 hours")
        return next((loop.fault for loop in self.loops if loop.fault), spent if self._is_spent else None)

    def within_budget(self, value: Value | None) -> Value | None:
        """The release, in place of a write that flash cannot afford: the last value might be a poor one to keep."""
        writes = max((place.writes_today() for place in self._flash), default=0) + (value != self.value)
        is_spent = writes > self.point.output.writes_per_day
        self._is_spent = is_spent and (value is not None or self._is_spent)
        return None if is_spent else value

    def drive(self, value: Value | None, cause: str, look: bool, is_in_control: bool) -> bool:
        """True if a write changed the plant, or may have. No place is set before those ahead of it are confirmed."""
        if self.value is not None:
            self._released_at = time.monotonic()
        elif value is None and self.confirmed and time.monotonic() > self._released_at + self._lapse_s:
            return False  # whatever was set has expired by itself
        if value != self.value:
            self._is_falling = self._falls(value)
        self.value, self._is_enabled = value, value is not None or (self._is_enabled and is_in_control)
        has_written, may_set, self.awaits_report = False, True, False
        for loop, destination, raw in self._steps():
            is_release = raw == destination.release
            loop.aim(raw, is_release)
            if isinstance(loop.place, OwnedPlace) and loop.place.awaits_report(raw):
                loop.doubt()
                self.awaits_report = True
            elif may_set or is_release:
                has_written |= loop.drive(cause, look)
            may_set &= loop.confirmed
        return has_written

    def is_released(self) -> bool | None:
        """By reading alone. None if a place cannot be read, and no other shows a value."""
        verdicts: list[bool | None] = []
        for loop, destination in zip(self.loops, self._destinations, strict=True):
            try:
                held = loop.place.read()
            except WriteError:
                held = None
            verdicts.append(None if held in (None, NO_REPORT) else loop.place.same(held, destination.release))
        return False if False in verdicts else None if None in verdicts else True

    def _steps(self) -> list[tuple[WriteLoop, Destination, Sent]]:
        """Each place with its raw value, in the order of writing.

        Releases go first, last place first, so that a mode ends before its value, and one relay opens before the other
        closes. A start temperature goes before a stop temperature that falls, and after one that rises.
        """
        ranked = []
        for position, (loop, destination) in enumerate(zip(self.loops, self._destinations, strict=True)):
            raw = self.point.to_raw(self.value, destination)
            companion = destination if isinstance(destination, Companion) else None
            if companion and companion.enable is not None:
                raw, rank = (companion.enable, -math.inf) if self._is_enabled else (raw, math.inf)
            elif companion and companion.follows:
                rank = -position if self._is_falling else position
            else:
                rank = -position if raw == destination.release else position
            ranked.append((rank, (loop, destination, raw)))
        return [step for _, step in sorted(ranked, key=lambda pair: pair[0])]

    def _falls(self, value: Value | None) -> bool:
        first = self.loops[0].place
        is_followed = any(one.follows for one in self.point.output.also)
        return is_followed and isinstance(first, OwnedPlace) and first.would_fall(self.point.to_raw(value))

    def _place(self, destination: Destination, wire: Wire, pace: TimeScale) -> Place:
        place = wire.place(destination, pace.lease_s)
        if destination.flash:
            self._flash.append(place := FlashPlace(place, wire.identity(destination), pace.day_s))
        if destination.release == OWNER:
            leader = self.owned[0] if isinstance(destination, Companion) and destination.follows else None
            self.owned.append(place := OwnedPlace(place, destination, wire.identity(destination), leader))
        return place
