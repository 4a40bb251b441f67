"""A BACnet/IP client, through bacpypes3. It speaks to one named device, and neither sends nor hears broadcasts."""

import asyncio
import ipaddress
import math
import socket
import threading
from collections.abc import Coroutine, Iterable
from typing import Any, TypeVar

from bacpypes3.apdu import AbortPDU, AbortReason, ErrorRejectAbortNack
from bacpypes3.ipv4.app import NormalApplication
from bacpypes3.local.device import DeviceObject
from bacpypes3.pdu import IPv4Address
from bacpypes3.primitivedata import Null

from components.devices.errors import DeviceError, NoAnswerError
from components.devices.settings import BacnetDevice
from components.signals.settings import BacnetObject

OWN_INSTANCE = 4_194_302  # never announced
_FAULT = 1  # among the status flags

T = TypeVar("T")


class Bacnet:
    """Any thread may use it. Binary values are 0 and 1, and multi-state values count from 1."""

    def __init__(self, device: BacnetDevice) -> None:
        self._device = device
        self._application: Any = None
        self._address: Any = None
        self._in_use = threading.Lock()
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)

    def read_all(self, objects: Iterable[BacnetObject]) -> dict[BacnetObject, float | DeviceError]:
        """Each present value, NaN if its object reports a fault, or why there is none. Silence costs one timeout."""
        found: dict[BacnetObject, float | DeviceError] = {}
        silence: DeviceError | None = None
        for one in objects:
            try:
                found[one] = silence or self._call(self._present_value(one))
            except DeviceError as error:
                found[one], silence = error, error if isinstance(error, NoAnswerError) else None
        return found

    def read_priority(self, one: BacnetObject) -> float | None:
        """What stands at the object's `priority`, or None if that is relinquished. Raises DeviceError."""
        return self._call(self._commanded_value(one))

    def write(self, one: BacnetObject, value: float | None) -> None:
        """Command the object at its `priority`. None relinquishes that. Raises DeviceError."""
        self._call(self._command(one, value))

    def close(self) -> None:
        with self._in_use:
            self._disconnect()
            self._runner.close()

    async def _present_value(self, one: BacnetObject) -> float:
        value = float(await self._application.read_property(self._address, one.object, "present-value"))
        flags = await self._application.read_property(self._address, one.object, "status-flags")
        return math.nan if flags[_FAULT] else value

    async def _commanded_value(self, one: BacnetObject) -> float | None:
        slot = await self._application.read_property(self._address, one.object, "priority-array", one.priority)
        return next((float(value) for value in (slot.real, slot.enumerated, slot.unsigned) if value is not None), None)

    async def _command(self, one: BacnetObject, value: float | None) -> None:
        sent = Null(()) if value is None else value if one.object.startswith("analog") else round(value)
        await self._application.write_property(self._address, one.object, "present-value", sent, None, one.priority)

    def _call(self, work: Coroutine[Any, Any, T]) -> T:
        with self._in_use:
            loop = self._runner.get_loop()
            try:
                if self._application is None:
                    loop.run_until_complete(self._connect())
                return loop.run_until_complete(asyncio.wait_for(work, 3 * self._device.timeout_s))
            except ErrorRejectAbortNack as error:
                if not (isinstance(error, AbortPDU) and error.apduAbortRejectReason == AbortReason.noResponse):
                    raise DeviceError(f"BACnet error {error}") from None
            except (TypeError, ValueError, AttributeError) as error:
                raise DeviceError(f"a value that does not suit the object ({error})") from None
            except OSError:
                pass
            finally:
                work.close()
            self._disconnect()  # its address, or ours, may have changed
            raise NoAnswerError(f"no answer from {self._device.place}")

    async def _connect(self) -> None:
        """From a free port, on the one address of this machine that leads to the device."""
        host = socket.gethostbyname(self._device.host)
        if ipaddress.ip_address(host).is_multicast:
            raise DeviceError(f"{host} is a group, not one device")
        with socket.socket(type=socket.SOCK_DGRAM) as route:
            route.connect((host, self._device.port))  # sends nothing, and fails for a broadcast address
            own_host = route.getsockname()[0]
        ourselves = DeviceObject(
            objectIdentifier=("device", OWN_INSTANCE),
            objectName="geotwin",
            apduTimeout=math.ceil(1000 * self._device.timeout_s),
            numberOfApduRetries=1,
        )
        self._address = IPv4Address((host, self._device.port))
        self._application = NormalApplication(ourselves, IPv4Address((own_host, 0)))

    def _disconnect(self) -> None:
        if self._application:
            self._application.normal.close()
            self._application = None
