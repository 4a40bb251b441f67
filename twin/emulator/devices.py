"""The site's Modbus devices, each as a server on loopback."""

import logging
import time
from collections.abc import Iterable
from contextlib import ExitStack, closing

from bus.errors import InputError
from components.devices.settings import FieldDevices, ModbusDevice
from components.signals.settings import Point, Register
from twin.emulator.modbus_server import ModbusServer
from twin.emulator.receiver import Receiver, at_rest

log = logging.getLogger(__name__)


class PosedDevices:
    """They keep to their ports, whatever their hosts are. The servers end with `stack`."""

    def __init__(self, devices: FieldDevices, points: Iterable[Point], stack: ExitStack) -> None:
        self._devices = devices
        self._servers: dict[int, ModbusServer] = {}
        for device in dict.fromkeys(map(devices.device_of, points)):
            if not isinstance(device, ModbusDevice) or device.serial or device.rtu_over_tcp:
                raise InputError(f"{device.place}: `plant` poses on MQTT and Modbus TCP, not on RTU or BACnet.")
            if device.host not in ("127.0.0.1", "localhost"):
                log.warning(
                    "A twin of this site speaks to %s, not to this trial. Set its host to 127.0.0.1.", device.host
                )
            if device.port not in self._servers:
                self._servers[device.port] = stack.enter_context(closing(ModbusServer(device.port)))

    @property
    def ports(self) -> list[int]:
        return list(self._servers)

    def set(self, register: Register, raw: float) -> None:
        self._server(register).set(register, raw)

    def begin(self, receiver: Receiver) -> None:
        """Put each output's register at rest."""
        for destination in receiver.destinations:
            if destination.modbus and isinstance(raw := at_rest(destination), float):
                self.set(destination.modbus, raw)

    def pass_on(self, receiver: Receiver) -> None:
        """Tell the receiver what the registers hold, and put those at rest that have lapsed."""
        for destination in receiver.destinations:
            if register := destination.modbus:
                server = self._server(register)
                raw = server.get(register)  # before its time, which is noted first
                written_s = server.written_s.get(register.address, 0.0) if destination.renew_minutes else time.time()
                receiver.take(destination, raw, written_s)
                held = receiver.held(destination, time.time())
                if destination.renew_minutes and held != raw and isinstance(held, float):
                    server.set(register, held)

    def _server(self, register: Register) -> ModbusServer:
        return self._servers[self._devices.device_of(register).port]
