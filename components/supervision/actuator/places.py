"""The places that an output is written to and read back from: MQTT topics, Modbus registers and BACnet objects."""

import json
import math
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Protocol, TypeVar

from bus.connection import BrokerAddress, Connection, Delivery
from bus.errors import InputError
from components.devices.errors import DeviceError, NoAnswerError
from components.devices.fieldbus import Fieldbus
from components.devices.payloads import UnreadableError, decode, find, number_in, steps_of
from components.devices.registers import to_words
from components.devices.settings import FieldDevices
from components.signals.settings import BacnetObject, Point, Register
from components.supervision.actuator.settings import OWNER, Destination, Raw

Sent = Raw | bool | None
T = TypeVar("T")

NO_REPORT = ""  # read from a state topic on which nothing has come
RELINQUISHED = "nothing"  # read from a BACnet priority that is empty
QUEUED_S = 5  # the longest that a broker may keep a write for a device that is away
NO_SUBSCRIBERS = 0x10  # MQTT 5.0, section 3.4.2.1


class WriteError(Exception):
    """The device, or the broker, could not be reached or has refused."""


class Place(Protocol):
    """Where one raw value is kept in a device. `read` and `write` raise WriteError."""

    def read(self) -> Sent:
        """What the device holds, or None if this place cannot be read back."""

    def write(self, raw: Sent, cause: str) -> None:
        """It returns once the device, or the broker, has accepted the value."""

    def same(self, held: Sent, raw: Sent) -> bool:
        """Whether `held` is what a write of `raw` leaves there."""

    def describe(self, held: Sent, raw: Sent) -> str:
        """A mismatch, for its alarm."""


class Wire:
    """The connections to the plant, opened when they are needed. For one thread.

    Nothing is retained, or sent again by a library: a command that comes late is worse than none.
    """

    def __init__(self, site_name: str, broker: BrokerAddress | None, devices: FieldDevices) -> None:
        self._site_name, self._broker, self._devices = site_name, broker, devices
        self._fieldbus = Fieldbus(devices)
        self._connection: Connection | None = None
        self._readers: list[TopicPlace] = []
        self._silent: dict[object, WriteError] = {}  # one timeout in a pass is enough for each device
        self._was_lost = False

    def place(self, output: Destination, valid_s: float) -> Place:
        """`valid_s` is the life of a value in the JSON format."""
        if output.modbus:
            return RegisterPlace(self, output.modbus, output.read_back)
        if output.bacnet:
            return ObjectPlace(self, output.bacnet, output.read_back)
        place = TopicPlace(self, output, valid_s)
        if output.state_topic:
            self._readers.append(place)
        return place

    def identity(self, output: Destination) -> str:
        """What a place is known by from one run to the next."""
        if register := output.modbus:
            device = self._devices.device_of(register)
            unit = getattr(device, "device_id", None) if register.device_id is None else register.device_id
            return f"{device.place} unit {unit} {register.table} {register.address}"
        return f"{self._site_name} {output.topic or output.bacnet}"

    def begin_pass(self) -> bool:
        """Take in the mail. True if the broker was lost since the last pass, and with it perhaps a write."""
        self._silent = {}
        self._take_mail()
        was_lost, self._was_lost = self._was_lost, False
        return was_lost

    def connect(self) -> Connection:
        """To the broker: in MQTT 5, which tells of a refused write, or else in 3.1.1."""
        if self._connection:
            return self._connection
        if self._broker is None:
            raise WriteError("no broker is named")
        if self._broker in self._silent:
            raise self._silent[self._broker]
        try:
            try:
                self._connection = Connection(self._broker, version_5=True)
            except InputError:
                self._connection = Connection(self._broker)
        except InputError as error:
            self._silent[self._broker] = WriteError(str(error).partition(". ")[0])
            raise self._silent[self._broker] from None
        for reader in self._readers:
            self._connection.subscribe(str(reader.output.state_topic))
        return self._connection

    def publish(self, topic: str, payload: str, needs_listener: bool) -> None:
        verdict = self.connect().deliver(topic, payload.encode(), QUEUED_S)
        if verdict is None:
            self._disconnect()
            self._silent[self._broker] = WriteError("the broker does not answer")
            raise self._silent[self._broker]
        if verdict.is_failure:
            raise WriteError(f"the broker refuses writes to {topic}: {verdict}; allow them in its ACL")
        if needs_listener and verdict.value == NO_SUBSCRIBERS:
            raise WriteError(f"no device listens on {topic}")

    def ask(self, point: Point, request: Callable[[Fieldbus], T]) -> T:
        """Raises DeviceError if the device refuses, and WriteError if it is silent."""
        unit = point.device, point.device_id if isinstance(point, Register) else "bacnet"
        if unit in self._silent:
            raise self._silent[unit]
        try:
            return request(self._fieldbus)
        except NoAnswerError as error:
            self._silent[unit] = WriteError(str(error))
            raise self._silent[unit] from None

    def close(self) -> None:
        self._disconnect()
        self._fieldbus.close()

    def _take_mail(self) -> None:
        while self._connection:
            delivery = self._connection.receive(0) if self._connection.connected else None
            if delivery:
                for reader in self._readers:
                    reader.hear(delivery)
            elif self._connection.connected:
                return
            else:
                self._disconnect()

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection, self._was_lost = None, True
        for reader in self._readers:
            reader.forget()


