"""Numbers in Modbus registers, and the blocks in which they are read."""

import math
import struct
from collections.abc import Iterable, Sequence

from components.devices.errors import DeviceError
from components.signals.settings import Register

BIT_TABLES = ("coil", "discrete")
_FORMATS = {"int16": "h", "int32": "i", "int64": "q", "float32": "f", "float64": "d"}
_FORMATS |= {f"u{name}": letter.upper() for name, letter in _FORMATS.items() if name.startswith("int")}
_SPLIT_TOTAL = "day_kwh_mwh"  # today's kWh, and the total until midnight as kWh below 1000 and MWh
_FORMATS[_SPLIT_TOTAL] = "hhh"

Block = tuple[Register, ...]  # of one unit and table, by address


def width(register: Register) -> int:
    """The number of addresses that the value takes."""
    return 1 if register.table in BIT_TABLES else struct.calcsize(f">{_FORMATS[register.data_type]}") // 2


def to_words(register: Register, value: float) -> list[int]:
    """The 16-bit words, in the order of their addresses. Raises DeviceError if the type cannot hold the value."""
    try:
        number = value if register.data_type.startswith("float") else round(value)
        parts = (0, number % 1000, number // 1000) if register.data_type == _SPLIT_TOTAL else (number,)
        words = struct.unpack(f">{width(register)}H", struct.pack(f">{_FORMATS[register.data_type]}", *parts))
    except (struct.error, OverflowError, ValueError):
        raise DeviceError(f"{value:g} does not fit {register.data_type}") from None
    return list(words if register.word_order == "big" else reversed(words))


def from_words(register: Register, words: Sequence[int]) -> float:
    """The inverse of `to_words`. NaN for a total with a part that is missing."""
    ordered = words if register.word_order == "big" else words[::-1]
    parts = struct.unpack(f">{_FORMATS[register.data_type]}", struct.pack(f">{len(words)}H", *ordered))
    if register.data_type == _SPLIT_TOTAL:
        today_kwh, kwh, mwh = parts
        return today_kwh + kwh + 1000.0 * mwh if min(parts) >= 0 and kwh < 1000 else math.nan
    return float(parts[0])


def is_no_value(register: Register, value: float) -> bool:
    """Devices mark a sensor that is not connected by the least or the greatest number of a signed type."""
    limit = 2.0 ** (16 * width(register) - 1)
    return register.data_type.startswith("int") and value in (-limit, limit - 1)


def span(block: Block) -> int:
    """The number of addresses from the block's first to its last."""
    return max(register.address + width(register) for register in block) - block[0].address


def blocks(registers: Iterable[Register], most: int, gap: int) -> list[Block]:
    """Join registers into requests of at most `most` addresses, with at most `gap` unwanted ones between two."""
    joined: list[Block] = []
    for register in sorted(dict.fromkeys(registers), key=lambda one: (*_table_of(one), one.address)):
        last = joined[-1] if joined else ()
        is_near = last and _table_of(last[0]) == _table_of(register) and register.address <= _end(last) + gap
        if is_near and span((*last, register)) <= most:
            joined[-1] = (*last, register)
        else:
            joined.append((register,))
    return joined


def _table_of(register: Register) -> tuple[int, str]:
    return -1 if register.device_id is None else register.device_id, register.table


def _end(block: Block) -> int:
    return block[0].address + span(block)
