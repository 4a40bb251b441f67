"""What the settings of all optional parts share, and what each says of itself to reports and the dashboard."""

from typing import ClassVar, Literal, NamedTuple

from pydantic import Field

from components.settings import Settings

Icon = Literal["boiler", "cold_tank", "cylinder", "exchanger", "fan", "heater", "sun"]


class Beside(NamedTuple):
    """Where the schematic draws a part that is not on the main line."""

    serves: Literal["ground", "heat_pump", "tank", "building"]  # without a tank, the building stands in for it
    icon: Icon
    field: str  # of `Measurements`, or else of `Truth`: the power that shows the part at work
    cools: bool = False
    temperature: str | None = None  # a field of `Measurements` that is shown in place of that power


class Part(Settings):
    """`Plant` turns a part that is not installed into `None`, so no other code need look at `installed`.

    Its signals, totals and costs are declared with their fields in `Measurements`, `Truth` and `Bill`.
    """

    label: ClassVar[str] = ""  # a part without one is not listed in reports
    drawn: ClassVar[Beside | None] = None

    installed: bool = Field(True, description="False takes the part out of the plant, as if its table were absent")

    @property
    def title(self) -> str:
        return self.label

    @property
    def beside(self) -> Beside | None:
        return self.drawn

    @property
    def size(self) -> tuple[float, str] | None:
        """The one figure, with its unit, that a report gives for it."""
        return None


def parts_of(plant: Settings) -> list[tuple[str, Part]]:
    """The plant's installed parts, each with its key in the site file."""
    return [(key, value) for key, value in plant if isinstance(value, Part)]