class RegisterPlace:
    """A holding register or a coil."""

    def __init__(self, wire: Wire, register: Register, read_back: bool) -> None:
        self._wire, self._register, self._read_back = wire, register, read_back

    def read(self) -> Sent:
        with suppress(DeviceError):  # some registers can only be written
            if self._read_back:
                return self._wire.ask(self._register, lambda fieldbus: fieldbus.read(self._register))
        return None

    def write(self, raw: Sent, cause: str) -> None:
        assert isinstance(raw, float)
        try:
            self._wire.ask(self._register, lambda fieldbus: fieldbus.write(self._register, raw))
        except DeviceError as error:
            raise WriteError(str(error)) from None

    def same(self, held: Sent, raw: Sent) -> bool:
        if not isinstance(held, float) or not isinstance(raw, float):
            return False
        if self._register.table == "coil":
            return bool(held) == bool(raw)
        with suppress(DeviceError):  # "no value", or one that does not fit
            return to_words(self._register, held) == to_words(self._register, raw)
        return False

    def describe(self, held: Sent, raw: Sent) -> str:
        return f"{self._register.table} {self._register.address} holds {_text(held)} in place of {_text(raw)}"


class ObjectPlace:
    """One priority of a BACnet object. A higher one may overrule it, which is no mismatch."""

    def __init__(self, wire: Wire, point: BacnetObject, read_back: bool) -> None:
        self._wire, self._point, self._read_back = wire, point, read_back

    def read(self) -> Sent:
        with suppress(DeviceError):  # it has no priority array
            if self._read_back:
                held = self._wire.ask(self._point, lambda fieldbus: fieldbus.read_back(self._point))
                return RELINQUISHED if held is None else held
        return None

    def write(self, raw: Sent, cause: str) -> None:
        assert raw is None or isinstance(raw, float)
        try:
            self._wire.ask(self._point, lambda fieldbus: fieldbus.write(self._point, raw))
        except DeviceError as error:
            raise WriteError(str(error)) from None

    def same(self, held: Sent, raw: Sent) -> bool:
        if isinstance(held, float) and isinstance(raw, float):
            return math.isclose(held, raw, rel_tol=1e-6)  # it travels in single precision
        return held == RELINQUISHED and raw is None

    def describe(self, held: Sent, raw: Sent) -> str:
        return f"{self._point} holds {_text(held)} in place of {RELINQUISHED if raw is None else _text(raw)}"


class TopicPlace:
    """A topic, which is read back if the device reports on a `state_topic`."""

    def __init__(self, wire: Wire, output: Destination, valid_s: float) -> None:
        self.output = output
        self._wire, self._valid_s = wire, valid_s
        self._steps = steps_of(output.state_path) if output.state_path else []
        self._report: str = NO_REPORT
        self._has_written = self._is_retained = False
        # The owner's setting has to be learned before the first write, and a bridge may only have it retained.
        self._trusts_retained = output.release == OWNER

    def hear(self, delivery: Delivery) -> None:
        if delivery.topic == self.output.state_topic:
            with suppress(LookupError, UnreadableError):  # a message about something else
                self._report, self._is_retained = _text(find(decode(delivery.payload), self._steps)), delivery.retained

    def forget(self) -> None:
        self._report, self._has_written = NO_REPORT, False

    def read(self) -> Sent:
        """A retained report may be old, so it confirms a write but never spares one."""
        if not self.output.state_topic:
            return None
        self._wire.connect()
        return NO_REPORT if self._is_retained and not (self._has_written or self._trusts_retained) else self._report

    def write(self, raw: Sent, cause: str) -> None:
        payload = (raw != self.output.release and self.output.off_timer) or _text(raw)
        if self.output.expires:
            expires = datetime.fromtimestamp(time.time() + self._valid_s, UTC).isoformat(timespec="milliseconds")
            payload = json.dumps({"value": raw, "expires": expires, "cause": cause})
        if not self.same(self._report, raw):  # the device may obey, and its next report be lost
            self._report = NO_REPORT
        self._wire.publish(str(self.output.topic), payload, needs_listener=not self.output.expires)
        self._has_written = True

    def same(self, held: Sent, raw: Sent) -> bool:
        """`ON`, `on`, `true` and `1` are one state, and `52` is `52.0`."""
        if _text(held).casefold() == _text(raw).casefold():
            return True
        with suppress(UnreadableError):
            return math.isclose(number_in(held, None, True), number_in(raw, None, True), rel_tol=1e-6)
        return False

    def describe(self, held: Sent, raw: Sent) -> str:
        if held == NO_REPORT:
            return f"nothing on {self.output.state_topic} confirms {_text(raw)}"
        return f"{self.output.state_topic} reports {_text(held)[:40]!r} in place of {_text(raw)}"


def _text(raw: object) -> str:
    return f"{raw:.12g}" if isinstance(raw, float) else str(raw)
