"""Brings the plant's setpoints to where they are wanted, with as few writes as will do."""

from collections.abc import Mapping, Sequence

from bus.component import State
from components.supervision.actuator.points import OutputPoint, Value
from components.supervision.actuator.wire import Wire, WriteError


class Writer:
    """`lease_s` is how long a setpoint with an expiry is valid, by the wall clock. It is renewed half-way."""

    def __init__(self, points: Sequence[OutputPoint], wire: Wire, lease_s: float) -> None:
        self.in_force: dict[str, Value] = {}
        self.faults: list[str] = []  # of the last attempt
        self._points = points
        self._wire = wire
        self._lease_s = lease_s
        self._changed_s: dict[str, float] = {}  # by the plant's clock
        self._renew_s: dict[str, float] = {}  # by the wall clock
        self._doubtful: set[str] = set()  # the plant may not have what we think it has
        self._session = wire.session
        self._written: list[str] = []

    def bounded(self, setpoints: Mapping[str, Value | None]) -> dict[str, Value]:
        """Those that the plant can be told, each within its limits."""
        given = ((point, setpoints[point.name]) for point in self._points)
        return {point.name: point.bounded(value) for point, value in given if value is not None}

    def apply(self, wanted: Mapping[str, Value], now_s: float, wall_s: float, cause: str) -> None:
        """A release is never delayed. What fails is tried again at the next call."""
        if self._session != self._wire.session:
            self._session = self._wire.session
            self._doubtful |= self._changed_s.keys() & {o.name for o in self._points if o.output.topic}
        self.faults = []
        for point in self._points:
            name, held = point.name, self.in_force.get(point.name)
            value = wanted.get(name)
            if value is not None and now_s < self._changed_s.get(name, 0.0) + 60 * point.output.min_minutes - 1e-3:
                value = held
            is_lapsing = held is not None and point.output.expires and wall_s >= self._renew_s.get(name, 0.0)
            if value != held or is_lapsing or name in self._doubtful:
                self._write(point, value, now_s, wall_s, cause)

    def take_written(self) -> str:
        written, self._written = self._written, []
        return ", ".join(written)

    def save(self) -> State:
        return {"in_force": dict(self.in_force), "changed_s": dict(self._changed_s)}

    def load(self, state: State) -> None:
        """Since then anything may have been written, so all that was ever touched is written once more."""
        names = {point.name for point in self._points}
        self.in_force = {name: value for name, value in state["in_force"].items() if name in names}
        self._changed_s = {name: time_s for name, time_s in state["changed_s"].items() if name in names}
        self._doubtful = set(self._changed_s)

    def _write(self, point: OutputPoint, value: Value | None, now_s: float, wall_s: float, cause: str) -> None:
        name = point.name
        try:
            self._wire.write(point, value, wall_s + self._lease_s, cause)
        except WriteError as error:
            self.faults.append(f"{name}: {error}")
            self._doubtful.add(name)
            return
        if value != self.in_force.pop(name, None):
            self._changed_s[name] = now_s
        if value is not None:
            self.in_force[name] = value
        self._doubtful.discard(name)
        self._renew_s[name] = wall_s + self._lease_s / 2
        self._written.append(f"{name}={'released' if value is None else value}")
