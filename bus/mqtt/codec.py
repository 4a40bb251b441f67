"""Messages as JSON. A forecast that has not changed since the tick before is named instead of sent again."""

import json
import re
from functools import cache, lru_cache
from inspect import isclass
from typing import NamedTuple, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from bus.messages.base import Forecast, Message, Record

MAX_PAYLOAD_BYTES = 4_000_000

R = TypeVar("R", bound=BaseModel)


class _Header(Record):
    run: str
    unchanged: tuple[str, ...] = ()


# As `encode` writes it. Another program may put these keys anywhere, and then its whole payload is searched.
_LEADING_HEADER = re.compile(rb'\{"run":"\w{1,64}"(?:,"unchanged":\[["\w, ]{0,200}\])?')


class Letter(NamedTuple):
    """A message as it came over the wire, its `unchanged` forecasts still missing."""

    run: str
    message: Message
    unchanged: tuple[str, ...]

    def completed(self, before: Message | None) -> Message:
        """The whole message. A forecast that has not changed is the very object of the tick before."""
        if before is None or not _forecast_fields(type(before)):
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
    """None if the payload is oversized, or is not such a message with a header."""
    if (message := parse(kind, payload)) is None:
        return None
    leading = _LEADING_HEADER.match(payload)
    if leading and payload.find(b'"unchanged"', leading.end()) < 0:
        header = _leading_header(leading[0])
    else:
        header = parse(_Header, payload)
    return Letter(header.run, message, header.unchanged) if header else None


@lru_cache(maxsize=64)
def _leading_header(text: bytes) -> _Header | None:
    """A run has only a few, so a long payload need not be read twice."""
    return parse(_Header, text + b"}")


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
