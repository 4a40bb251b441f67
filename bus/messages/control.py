"""What controllers propose, and what the plant is told."""

from collections.abc import Collection
from typing import Annotated, Literal

from pydantic import AwareDatetime, ConfigDict, Field

from bus.messages.base import Forecast, Message, Record

Fraction = Annotated[float, Field(ge=0, le=1)]
Kilowatts = Annotated[float, Field(ge=0)]


class Setpoints(Record):
    """Supervisory settings for the next tick. `None` leaves a choice to the plant's own thermostats.

    Run and rest times, cut-outs and temperature limits belong to the plant, and hold whatever is asked here.
    """

    model_config = ConfigDict(extra="forbid")

    # False stops it, in heating and cooling. True only allows it, like None: its thermostat still decides.
    heat_pump_enabled: bool | None = None
    # Heats at this share of its present capacity, whatever its thermostat says. One that cannot run so low (as a
    # single-speed one) runs for the matching first part of the tick. Cooling stays with the thermostats.
    heat_pump_modulation: Fraction | None = None
    heat_pump_limit_kw: Kilowatts | None = None  # caps its heat; as a mean over the tick if it cannot run so low
    backup_enabled: bool | None = None  # these three mean the same for the backup
    backup_modulation: Fraction | None = None
    backup_limit_kw: Kilowatts | None = None
    primary: Literal["heat-pump", "backup"] | None = None  # the other holds a setpoint `backup.offset_k` lower
    source: Literal["ground", "air"] | None = None  # by default the ground, and air while the brine is cut out
    tank_c: float | None = None  # the hot tank's setpoint: the middle of its thermostat's dead band
    room_c: float | None = None  # the same for the room in heating, in place of the set-back schedule
    injection_kw: Kilowatts | None = None  # the brine heater; off by default
    regeneration: Fraction | None = None  # the regeneration pump's signal; off by default, and out of season
    # The SG-Ready inputs: `blocked` stops compressor and heater, and `boost` raises the plant's own setpoints.
    sg_ready: Literal["blocked", "normal", "boost"] | None = None
    curve_offset_k: float | None = None  # added to the heating curve's supply temperature
    hot_water_c: float | None = None  # the cylinder's stop temperature; its start temperature moves with it
    electric_limit_kw: Kilowatts | None = None  # caps the electricity of compressor and heater together

    def only(self, handles: Collection[str]) -> "Setpoints":
        """What a plant with these handles makes of them."""
        ignored = {name: None for name, value in vars(self).items() if value is not None and name not in handles}
        return self.model_copy(update=ignored) if ignored else self


HANDLES = tuple(Setpoints.model_fields)  # a handle is a setpoint that a plant obeys


class Plan(Forecast):
    """What a controller means to do. A part that it does not plan is empty."""

    heat_pump_kw: tuple[float, ...] = ()
    backup_kw: tuple[float, ...] = ()
    injection_kw: tuple[float, ...] = ()
    regeneration_kw: tuple[float, ...] = ()
    fluid_c: tuple[float, ...] = ()
    room_c: tuple[float, ...] = ()


class Proposal(Message):
    """One controller's wish. Each has its own topic, `proposal/<controller>`."""

    topic = "proposal"

    setpoints: Setpoints | None = None  # None if it failed, or never answered
    reason: str = ""  # one plain sentence
    ground_value_per_kwh: float | None = None  # what a kWh left in the ground is worth
    plan: Plan | None = None


class Command(Message):
    """The arbiter's decision for the tick that begins now."""

    topic = "command"

    controller: str = "thermostats"  # who is really in control
    setpoints: Setpoints | None = None
    reason: str = ""
    expires: AwareDatetime | None = None
