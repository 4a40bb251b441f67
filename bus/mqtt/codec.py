"""Messages as JSON. A forecast that has not changed since the tick before is named instead of sent again."""

import json
from functools import cache
from inspect import isclass
from typing import NamedTuple, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from bus.messages.base import Forecast, Message, Record

MAX_PAYLOAD_BYTES = 4_000_000

R = TypeVar("R", bound=BaseModel)


class _Header(Record):
    run: str
    unchanged: tuple[str, ...] = ()


class Letter(NamedTuple):
    """A message as it came over the wire, its `unchanged` forecasts still missing."""

    run: str
    message: Message
    unchanged: tuple[str, ...]

    def completed(self, before: Message | None) -> Message:
        """The whole message. A forecast that has not changed is the very object of the tick before."""
        if before is None:
            return self.message
        kept = {
            field: forecast
            for field, forecast in _forecasts(before).items()
            if field in self.unchanged or getattr(self.message, field) == forecast
        }
        return self.message.model_copy(update=kept) if kept else self.message


def encode(message: Message, run: str, before: Message | None = None) -> bytes:
    """`before` is the same topic's last message, if every reader is sure to have it."""
    earlier = _forecasts(before) if before else {}
    unchanged = [field for field, forecast in earlier.items() if getattr(message, field) is forecast]
    body = message.model_dump_json(exclude=set(unchanged) or None)
    header = f'"run":"{run}","unchanged":{json.dumps(unchanged)}' if unchanged else f'"run":"{run}"'
    return f"{{{header},{body[1:]}".encode()


def decode(kind: type[Message], payload: bytes) -> Letter | None:
    if (header := parse(_Header, payload)) is None or (message := parse(kind, payload)) is None:
        return None
    return Letter(header.run, message, header.unchanged)


def parse(kind: type[R], payload: bytes) -> R | None:
    """None if the payload is oversized or malformed."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        return None
    try:
        return kind.model_validate_json(payload)
    except ValidationError:
        return None


def dump(record: Record) -> bytes:
    return record.model_dump_json().encode()


def _forecasts(message: Message) -> dict[str, Forecast]:
    return {field: value for field in _forecast_fields(type(message)) if (value := getattr(message, field))}


@cache
def _forecast_fields(kind: type[Message]) -> list[str]:
    """Those of the form `SomeForecast | None`."""
    options = {name: get_args(field.annotation) for name, field in kind.model_fields.items()}
    return [name for name, types in options.items() if any(isclass(t) and issubclass(t, Forecast) for t in types)]
