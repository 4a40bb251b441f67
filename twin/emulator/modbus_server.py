"""A Modbus TCP device on loopback, whose registers its owner can set and read."""

import asyncio
import contextlib
import threading
import time
from collections.abc import Coroutine
from typing import Any, TypeVar

from pymodbus.pdu import ModbusPDU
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
        self.written_s: dict[int, float] = {}  # when a client last wrote to each address
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        try:
            self._server = self._call(self._listen(port))
        except RuntimeError:
            raise InputError(f"Port {port} cannot be opened. Give the device a free `port` above 1023.") from None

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

    def _note(self, is_reply: bool, message: ModbusPDU) -> ModbusPDU:
        if not is_reply and message.function_code in (5, 6, 16):
            self.written_s[message.address] = time.time()
        return message

    async def _listen(self, port: int) -> ModbusTcpServer:
        # As lists, since pymodbus 3.16 takes memory by the square of a `count`.
        coils, discrete = ([SimData(0, values=[False] * _ADDRESSES, datatype=DataType.BITS)] for _ in range(2))
        holding, inputs = ([SimData(0, values=[0] * _ADDRESSES, datatype=DataType.REGISTERS)] for _ in range(2))
        server = ModbusTcpServer(
            SimDevice(_ANY_DEVICE, (coils, discrete, holding, inputs)),
            address=("127.0.0.1", port),
            trace_pdu=self._note,
        )
        await server.serve_forever(background=True)
        return server

    def _call(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()
