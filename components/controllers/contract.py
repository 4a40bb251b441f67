"""What a controller is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar, Generic, TypeVar

from bus.component import Inbox, State
from bus.messages.base import Message
from bus.messages.control import Plan, Setpoints
from components.base.alarms import Alarms
from components.plant import Plant
from components.settings import Settings

S = TypeVar("S", bound=Settings)


@dataclass(frozen=True, slots=True)
class Decision:
    """What a controller proposes for one tick. A setpoint left at None leaves the plant to its own control."""

    setpoints: Setpoints
    reason: str  # one plain sentence
    plan: Plan | None = None  # the same object until it is replanned
    ground_value_per_kwh: float | None = None


class Controller(ABC, Generic[S]):
    """Decides from messages alone. It may be started in the middle of a run, and may be running in shadow."""

    settings_type: ClassVar[type[Settings]] = Settings  # the site's `[controllers.<name>]` table
    reads: tuple[type[Message], ...] = ()
    may_read: tuple[type[Message], ...] = ()  # from parts that not every site has
    reads_previous: tuple[type[Message], ...] = ()  # such as the `Command` that was really given

    def __init__(self, plant: Plant, settings: S) -> None:
        self.plant = plant
        self.settings = settings
        self.alarms = Alarms()  # published and saved for the controller

    @classmethod
    def missing_parts(cls, plant: Plant) -> list[str]:
        """What the plant lacks for this controller, in words, such as "a [tank]". Empty if it suits."""
        return [] if plant.heat_pump else ["a [heat_pump]"]

    @abstractmethod
    def decide(self, now: datetime, inbox: Inbox) -> Decision:
        """Setpoints for the tick that begins now. If this raises, the arbiter falls back."""

    def save(self) -> State:
        """All that `load` needs to go on with the same decisions, as JSON data."""
        return {}

    def load(self, state: State) -> None:
        """Take up a saved state."""


def lacking_handles(plant: Plant, *names: str, all_of: bool = True) -> list[str]:
    """For `missing_parts`: what is missing if a controller acts through all of these setpoints, or through any one."""
    lacking = [name for name in names if name not in plant.obeys]
    if not lacking or (not all_of and len(lacking) < len(names)):
        return []
    what = "the handle" if len(lacking) == 1 else "the handles" if all_of else "one of the handles"
    return [f"{what} {', '.join(lacking)} (`handles` or [outputs] give {', '.join(sorted(plant.obeys)) or 'none'})"]
