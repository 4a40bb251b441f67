"""What a plant should do with the twin's writes: obey them only while they are fresh and the watchdog counts."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import AwareDatetime, ValidationError

from bus.connection import Delivery
from bus.messages.base import Record
from bus.messages.control import Setpoints
from bus.mqtt.codec import parse
from components.devices.payloads import UnreadableError, decode
from components.supervision.actuator.points import CHOICES, MISSED_COUNTS, OutputPoint, Value
from components.supervision.actuator.settings import OWNER, Companion, Destination

RENEWALS_TO_LAPSE = 2.5
LEAST_LAPSE_S = 5.0  # of wall time, so that a fast trial on a busy machine can keep up


class _Expiring(Record):
    value: Any
    expires: AwareDatetime


def at_rest(destination: Destination) -> object:
    """The raw value of a place that the twin has not written to."""
    return destination.usual if destination.release == OWNER else destination.release


class Receiver:
    """Times are the wall clock's, in Unix seconds."""

    def __init__(
        self, points: Sequence[OutputPoint], watchdog: OutputPoint | None, watchdog_s: float, speed: float = 1.0
    ) -> None:
        self._points, self._speed = points, speed
        self._watchdog = watchdog.output if watchdog else None
        self.destinations = [one for point in (*points, *filter(None, [watchdog])) for one in point.output.destinations]
        self._patience_s = MISSED_COUNTS * watchdog_s
        self._count: object = None
        self._alive_until_s = 0.0 if watchdog else math.inf
        self._told: dict[object, tuple[object, float]] = {}  # by topic or register: the raw value, and its end

    def hear(self, delivery: Delivery, now_s: float) -> None:
        for destination in self.destinations:
            if destination.topic != delivery.topic or delivery.retained:
                continue
            if destination.expires:
                if told := parse(_Expiring, delivery.payload):
                    self.take(destination, told.value, now_s, told.expires.timestamp())
                continue
            try:
                raw = decode(delivery.payload)
            except UnreadableError:
                continue
            if destination.off_timer and raw == destination.off_timer:
                raw = next((word for word in destination.words.values() if word != destination.release), 1)
            self.take(destination, raw, now_s)

    def take(self, destination: Destination, raw: object, written_s: float, expires_s: float = math.inf) -> None:
        if destination is self._watchdog:
            if raw and raw != self._count:
                self._count, self._alive_until_s = raw, min(written_s + self._patience_s, expires_s)
            return
        if destination.renew_minutes:
            life_s = max(RENEWALS_TO_LAPSE * 60 * destination.renew_minutes / self._speed, LEAST_LAPSE_S)
            expires_s = min(expires_s, written_s + life_s)
        self._told[destination.topic or destination.point] = raw, expires_s

    def held(self, destination: Destination, now_s: float) -> object:
        """The raw value in that place."""
        raw, until_s = self._told.get(destination.topic or destination.point, (None, 0.0))
        return raw if now_s < until_s else at_rest(destination)

    def states(self, now_s: float) -> Iterator[tuple[str, str | None, object]]:
        """What the device reports of its settings: topic, path and raw value."""
        reporting = (one for one in self.destinations if one.state_topic)
        return ((str(one.state_topic), one.state_path, self.held(one, now_s)) for one in reporting)

    def setpoints(self, now_s: float) -> Setpoints | None:
        """None while the twin is not in control."""
        if now_s > self._alive_until_s:
            return None
        return Setpoints.model_validate({point.name: self._obeyed(point, now_s) for point in self._points})

    def _obeyed(self, point: OutputPoint, now_s: float) -> Value | None:
        output, value = point.output, None
        valued = [one for one in output.destinations if _constant(one) is None]
        switches = [one for one in output.destinations if _constant(one) is not None]
        if any(self.held(one, now_s) != _constant(one) for one in switches):
            return None
        if not switches and all(_is_same(self.held(one, now_s), at_rest(one)) for one in valued):
            return None
        if point.name in CHOICES:
            for choice in CHOICES[point.name]:
                raws = [at_rest(one) if (raw := point.to_raw(choice, one)) == OWNER else raw for one in valued]
                value = choice if raws == [self.held(one, now_s) for one in valued] else value
        elif isinstance(number := self.held(output, now_s), int | float):
            value = (number - output.offset - (float(output.usual) if output.relative else 0)) / output.scale
        try:
            Setpoints.model_validate({point.name: value})
        except ValidationError:
            return None
        return None if value is None else point.bounded(value)


def _constant(destination: Destination) -> object:
    return destination.constant if isinstance(destination, Companion) else None


def _is_same(raw: object, other: object) -> bool:
    """JSON's false is a choice, and not a release of 0."""
    return raw is None or (raw == other and not isinstance(raw, bool))
