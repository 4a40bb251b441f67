"""Compares what is wanted with what the plant holds, and writes the difference. Wanting nothing is the release."""

import math
import time
from collections.abc import Mapping, Sequence

from bus.component import State
from components.quantities import DAY_S
from components.supervision.actuator.places import NO_REPORT, Sent, Wire, WriteError
from components.supervision.actuator.points import CHOICES, OutputPoint, Value
from components.supervision.actuator.settings import Output
from components.supervision.actuator.write_loop import Fault, Timing, WriteLoop

Values = dict[str, Value]

CHECK_S = 60.0  # or a tick, if that is sooner; all of these are wall time
RETRY_S = 10.0
CONFIRM_LIMITS_S = (1.0, 30.0)  # a tick, within these
LEAST_LEASE_S = 10.0
LEASE_S = 1800.0  # of the plant's time, and at least four ticks
RELEASE_POLL_S = 0.1
RELEASE_RETRY_S = 1.0


class Pace:
    """Turns the plant's times into the wall clock's, which differ in a fast trial."""

    def __init__(self, step_s: float, speed: float) -> None:
        self._speed, self._tick_s = speed, step_s / speed
        self.lease_s = max(LEASE_S / speed, 4 * self._tick_s, LEAST_LEASE_S)  # the life of a value that expires

    def timing(self, output: Output, is_switch: bool) -> Timing:
        """A switch can stop the plant, so it is repeated every tick; a number, which may be in flash, ever less."""
        tick_s, (soonest_s, latest_s) = self._tick_s, CONFIRM_LIMITS_S
        return Timing(
            check_s=min(tick_s, CHECK_S),
            retry_s=min(tick_s, RETRY_S),
            confirm_s=output.confirm_s or min(max(tick_s, soonest_s), latest_s),
            repeat_s=max(tick_s, 60 * output.min_minutes / self._speed),
            longest_s=tick_s if is_switch or output.expires else DAY_S / self._speed,
            renew_s=60 * (output.renew_minutes or math.inf) / self._speed,
        )


class Handle:
    """One setpoint, with a write loop for each place that it is written to."""

    def __init__(self, point: OutputPoint, wire: Wire, pace: Pace) -> None:
        self.point = point
        self.value: Value | None = None  # what it is driven to; None is the release
        output = point.output
        self.loops = [WriteLoop(wire.place(output, pace.lease_s), pace.timing(output, point.name in CHOICES))]
        self._lapse_s = pace.lease_s if output.expires else math.inf
        self._released_at = time.monotonic()

    @property
    def confirmed(self) -> bool:
        return all(loop.confirmed for loop in self.loops)

    def targets(self, value: Value | None) -> list[Sent]:
        """The raw value for each loop."""
        return [self.point.to_raw(value)]

    def drive(self, value: Value | None, cause: str, look: bool) -> bool:
        """True if a write changed the plant, or may have."""
        if self.value is not None:
            self._released_at = time.monotonic()
        elif value is None and self.confirmed and time.monotonic() > self._released_at + self._lapse_s:
            return False  # whatever was set has expired by itself
        self.value = value
        written = [loop.drive(raw, cause, look) for loop, raw in zip(self.loops, self.targets(value), strict=True)]
        return any(written)

    def is_released(self) -> bool | None:
        """By reading alone. None if a place cannot be read, and no other shows a value."""
        verdicts: list[bool | None] = []
        for loop, raw in zip(self.loops, self.targets(None), strict=True):
            try:
                held = loop.place.read()
            except WriteError:
                held = None
            verdicts.append(None if held in (None, NO_REPORT) else loop.place.same(held, raw))
        return False if False in verdicts else None if None in verdicts else True


class Reconciler:
    """Drives every output. It trusts no memory of what was written: a new one begins with all of them in doubt."""

    def __init__(self, points: Sequence[OutputPoint], wire: Wire, pace: Pace) -> None:
        self.wire = wire
        self.handles = {point.name: Handle(point, wire, pace) for point in points}
        self.in_force: Values = {}  # as last confirmed: a value stays here until its release is confirmed
        self._changed_s: dict[str, float] = {}  # by the plant's clock

    @property
    def faults(self) -> dict[str, Fault]:
        """By setpoint."""
        return {name: loop.fault for name, handle in self.handles.items() for loop in handle.loops if loop.fault}

    @property
    def pending(self) -> list[str]:
        """The setpoints that are not confirmed."""
        return [name for name, handle in self.handles.items() if not handle.confirmed]

    def bounded(self, setpoints: Mapping[str, Value | None]) -> Values:
        """Those that the plant can be told, each within its limits."""
        given = ((handle.point, setpoints[name]) for name, handle in self.handles.items())
        return {point.name: point.bounded(value) for point, value in given if value is not None}

    def reconcile(self, wanted: Mapping[str, Value], now_s: float, cause: str, look: bool = False) -> list[str]:
        """One pass over the outputs. Gives the changes that it wrote, such as `tank_c=52.0`.

        `now_s` is the plant's time, which limits the rate of changes; a release is never delayed.
        `look` reads back everything, and not just what is due.
        """
        if self.wire.begin_pass():
            self.doubt()
        written = []
        for name, handle in self.handles.items():
            value, before = wanted.get(name), handle.value
            since_change_s = now_s - self._changed_s.get(name, -math.inf)
            if value is not None and 0 <= since_change_s < 60 * handle.point.output.min_minutes - 1e-3:
                value = before
            if value != before:
                self._changed_s[name] = now_s
            if handle.drive(value, cause, look):
                written.append(f"{name}={'released' if value is None else value}")
            if handle.confirmed and value is None:
                self.in_force.pop(name, None)
            elif handle.confirmed and value is not None:
                self.in_force[name] = value
        return written

    def doubt(self) -> None:
        for handle in self.handles.values():
            for loop in handle.loops:
                loop.doubt()

    def release(self, cause: str, patience_s: float) -> dict[str, str]:
        """Release every output, and keep trying for this long. Gives those that are not confirmed, with the reason."""
        self.doubt()
        give_up, retry_at = time.monotonic() + patience_s, 0.0
        while True:
            if look := time.monotonic() >= retry_at:
                retry_at = time.monotonic() + RELEASE_RETRY_S
            self.reconcile({}, 0.0, cause, look)
            if not self.pending or time.monotonic() > give_up:
                faults = self.faults
                return {name: faults[name].text if name in faults else "it is not confirmed" for name in self.pending}
            time.sleep(RELEASE_POLL_S)

    def survey(self) -> dict[str, bool | None]:
        """Without writing: whether each output is released, or None if that cannot be told."""
        self.wire.begin_pass()
        return {name: handle.is_released() for name, handle in self.handles.items()}

    def save(self) -> State:
        return {"changed_s": dict(self._changed_s)}

    def load(self, state: State) -> None:
        self._changed_s.update({name: time_s for name, time_s in state["changed_s"].items() if name in self.handles})


def describe_failures(failures: Mapping[str, str]) -> str:
    """Setpoints that fail for one reason are named together."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in failures.items():
        by_reason.setdefault(reason, []).append(name)
    return "; ".join(f"{', '.join(names)}: {reason}" for reason, names in by_reason.items())
