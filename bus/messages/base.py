"""What all messages share."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, ClassVar, Literal, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict


class Record(BaseModel):
    """Immutable data. A missing number is `None`: NaN and infinity are refused."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Alarm(Record):
    """One edge of an alarm: it is sent once when raised, and once when cleared."""

    time: AwareDatetime
    kind: str
    signal: str
    message: str
    since: AwareDatetime
    active: bool = True


class Forecast(Record):
    """Values on a regular grid: value `i` is the mean over the step that begins at `start + i * step_s`.

    Keep passing the same object until it changes. The wire then carries it only once.
    """

    issued: AwareDatetime
    start: AwareDatetime
    step_s: float


class Message(Record):
    """What one component says about one tick. `time` is the tick's end, which is "now".

    Every other field of a subclass has a default, so that the bare message can stand in for one that never came.
    """

    topic: ClassVar[str]

    schema_version: Literal[1] = 1
    tick: int
    time: AwareDatetime
    alarms: tuple[Alarm, ...] = ()

    @classmethod
    def trusted(cls, tick: "Message", fields: Mapping[str, Any] | Iterable[tuple[str, Any]]) -> Self:
        """A message about this tick, without validation, which is most of the cost of a wide one.

        Only for values that are known to be finite and of their field's very type. The wire still validates them.
        """
        defaults, names = _defaults(cls)
        message, values = object.__new__(cls), defaults.copy()
        values.update(fields)
        values["tick"], values["time"] = tick.tick, tick.time
        _set(message, "__dict__", values)  # as `model_construct` does, which is slower than validating
        _set(message, "__pydantic_fields_set__", names)
        _set(message, "__pydantic_extra__", None)
        _set(message, "__pydantic_private__", None)
        return message


_set = object.__setattr__


@cache
def _defaults(kind: type[Message]) -> tuple[dict[str, Any], set[str]]:
    return {name: field.default for name, field in kind.model_fields.items()}, set(kind.model_fields)


class Tick(Message):
    """The clock's call to work out one tick."""

    topic = "tick"

    controller: str = ""  # the one that should be in control
    controllers: tuple[str, ...] = ()  # all that propose in this tick, shadows included
    swap_cause: str | None = None  # set in the tick in which `controller` changes
    checkpoint: bool = False  # components hand in their state after this tick
