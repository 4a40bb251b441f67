"""Messages that keep a run going, and stand outside its ticks. Their times are the wall clock's."""

from datetime import UTC, datetime
from typing import Annotated, ClassVar, Literal

from pydantic import AwareDatetime, Field

from bus.messages.base import Alarm, Message, Record
from bus.wiring import Wiring

Name = Annotated[str, Field(max_length=200)]


class Notice(Record):
    topic: ClassVar[str]

    schema_version: Literal[1] = 1
    time: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))


class Inputs(Record):
    """How far a component has come in hearing from the world outside."""

    heard: int = 0
    waiting_for: tuple[str, ...] = ()


class Heartbeat(Notice):
    """Sent on `heartbeat/<component>` every second from the work loop. With `up` false it is the last will."""

    topic = "heartbeat"

    instance: Name  # new with each start of the process
    pid: int
    up: bool = True
    run: Name | None = None  # the run that it was built for
    wiring: Wiring | None = None
    next_tick: int | None = None  # None until it is started
    dropped: int = 0  # malformed or oversized messages
    inputs: Inputs | None = None
    failure: str | None = None
    bad_input: bool = False  # the failure is the user's to fix


class Order(Notice):
    """From the clock to one process, on `order/<component>`."""

    topic = "order"

    run: Name
    instance: Name
    action: Literal["build", "start", "stop"]
    specification: str = ""  # build: what the run is
    tick: int = 0  # start: the first tick to work out
    state: str | None = None  # start: the checkpoint to load, as JSON
    has_previous: bool = False  # start: the messages of the tick before will come too
    written: tuple[str, ...] = ()  # start: the topics that have a writer
    live: bool = False  # start: an exception must not stop the component


class Checkpoint(Notice):
    """A component's state after a tick, on `checkpoint/<component>`."""

    topic = "checkpoint"

    run: Name = ""
    tick: int
    state: str  # JSON


class Health(Record):
    up: bool
    pid: int | None = None
    restarts: int = 0
    dropped: int = 0


class Status(Notice):
    """Sent by the clock several times a second."""

    topic = "status"

    run: Name = ""
    site: str
    mode: Literal["simulated", "replayed", "live"] | None = None
    actuating: bool = False
    controller: str | None = None  # in control
    chosen: str | None = None  # differs from `controller` during a fallback, and until a swap takes hold
    controllers: tuple[str, ...] = ()  # running, shadows included
    ticks: int = 0  # done so far
    plant_time: AwareDatetime | None = None
    components: dict[str, Health] = Field(default_factory=dict)
    dropped: int = 0  # by the clock itself
    folder: str = ""
    waiting_for: tuple[str, ...] = ()  # live: the inputs that have not come yet
    alarms: tuple[Alarm, ...] = ()  # live: those that stand
    acknowledged: tuple[tuple[str, str], ...] = ()  # the kind and signal of those that the owner has silenced


class TimeSignal(Notice):
    """A plant's clock: it showed `plant_time` when the wall clock showed `at`."""

    topic = "clock"

    at: AwareDatetime
    plant_time: AwareDatetime
    speed: float


class SwapRequest(Notice):
    topic = "swap"

    id: Name
    controller: Name
    cause: Name
    expires: AwareDatetime


class SwapAnswer(Notice):
    """`ready` means that the controller takes over with the next tick, and `done` that it has."""

    topic = "swap-answer"

    id: Name
    outcome: Literal["starting", "ready", "done", "refused"]
    detail: str = ""


class Acknowledgement(Notice):
    """Silences standing alarms. The next `Status` shows whether it has."""

    topic = "acknowledge"

    alarms: tuple[tuple[Name, Name], ...]  # each by its kind and signal
    cause: Name
    expires: AwareDatetime


class Recorded(Message):
    """The recorder has taken the tick. The clock waits for this, so it never outruns the disk."""

    topic = "recorded"
