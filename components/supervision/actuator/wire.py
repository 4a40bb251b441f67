"""Puts one value on a topic or in a register."""

import json
from datetime import UTC, datetime

from bus.connection import Connection
from components.devices.modbus import Modbus, ModbusError
from components.supervision.actuator.points import OutputPoint, Value


class WriteError(Exception):
    """The value has not left."""


class Wire:
    """Nothing is retained, queued or sent again by itself: a command that comes late is worse than none."""

    def __init__(self, connection: Connection, modbus: Modbus | None) -> None:
        self._connection = connection
        self._modbus = modbus

    @property
    def session(self) -> int:
        """Changes when the broker comes back, which may have lost what was sent last."""
        return self._connection.sessions

    def serve(self) -> None:
        self._connection.receive(0)

    def write(self, point: OutputPoint, value: Value | None, expires_s: float, cause: str) -> None:
        """`expires_s` is by the wall clock."""
        output, raw = point.output, point.to_raw(value)
        if output.modbus and self._modbus:
            assert isinstance(raw, float)
            try:
                self._modbus.write(output.modbus, raw)
            except ModbusError as error:
                raise WriteError(str(error)) from None
            return
        if output.expires:
            expires = datetime.fromtimestamp(expires_s, UTC).isoformat(timespec="milliseconds")
            payload = json.dumps({"value": raw, "expires": expires, "cause": cause})
        else:
            payload = f"{raw:.12g}" if isinstance(raw, float) else str(raw)
        if not self._connection.publish(str(output.topic), payload.encode()):
            raise WriteError("the broker is away")

    def close(self) -> None:
        self._connection.close()
        if self._modbus:
            self._modbus.close()
