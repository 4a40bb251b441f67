"""The `[heating_loop]` and `[cylinder]` tables."""

from typing import Self

from pydantic import Field, model_validator

from components.plant.part import Beside, Part
from components.plant.tank.settings import Vessel


class HeatingLoop(Part):
    """Radiators or a floor straight on the heat pump, which follows the heating curve by degree minutes."""

    label = "Heating loop"

    volume_l: float = Field(200, ge=10, le=1e6, description="Its water, and its steel counted as water")
    rated_excess_k: float = Field(
        15, ge=1, le=70, description="The mean water lies this far above floor or room at `zone.emitter_kw`"
    )
    exponent: float | None = Field(None, ge=1, le=1.6, description="Of the output; 1 for a floor, and else 1.3")
    flow_kg_per_s: float | None = Field(
        None, gt=0, le=1e4, description="By default the flow that gives `heat_pump.rise_k` at B0/W35"
    )
    supply_lag_minutes: float = Field(
        0, ge=0, le=240, description="The supply sensor's time constant, as behind a vessel in the supply line"
    )
    valves_shut_c: float | None = Field(
        None, ge=10, le=35, description="The room at which thermostatic valves have shut; by default they stand open"
    )
    valve_band_k: float = Field(2, ge=0.2, le=10, description="They are fully open at this much below it")
    offset_k: float = Field(0, ge=-20, le=20, description="The plant's own offset of the heating curve")
    room_influence: float = Field(
        0, ge=0, le=10, description="Kelvin more supply for each that the room lies below `zone.heating_c`"
    )
    min_supply_c: float = Field(15, ge=5, le=50, description="The lowest target, whatever the offsets")
    max_supply_c: float = Field(60, ge=25, le=90, description="The highest")
    stop_outdoor_c: float = Field(17, ge=0, le=40, description="No heating while the day's running mean is above this")
    start_degree_minutes: float = Field(-60, ge=-1000, le=-1, description="The compressor starts here, and stops at 0")
    backup_degree_minutes: float = Field(-600, ge=-2900, le=-2, description="The backup's first step starts here")
    backup_step_degree_minutes: float = Field(100, ge=1, le=1000, description="And each further step this much lower")
    backup_below_c: float = Field(5, ge=-40, le=40, description="The backup heats the building only in colder air")
    counts_while_blocked: bool = Field(False, description="True if degree minutes go on falling during a block")

    @property
    def size(self) -> tuple[float, str]:
        return self.volume_l, "L"

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_supply_c >= self.max_supply_c:
            raise ValueError("`min_supply_c` must lie below `max_supply_c`")
        if self.backup_degree_minutes >= self.start_degree_minutes:
            raise ValueError("the backup would start first; put `backup_degree_minutes` below `start_degree_minutes`")
        return self


class Cylinder(Vessel):
    """Holds the hot water. A diverter valve turns the heat pump from the building to a coil in its bottom."""

    label = "Hot water cylinder"
    drawn = Beside("building", "cylinder", "diverter_fraction", temperature="cylinder_c")

    volume_l: float = Field(180, ge=20, le=1e5, description="Water content")
    start_c: float = Field(45, ge=20, le=70, description="Charging starts when its thermostat falls to this")
    stop_c: float = Field(50, ge=25, le=75, description="And stops here")
    sensor_height: float = Field(0.35, ge=0, le=1, description="The thermostat: 0 is the bottom, and 1 the top")
    coil_k: float = Field(7, ge=0, le=25, description="The supply lies this far above the water round the coil")
    priority_minutes: float = Field(
        30, ge=5, le=600, description="Cylinder and building take turns of this length while both call"
    )
    legionella_c: float = Field(60, ge=50, le=80, description="What the heat pump cannot reach of it, the backup does")
    legionella_days: float = Field(14, ge=0, le=90, description="Between two such cycles; 0 for none")

    @property
    def size(self) -> tuple[float, str]:
        return self.volume_l, "L"

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start_c >= self.stop_c:
            raise ValueError("`start_c` must lie below `stop_c`")
        return self
