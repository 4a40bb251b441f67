"""What all messages share."""

from typing import ClassVar, Literal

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


class Tick(Message):
    """The clock's call to work out one tick."""

    topic = "tick"

    controller: str = ""  # the one that should be in control
    controllers: tuple[str, ...] = ()  # all that propose in this tick, shadows included
    swap_cause: str | None = None  # set in the tick in which `controller` changes
    checkpoint: bool = False  # components hand in their state after this tick
