"""All of a site's Modbus and BACnet devices behind one interface."""

from collections.abc import Iterable
from typing import Any

from components.devices.errors import DeviceError
from components.devices.settings import BacnetDevice, FieldDevices, ModbusDevice
from components.signals.settings import BacnetObject, Point


class Fieldbus:
    """Reads and writes points that have passed `FieldDevices.check`. Any thread may use it.

    A protocol's library is imported, and a device reached, only when one of its points is used.
    """

    def __init__(self, devices: FieldDevices) -> None:
        self._devices = devices
        self._clients: dict[ModbusDevice | BacnetDevice, Any] = {}

    def by_device(self, points: Iterable[Point]) -> dict[ModbusDevice | BacnetDevice, list[Point]]:
        """So that each device can be polled at its own pace, and a silent one holds up no other."""
        grouped: dict[ModbusDevice | BacnetDevice, list[Point]] = {}
        for point in dict.fromkeys(points):
            grouped.setdefault(self._devices.device_of(point), []).append(point)
        return grouped

    def read_all(self, points: Iterable[Point], as_sent: bool = False) -> dict[Point, float | DeviceError]:
        """Each point's raw value, or why there is none. NaN where it is marked "no value", unless `as_sent`."""
        found: dict[Point, float | DeviceError] = {}
        for device, its_points in self.by_device(points).items():
            client = self._client(device)
            found |= (
                client.read_all(its_points, as_sent)
                if isinstance(device, ModbusDevice)
                else client.read_all(its_points)
            )
        return found

    def read(self, point: Point) -> float:
        """Raises DeviceError."""
        value = self.read_all([point])[point]
        if isinstance(value, DeviceError):
            raise value
        return value

    def read_back(self, point: Point) -> float | None:
        """What `write` has left there: for a BACnet object the value at our priority, or None. Raises DeviceError."""
        if not isinstance(point, BacnetObject):
            return self.read(point)
        value: float | None = self._client(self._devices.device_of(point)).read_priority(point)
        return value

    def write(self, point: Point, value: float | None) -> None:
        """None relinquishes a BACnet object's priority. Raises DeviceError."""
        self._client(self._devices.device_of(point)).write(point, value)

    def close(self) -> None:
        for client in self._clients.values():
            client.close()
        self._clients = {}

    def _client(self, device: ModbusDevice | BacnetDevice) -> Any:
        if device not in self._clients:
            if isinstance(device, ModbusDevice):
                from components.devices.modbus import Modbus

                self._clients.setdefault(device, Modbus(device))
            else:
                from components.devices.bacnet import Bacnet

                self._clients.setdefault(device, Bacnet(device))
        return self._clients[device]
