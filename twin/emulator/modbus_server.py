"""A Modbus TCP device on loopback, whose registers its owner can set and read."""

import asyncio
import contextlib
import threading
from collections.abc import Coroutine
from typing import Any, TypeVar

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from bus.errors import InputError
from components.devices.errors import DeviceError
from components.devices.registers import BIT_TABLES, from_words, to_words, width
from components.signals.settings import Register

_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_ANY_DEVICE = 0
_ADDRESSES = 65535

T = TypeVar("T")


class ModbusServer:
    def __init__(self, port: int) -> None:
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        try:
            self._server = self._call(self._listen(port))
        except RuntimeError:
            raise InputError(f"live.modbus.port: port {port} cannot be opened. Choose a free one above 1023.") from None

    def set(self, register: Register, value: float) -> None:
        """A value that the register cannot hold leaves it as it was."""
        with contextlib.suppress(DeviceError):
            values: Any = [value >= 0.5] if register.table in BIT_TABLES else to_words(register, value)
            self._call(self._server.async_setValues(_ANY_DEVICE, _FUNCTIONS[register.table], register.address, values))

    def get(self, register: Register) -> float:
        function = _FUNCTIONS[register.table]
        words: Any = self._call(self._server.async_getValues(_ANY_DEVICE, function, register.address, width(register)))
        return float(words[0]) if register.table in BIT_TABLES else from_words(register, words)

    def close(self) -> None:
        self._call(self._server.shutdown())  # type: ignore[no-untyped-call]
        self._loop.call_soon_threadsafe(self._loop.stop)

    @staticmethod
    async def _listen(port: int) -> ModbusTcpServer:
        coils, discrete = ([SimData(0, _ADDRESSES // 16, 0, DataType.BITS)] for _ in range(2))
        holding, inputs = ([SimData(0, _ADDRESSES, 0, DataType.REGISTERS)] for _ in range(2))
        server = ModbusTcpServer(
            SimDevice(_ANY_DEVICE, (coils, discrete, holding, inputs)), address=("127.0.0.1", port)
        )
        await server.serve_forever(background=True)
        return server

    def _call(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()
