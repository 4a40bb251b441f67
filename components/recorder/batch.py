"""Ticks that wait to be written, as columns named `<topic>.<field>`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import zip_longest
from operator import itemgetter
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np

from bus.messages.base import Message, Tick
from bus.messages.control import HANDLES, Setpoints
from bus.messages.measurements import Readings
from components.quantities import Array

Row = tuple[Any, ...]
Column = Array | Row
Picker = Callable[[dict[str, Any]], Row]

_NESTED = ("setpoints", "ground_outlets_c")  # each of their members is a series
_NO_SETPOINTS = Setpoints()
_setpoints_of = itemgetter(*HANDLES)


class Batch:
    """A tick's numbers go into an array at once, while they are in the processor's cache. The rest wait as objects."""

    def __init__(self) -> None:
        self.ticks: list[int] = []
        self.times_s: list[float] = []
        self._fields: dict[str, dict[str, bool]] = {}  # by topic, and whether each is a number
        self._number_pickers: list[tuple[str, Picker]] = []
        self._object_pickers: list[tuple[str, Picker]] = []
        self._numbers: list[Array] = []
        self._objects: list[list[Any]] = []

    def __len__(self) -> int:
        return len(self.ticks)

    def add(self, tick: Tick, messages: Mapping[str, Message]) -> None:
        """Topics may join from one tick to the next, but never leave."""
        if len(messages) > len(self._fields):
            for topic, message in messages.items():
                if topic not in self._fields:
                    self._join(topic, type(message))
        numbers: list[float | None] = []
        for topic, pick in self._number_pickers:
            numbers += pick(messages[topic].__dict__)
        objects: list[Any] = []
        for topic, pick in self._object_pickers:
            objects += pick(messages[topic].__dict__)
        self.ticks.append(tick.tick)
        self.times_s.append(tick.time.timestamp())
        self._numbers.append(np.fromiter(numbers, float, len(numbers)))
        self._objects.append(objects)

    def keep_last(self, count: int) -> None:
        lists: list[list[Any]] = [self.ticks, self.times_s, self._numbers, self._objects]
        for values in lists:
            del values[: max(len(values) - count, 0)]

    def columns(self) -> dict[str, Column]:
        """A column with no value at all is left out. In an array, NaN is no value."""
        width = len(self._numbers[-1])
        even = [row if len(row) == width else np.append(row, [np.nan] * (width - len(row))) for row in self._numbers]
        table = np.array(even).T
        numbers, objects = zip(table, np.isnan(np.fmax.reduce(table, axis=1)), strict=True), zip_longest(*self._objects)
        columns: dict[str, Column] = {"tick": tuple(self.ticks), "time": tuple(self.times_s)}
        for topic, fields in self._fields.items():
            for field, is_number in fields.items():
                if is_number:
                    column, is_empty = next(numbers)
                    if not is_empty:
                        columns[f"{topic}.{field}"] = column
                    continue
                for name, values in _series(field, next(objects)):
                    if values.count(None) < len(values):
                        columns[f"{topic}.{name}"] = values
        return columns

    def _join(self, topic: str, kind: type[Message]) -> None:
        # Readings repeat the measurements, and alarms tell what was rejected.
        fields = self._fields[topic] = {} if kind is Readings else _recorded_fields(kind)
        for pickers, of_numbers in ((self._number_pickers, True), (self._object_pickers, False)):
            if names := [name for name, is_number in fields.items() if is_number == of_numbers]:
                pickers.append((topic, _picker(names)))


def _picker(names: Sequence[str]) -> Picker:
    return itemgetter(*names) if len(names) > 1 else lambda values: (values[names[0]],)


def _series(field: str, values: Row) -> Iterator[tuple[str, Row]]:
    if field == "setpoints":
        rows = [_setpoints_of((setpoints or _NO_SETPOINTS).__dict__) for setpoints in values]
        yield from zip(HANDLES, zip(*rows, strict=True), strict=True)
    elif field == "ground_outlets_c":
        outlets = zip_longest(*(outlets_c or () for outlets_c in values))
        yield from ((f"ground_outlet_{number}_c", outlet_c) for number, outlet_c in enumerate(outlets, 1))
    else:
        yield field, values


def _recorded_fields(kind: type[Message]) -> dict[str, bool]:
    """Those that hold one value, then the nested ones; and whether each is a number."""
    own = {
        name: _types(field.annotation) for name, field in kind.model_fields.items() if name not in Message.model_fields
    }
    single = {name: str not in types for name, types in own.items() if types <= {float, int, bool, str, NoneType}}
    return single | {name: False for name in _NESTED if name in own}


def _types(annotation: Any) -> set[Any]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _types(arguments[0])
    if origin is Literal:
        return set(map(type, arguments))
    if origin is tuple or not arguments:
        return {origin or annotation}
    return set().union(*map(_types, arguments))
