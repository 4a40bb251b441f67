"""The two ends at which the twin touches a live plant."""

from pydantic import AwareDatetime

from bus.messages.base import Message
from bus.messages.control import Setpoints


class PlantLink(Message):
    """How the tick's measurements came about."""

    topic = "link"

    ended: AwareDatetime | None = None  # the tick's end by the wall clock, which differs from `time` in a fast trial
    simulated: bool = False  # the plant is `geotwin plant`, or runs faster than a real one can
    bridged: bool = False  # the twin was down, so nothing was measured
    received: int | None = None  # readings since the tick before
    unreadable: int | None = None
    oldest_s: float | None = None  # the age of the oldest reading that still counts
    retained: tuple[str, ...] = ()  # signals known only from a retained message, which may be of any age


class Actuation(Message):
    """What the plant was told. Only a run with `--actuate` has it."""

    topic = "actuation"

    setpoints: Setpoints | None = None  # in force, after all limits; None while the plant is handed back
    written: str = ""  # since the tick before, such as "tank_c=52, source=air"
    cause: str = ""
