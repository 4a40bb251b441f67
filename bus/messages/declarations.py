"""What a message's field declares about itself, so that settings, results, reports and dashboard need no list of it."""

from dataclasses import dataclass
from typing import Literal, TypeVar

from pydantic import BaseModel

Colour = Literal["blue", "orange", "green", "purple", "sky", "red", "yellow", "grey", "ink"]
Averaging = Literal[
    "mean",  # over the tick
    "ground_loop",  # over the time in which the brine flowed, or over the tick if it never did
    "heat_pump_loop",  # likewise, over the time in which the compressor ran
    "last",  # the value at the tick's end
    "sum",  # of the events in the tick
]

D = TypeVar("D")


@dataclass(frozen=True)
class Sensed:
    """A field of `Measurements` is a signal. Its name and quantity follow from the field's unit suffix."""

    description: str
    address: int  # its default Modbus input register, and the next one. Plants are wired to these: never change one
    parts: str | None = ""  # a simulated plant has the sensor if it has all these attributes of `Plant`; None is never
    averaging: Averaging = "mean"
    hold_minutes: float = 30  # how long a reading stands for the present, unless the site says otherwise
    plausible: tuple[float, float] | None = None  # by default, what the quantity allows


@dataclass(frozen=True)
class Plotted:
    """A field is a line or a bar in the chart with this title."""

    chart: str
    label: str
    colour: Colour


@dataclass(frozen=True)
class Totalled:
    """A field of `Truth` is one of a run's totals."""

    headline: str = ""  # its label in the table of main figures, where it is shown unless it is 0
    statistic: Literal["integral", "sum", "highest", "lowest"] = "integral"
    key: str = ""  # by default the field's name, with an `h` after the unit of an integral over time


def declared(message: type[BaseModel], kind: type[D]) -> list[tuple[str, D]]:
    """Each declaration of this kind, with its field's name, in the order of the fields."""
    fields = message.model_fields.items()
    return [(name, one) for name, field in fields for one in field.metadata if isinstance(one, kind)]
