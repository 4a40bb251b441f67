"""A Modbus client, over TCP or a serial line, that asks as gently as heat pumps need."""

import logging
import math
import socket
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException

from components.devices.errors import DeviceError, NoAnswerError
from components.devices.registers import BIT_TABLES, Block, blocks, from_words, is_no_value, span, to_words
from components.devices.settings import ModbusDevice
from components.devices.turns import ASK_EVERY_S, Turns
from components.signals.settings import Register

__all__ = ["Modbus", "ModbusError", "NoAnswerError", "from_words", "to_words"]

ModbusError = DeviceError
TURN_S = 1.0  # then a long poll lets a waiting write go first
HANG_UP_S = 0.2
_EXCEPTIONS = {1: "no such function", 2: "no such address", 3: "the value is refused", 4: "device failure", 6: "busy"}
_BUSY = 6
_SILENT_BEHIND_GATEWAY = (10, 11)

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it would log each failed poll; an alarm says it once


class _BusyError(DeviceError):
    """The request itself may be sound."""


class Modbus:
    """Any thread may use it.

    Many devices take one connection only, and drop one that is idle. So it is opened for a burst of requests and then
    closed, and all clients of a device on this machine take turns.
    """

    def __init__(self, device: ModbusDevice) -> None:
        self._device = device
        self._client = _client(device)
        self._turns = Turns(device.place)
        self._in_use = threading.Lock()
        self._turn_ends = 0.0
        self._refused: set[Block] = set()

    def read(self, register: Register) -> float:
        """NaN if the device marks it as having no value. Raises DeviceError."""
        value = self.read_all([register])[register]
        if isinstance(value, DeviceError):
            raise value
        return value

    def read_all(self, registers: Iterable[Register], as_sent: bool = False) -> dict[Register, float | DeviceError]:
        """Each register's value, or why there is none, in as few requests as the device allows.

        A block that is refused is read in parts from then on. A unit that is silent costs one timeout.
        `as_sent` keeps the marks for "no value", which otherwise become NaN.
        """
        found: dict[Register, float | DeviceError] = {}
        silent: dict[int | None, DeviceError] = {}
        waiting = blocks(registers, self._device.block_registers, self._device.block_gap)
        with self._turn():
            while waiting:
                block = waiting.pop(0)
                if block in self._refused:
                    waiting[:0] = _parts(block)
                elif error := silent.get(block[0].device_id):
                    found |= dict.fromkeys(block, error)
                else:
                    try:
                        found |= self._read_block(block, as_sent)
                    except DeviceError as error:
                        if isinstance(error, NoAnswerError):
                            silent[block[0].device_id] = error
                        elif len(block) > 1 and not isinstance(error, _BusyError):
                            self._refused.add(block)
                            waiting.insert(0, block)
                        found |= dict.fromkeys(block, error)
        return found

    def write(self, register: Register, value: float) -> None:
        """Returns once the device has confirmed it. Raises DeviceError."""
        words = [] if register.table == "coil" else to_words(register, value)
        with self._turn():
            if not words:
                self._request(self._client.write_coil, register, value=bool(value))
            elif len(words) == 1 and self._device.write_function == 6:
                self._request(self._client.write_register, register, value=words[0])
            else:
                self._request(self._client.write_registers, register, values=words)

    def close(self) -> None:
        """Nothing stays open between requests."""

    def _read_block(self, block: Block, as_sent: bool) -> dict[Register, float]:
        first, count, client = block[0], span(block), self._client
        ask = {
            "holding": client.read_holding_registers,
            "input": client.read_input_registers,
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
        }[first.table]
        reply = self._request(ask, first, count=count)
        if first.table in BIT_TABLES and len(reply.bits) >= count:
            return {register: float(reply.bits[register.address - first.address]) for register in block}
        if len(reply.registers) != count:
            raise DeviceError("a reply of the wrong length")
        values = {one: from_words(one, reply.registers[one.address - first.address :][: span((one,))]) for one in block}
        return {one: math.nan if is_no_value(one, value) and not as_sent else value for one, value in values.items()}

    def _request(self, send: Callable[..., Any], register: Register, **arguments: Any) -> Any:
        device = self._device
        unit = device.device_id if register.device_id is None else register.device_id
        for is_last_try in (False, True):
            self._wait_for_pause()
            asked_at = time.monotonic()
            try:
                reply = send(register.address, device_id=unit, **arguments)
                break
            except (ModbusException, OSError, ValueError) as error:
                self._client.close()  # type: ignore[no-untyped-call]
                has_broken = isinstance(error, ConnectionException | OSError)
                if is_last_try or not has_broken or time.monotonic() - asked_at >= device.timeout_s:
                    raise NoAnswerError(f"no answer from {device.place}") from None
            finally:
                self._turns.replied_at = time.monotonic()
        if not reply.isError():
            return reply
        if (code := reply.exception_code) in _SILENT_BEHIND_GATEWAY:
            raise NoAnswerError(f"no answer from unit {unit} behind {device.place}")
        text = f"Modbus exception {code}" + (f" ({_EXCEPTIONS[code]})" if code in _EXCEPTIONS else "")
        raise _BusyError(text) if code == _BUSY else DeviceError(text)

    def _wait_for_pause(self) -> None:
        if time.monotonic() > self._turn_ends:
            self._end_turn()
            time.sleep(3 * ASK_EVERY_S)
            self._begin_turn()
        time.sleep(max(self._turns.replied_at + self._device.pause_s - time.monotonic(), 0))

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with self._in_use:
            self._begin_turn()
            try:
                yield
            finally:
                self._end_turn()

    def _begin_turn(self) -> None:
        self._turns.take(patience_s=2 * (TURN_S + self._device.pause_s) + self._device.timeout_s)
        self._turn_ends = time.monotonic() + TURN_S

    def _end_turn(self) -> None:
        if isinstance(stream := self._client.socket, socket.socket):
            with suppress(OSError):  # wait for the device to hang up too, or it may still refuse the next client
                stream.shutdown(socket.SHUT_WR)
                stream.settimeout(HANG_UP_S)
                stream.recv(1)
        self._client.close()  # type: ignore[no-untyped-call]
        self._turns.give()


def _client(device: ModbusDevice) -> ModbusTcpClient | ModbusSerialClient:
    if device.serial:
        parity = device.parity[0].upper()
        return ModbusSerialClient(
            device.serial,
            baudrate=device.baud,
            parity=parity,
            stopbits=device.stop_bits,
            timeout=device.timeout_s,
            retries=0,
        )
    framer = FramerType.RTU if device.rtu_over_tcp else FramerType.SOCKET
    return ModbusTcpClient(device.host, port=device.port, framer=framer, timeout=device.timeout_s, retries=0)


def _parts(block: Block) -> list[Block]:
    """Without its gaps, which a device may not have, or else each register by itself."""
    runs = blocks(block, span(block), gap=0)
    return runs if len(runs) > 1 else [(register,) for register in block]
