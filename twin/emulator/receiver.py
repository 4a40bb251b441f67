"""What a plant should do with the twin's writes: obey them only while they are fresh and the watchdog counts."""

import math
from collections.abc import Sequence
from typing import Any

from pydantic import AwareDatetime, ValidationError

from bus.connection import Delivery
from bus.messages.base import Record
from bus.messages.control import Setpoints
from bus.mqtt.codec import parse
from components.devices.payloads import UnreadableError, decode
from components.supervision.actuator.points import MISSED_COUNTS, OutputPoint, Value


class _Expiring(Record):
    value: Any
    expires: AwareDatetime


class Receiver:
    """Times are the wall clock's, in Unix seconds."""

    def __init__(self, points: Sequence[OutputPoint], watchdog: OutputPoint | None, watchdog_s: float) -> None:
        self.outlets = [*points, *([watchdog] if watchdog else [])]
        self._watchdog = watchdog
        self._patience_s = MISSED_COUNTS * watchdog_s
        self._count: object = None
        self._alive_until_s = 0.0 if watchdog else math.inf
        self._told: dict[str, tuple[Value | None, float]] = {}

    def hear(self, delivery: Delivery, now_s: float) -> None:
        for point in self.outlets:
            if point.output.topic != delivery.topic or delivery.retained:
                continue
            if point.output.expires:
                if told := parse(_Expiring, delivery.payload):
                    self.take(point, told.value, now_s, told.expires.timestamp())
                continue
            try:
                self.take(point, decode(delivery.payload), now_s)
            except UnreadableError:
                continue

    def take(self, point: OutputPoint, raw: object, now_s: float, expires_s: float = math.inf) -> None:
        if point is self._watchdog:
            if raw and raw != self._count:
                self._count, self._alive_until_s = raw, min(now_s + self._patience_s, expires_s)
            return
        value = point.from_raw(raw)
        try:
            Setpoints.model_validate({point.name: value})
        except ValidationError:
            value = None
        self._told[point.name] = (None if value is None else point.bounded(value)), expires_s

    def setpoints(self, now_s: float) -> Setpoints | None:
        """None while the twin is not in control."""
        if now_s > self._alive_until_s:
            return None
        return Setpoints.model_validate(
            {name: value for name, (value, until_s) in self._told.items() if now_s < until_s}
        )
