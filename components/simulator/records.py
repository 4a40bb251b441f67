"""Lays dataclasses and named tuples out as NumPy records, which compiled code reads by the same names.

A record reaches compiled code as one pointer, where a tuple would be unpacked field by field in every tick.
"""

from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, get_type_hints

import numpy as np
from numpy.typing import NDArray

Records = NDArray[np.void]


def as_records(value: Any, count: int = 1) -> Records:
    """An array of `count` copies of the value."""
    records = np.zeros(count, _dtype(value))
    _fill(records, value)
    return records


def as_floats(records: Records) -> NDArray[np.float64]:
    """One record of nothing but floats as a vector, on the same memory."""
    return records.view(np.float64)


def places_in(records: Records, part: str) -> dict[str, int]:
    """Where each field of a member lies in `as_floats(records)`."""
    layout: Any = records.dtype.fields
    member, offset = layout[part]
    return {name: offset // 8 + number for number, name in enumerate(member.names)}


def to_data(records: Records) -> Any:
    """The first record as JSON data."""
    names = records.dtype.names
    return {name: to_data(records[name]) for name in names} if names else records[0].tolist()


def from_data(records: Records, data: Any) -> None:
    if isinstance(data, dict):
        for name, value in data.items():
            from_data(records[name], value)
    else:
        records[0] = data


def _names(value: Any) -> list[str]:
    return [field.name for field in fields(value)] if is_dataclass(value) else list(value._fields)


def _dtype(value: Any) -> np.dtype[np.void]:
    hints = get_type_hints(type(value))
    layout: list[Any] = []
    for name in _names(value):
        member = getattr(value, name)
        if isinstance(member, np.ndarray):
            layout.append((name, np.float64, member.shape))
        else:
            layout.append((name, hints[name] if hints[name] in (float, int, bool) else _dtype(member)))
    return _first_seen(np.dtype(layout, align=True))


@cache
def _first_seen(dtype: np.dtype[np.void]) -> np.dtype[np.void]:
    """Numba knows the same object again at once, but takes 20 µs in every call to compare an equal one."""
    return dtype


def _fill(records: Records, value: Any) -> None:
    for name in _names(value):
        if records[name].dtype.names:
            _fill(records[name], getattr(value, name))
        else:
            records[name] = getattr(value, name)
