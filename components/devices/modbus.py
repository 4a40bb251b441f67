"""Numbers in the registers of a Modbus TCP device."""

import logging
import math
import struct
from collections.abc import Callable
from typing import Any

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from components.devices.settings import ModbusDevice
from components.signals.settings import Register

BIT_TABLES = ("coil", "discrete")
_FORMATS = {"int16": "h", "int32": "i", "int64": "q", "float32": "f", "float64": "d"}
_FORMATS |= {f"u{name}": letter.upper() for name, letter in _FORMATS.items() if name.startswith("int")}

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it would log each failed poll; an alarm says it once


class ModbusError(Exception):
    """The device refused one request."""


class NoAnswerError(ModbusError):
    """The device cannot be reached."""


def width(register: Register) -> int:
    return 1 if register.table in BIT_TABLES else struct.calcsize(f">{_FORMATS[register.data_type]}") // 2


def to_words(register: Register, value: float) -> list[int]:
    """Raises ModbusError if the type cannot hold the value."""
    try:
        number = value if register.data_type.startswith("float") else round(value)
        words = struct.unpack(f">{width(register)}H", struct.pack(f">{_FORMATS[register.data_type]}", number))
    except (struct.error, OverflowError, ValueError):
        raise ModbusError(f"{value:g} does not fit {register.data_type}") from None
    return list(words if register.word_order == "big" else reversed(words))


def from_words(register: Register, words: list[int]) -> float:
    ordered = words if register.word_order == "big" else words[::-1]
    return float(struct.unpack(f">{_FORMATS[register.data_type]}", struct.pack(f">{len(words)}H", *ordered))[0])


class Modbus:
    """It connects when it is needed, and again after any failure."""

    def __init__(self, device: ModbusDevice) -> None:
        self._device = device
        self._client = ModbusTcpClient(device.host, port=device.port, timeout=device.timeout_s, retries=0)

    def read(self, register: Register) -> float:
        """NaN for -32768 in an int16, which is how devices mark a sensor that is not connected."""
        client = self._client
        ask = {
            "holding": client.read_holding_registers,
            "input": client.read_input_registers,
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
        }[register.table]
        reply = self._request(ask, register, count=width(register))
        if register.table in BIT_TABLES and reply.bits:
            return float(reply.bits[0])
        if len(reply.registers) != width(register):
            raise ModbusError("a reply of the wrong length")
        value = from_words(register, reply.registers)
        return math.nan if (register.data_type, value) == ("int16", -32768) else value

    def write(self, register: Register, value: float) -> None:
        if register.table == "coil":
            self._request(self._client.write_coil, register, value=bool(value))
        else:
            self._request(self._client.write_registers, register, values=to_words(register, value))

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def _request(self, send: Callable[..., Any], register: Register, **arguments: Any) -> Any:
        device = self._device
        try:
            unit = device.device_id if register.device_id is None else register.device_id
            reply = send(register.address, device_id=unit, **arguments)
        except (ModbusException, OSError, ValueError):
            self.close()
            raise NoAnswerError(f"no answer from {device.host}:{device.port}") from None
        if reply.isError():
            raise ModbusError(f"Modbus exception {reply.exception_code}")
        return reply
