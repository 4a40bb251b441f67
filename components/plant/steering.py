"""The `[steering]` table: the rules under which the plant's handles may be used."""

from typing import Annotated

from pydantic import Field

from components.settings import Settings

Hour = Annotated[int, Field(ge=0, le=23)]


class Steering(Settings):
    """A block is `sg_ready = "blocked"`, `heat_pump_enabled = false`, or a limit of 0."""

    changes_per_day: int = Field(
        12, ge=2, le=10_000, description="The most for each handle in any 24 hours; settings often live in flash memory"
    )
    longest_block_hours: float = Field(3, ge=0, le=24, description="A block lasts no longer, the grid's hours included")
    rest_hours: float = Field(1, ge=0, le=24, description="The least time between two blocks")
    grid_blocked_hours: tuple[Hour, ...] = Field(
        (), max_length=20, description="Hours of the day in which the grid operator blocks compressor and heater"
    )
    max_offset_k: float = Field(8, gt=0, le=25, description="The largest `curve_offset_k`, up or down")
    offset_step_k: float = Field(0.5, ge=0.1, le=5, description="The steps in which the plant takes that offset")
    boost_supply_k: float = Field(5, ge=0, le=25, description="What an SG-Ready boost adds to heating curve or tank")
    boost_hot_water_k: float = Field(0, ge=0, le=25, description="What it adds to the cylinder's temperatures")
    boost_room_k: float = Field(1, ge=0, le=5, description="What it adds to the room thermostat, where there is one")
