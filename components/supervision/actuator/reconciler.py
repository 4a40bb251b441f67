"""Compares what is wanted with what the plant holds, and writes the difference. Wanting nothing is the release."""

import math
import time
from collections.abc import Mapping, Sequence

from bus.component import State
from components.supervision.actuator.handle import Handle, TimeScale
from components.supervision.actuator.places import Wire
from components.supervision.actuator.points import OutputPoint, Value
from components.supervision.actuator.write_loop import Fault

Values = dict[str, Value]

RELEASE_POLL_S = 0.1
RELEASE_RETRY_S = 1.0


class Reconciler:
    """Drives every output. It trusts no memory of what was written: a new one begins with all of them in doubt."""

    def __init__(self, points: Sequence[OutputPoint], wire: Wire, pace: TimeScale) -> None:
        self.wire = wire
        self.handles = {point.name: Handle(point, wire, pace) for point in points}
        self.in_force: Values = {}  # as last confirmed: a value stays here until its release is confirmed
        self._changed_s: dict[str, float] = {}  # by the plant's clock

    @property
    def faults(self) -> dict[str, Fault]:
        """By setpoint."""
        return {name: fault for name, handle in self.handles.items() if (fault := handle.fault)}

    @property
    def pending(self) -> list[str]:
        """The setpoints that are not confirmed."""
        return [name for name, handle in self.handles.items() if not handle.confirmed]

    def bounded(self, setpoints: Mapping[str, Value | None]) -> Values:
        """Those that the plant can be told, each within its limits."""
        given = ((handle.point, setpoints[name]) for name, handle in self.handles.items())
        return {point.name: point.bounded(value) for point, value in given if value is not None}

    def reconcile(
        self, wanted: Mapping[str, Value], now_s: float, cause: str, look: bool = False, is_in_control: bool = False
    ) -> list[str]:
        """One pass over the outputs. Gives the changes that it wrote, such as `tank_c=52.0`.

        `now_s` is the plant's time, which limits the rate of changes; a release is never delayed.
        `look` reads back everything, and not just what is due. `is_in_control` is false in a hand-back.
        """
        if self.wire.begin_pass():
            self.doubt()
        written = []
        for name, handle in self.handles.items():
            value, before = wanted.get(name), handle.value
            since_change_s = now_s - self._changed_s.get(name, -math.inf)
            if value is not None and 0 <= since_change_s < 60 * handle.point.output.min_minutes - 1e-3:
                value = before
            value = handle.within_budget(value)
            if value != before:
                self._changed_s[name] = now_s
            if handle.drive(value, cause, look, is_in_control):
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
            if any(handle.awaits_report for handle in self.handles.values()):
                give_up = time.monotonic() + patience_s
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
