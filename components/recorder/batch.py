"""Ticks that wait to be written, as columns named `<topic>.<field>`."""

from collections.abc import Callable, Mapping
from functools import cache
from operator import itemgetter
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel

from bus.messages.base import Message, Tick
from bus.messages.control import Setpoints
from bus.messages.measurements import Measurements, Readings

Row = tuple[Any, ...]
_NO_SETPOINTS = Setpoints()


class Batch:
    """It keeps bare tuples: holding on to the messages would make the garbage collector the run's largest cost."""

    def __init__(self) -> None:
        self.ticks: list[int] = []
        self.times_s: list[float] = []
        self._tables: dict[str, tuple[type[Message], Callable[[Message], Row], list[Row]]] = {}

    def __len__(self) -> int:
        return len(self.ticks)

    def add(self, tick: Tick, messages: Mapping[str, Message]) -> None:
        """Topics may join from one tick to the next, but never leave."""
        if len(messages) > len(self._tables):
            for topic, message in messages.items():
                self._tables.setdefault(topic, (type(message), _row_maker(type(message)), [()] * len(self)))
        self.ticks.append(tick.tick)
        self.times_s.append(tick.time.timestamp())
        for topic, (_, row_of, rows) in self._tables.items():
            rows.append(row_of(messages[topic]))

    def keep_last(self, count: int) -> None:
        lists: list[list[Any]] = [self.ticks, self.times_s, *(rows for _, _, rows in self._tables.values())]
        for values in lists:
            del values[: max(len(values) - count, 0)]

    def columns(self) -> dict[str, Row]:
        """A column with no value at all is left out."""
        columns: dict[str, Row] = {"tick": tuple(self.ticks), "time": tuple(self.times_s)}
        for topic, (kind, _, rows) in self._tables.items():
            width = max(map(len, rows))
            even = rows if min(map(len, rows)) == width else [row + (None,) * (width - len(row)) for row in rows]
            for field, values in zip(_field_names(kind, width), zip(*even, strict=True), strict=False):
                if values[0] is not None or values.count(None) < len(values):
                    columns[f"{topic}.{field}"] = values
        return columns


def _row_maker(kind: type[Message]) -> Callable[[Message], Row]:
    fields = _scalar_fields(kind)
    if kind is Readings or not fields:  # readings repeat the measurements, and alarms tell what was rejected
        return lambda message: ()
    pick = itemgetter(*fields) if len(fields) > 1 else lambda values: (values[fields[0]],)
    if kind is Measurements:
        return lambda message: pick(message.__dict__) + message.__dict__["ground_outlets_c"]
    if "setpoints" in kind.model_fields:
        pick_setpoints = itemgetter(*_scalar_fields(Setpoints))
        return lambda message: (
            pick(message.__dict__) + pick_setpoints((message.__dict__["setpoints"] or _NO_SETPOINTS).__dict__)
        )
    return lambda message: pick(message.__dict__)


def _field_names(kind: type[Message], width: int) -> tuple[str, ...]:
    fields = _scalar_fields(kind)
    if "setpoints" in kind.model_fields:
        return fields + _scalar_fields(Setpoints)
    return fields + tuple(f"ground_outlet_{number + 1}_c" for number in range(width - len(fields)))


@cache
def _scalar_fields(kind: type[BaseModel]) -> tuple[str, ...]:
    own = {name: field for name, field in kind.model_fields.items() if name not in Message.model_fields}
    return tuple(name for name, field in own.items() if _is_scalar(field.annotation))


def _is_scalar(annotation: Any) -> bool:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _is_scalar(arguments[0])
    if origin in (Literal, tuple):
        return origin is Literal
    return all(map(_is_scalar, arguments)) if arguments else annotation in (float, int, bool, str, NoneType)
