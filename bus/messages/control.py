"""What controllers propose, and what the plant is told."""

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

    heat_pump_enabled: bool | None = None
    heat_pump_modulation: Fraction | None = None  # of heating capacity; the share of the tick if single-speed
    heat_pump_limit_kw: Kilowatts | None = None
    backup_enabled: bool | None = None
    backup_modulation: Fraction | None = None
    backup_limit_kw: Kilowatts | None = None
    primary: Literal["heat-pump", "backup"] | None = None
    source: Literal["ground", "air"] | None = None
    tank_c: float | None = None
    room_c: float | None = None  # the heating setpoint
    injection_kw: Kilowatts | None = None
    regeneration: Fraction | None = None  # the regeneration pump's signal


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
