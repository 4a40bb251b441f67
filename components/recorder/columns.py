"""Turns messages into columns, named `<topic>.<field>`."""

from collections.abc import Iterator, Sequence
from functools import cache
from operator import itemgetter
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel

from bus.messages.base import Message
from bus.messages.control import Setpoints

_NO_SETPOINTS = Setpoints()


def columns_of(topic: str, messages: Sequence[Message]) -> Iterator[tuple[str, Sequence[Any]]]:
    """The numbers and words of one topic's messages. A column with no value at all is left out."""
    kind = type(messages[0])
    yield from _filled_columns(topic, messages)
    if "setpoints" in kind.model_fields:
        yield from _filled_columns(topic, [message.__dict__["setpoints"] or _NO_SETPOINTS for message in messages])
    if "ground_outlets_c" in kind.model_fields:
        outlets = [message.__dict__["ground_outlets_c"] for message in messages]
        for sensor in range(max(map(len, outlets))):
            values = [readings[sensor] if readings else None for readings in outlets]
            if values.count(None) < len(values):
                yield f"{topic}.ground_outlet_{sensor + 1}_c", values


def _filled_columns(topic: str, records: Sequence[BaseModel]) -> Iterator[tuple[str, Sequence[Any]]]:
    fields = _scalar_fields(type(records[0]))
    pick = itemgetter(*fields)
    columns = zip(*(pick(record.__dict__) for record in records), strict=True)
    for field, values in zip(fields, columns, strict=True):
        if values[0] is not None or values.count(None) < len(values):
            yield f"{topic}.{field}", values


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
