"""The `[building]` and `[hot_water]` tables. Hours are by the site's clock."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from components.plant.part import Part
from components.settings import NonNegative, Settings
from components.tables.settings import Column, LogSettings

Monthly = Annotated[tuple[NonNegative, ...], Field(min_length=12, max_length=12)]
BAND_K = 2.0
_MORNING_AND_EVENING = (0, 0, 0, 0, 0, 0, 4, 14, 9, 4, 3, 3, 4, 3, 2, 2, 3, 5, 8, 11, 12, 9, 3, 1)


class Occupancy(Settings):
    from_hour: int = Field(7, ge=0, le=23, description="The first occupied hour")
    to_hour: int = Field(23, ge=1, le=24, description="The end of the last")
    weekends: bool = Field(True, description="False leaves Saturday and Sunday unoccupied")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.from_hour >= self.to_hour:
            raise ValueError("`to_hour` must come after `from_hour`")
        return self


class HeatingCurve(Settings):
    """The supply temperature: a straight line between two points, and level beyond them."""

    cold_outdoor_c: float = Field(-26, ge=-60, le=15, description="The design outdoor temperature")
    cold_supply_c: float = Field(40, ge=20, le=90, description="The supply there")
    mild_outdoor_c: float = Field(18, gt=15, le=30, description="Where the curve levels out")
    mild_supply_c: float = Field(30, ge=20, le=90, description="The supply there")
    drop_k: float = Field(7, ge=1, le=40, description="Supply less return")


class Comfort(Settings):
    """The band against which discomfort is counted."""

    min_c: float = Field(21, ge=5, le=28, description="While occupied")
    setback_c: float | None = Field(None, ge=5, le=28, description="While unoccupied; by default the same")
    max_c: float = Field(26, ge=18, le=40, description="Counted only where the plant can cool")
    heated_max_c: float | None = Field(
        None, ge=5, le=40, description="No plan heats the room above this; by default 2 K above `min_c`"
    )

    @property
    def top_c(self) -> float:
        """The top of the band in the heating season."""
        return min(self.min_c + BAND_K, self.max_c) if self.heated_max_c is None else self.heated_max_c

    @property
    def lowest_c(self) -> float:
        """At any hour."""
        return self.setback_c or self.min_c

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.lowest_c <= self.min_c < self.max_c:
            raise ValueError("`setback_c`, `min_c` and `max_c` must rise in that order")
        if self.top_c <= self.min_c:
            raise ValueError("`heated_max_c` must lie above `min_c`")
        return self


class Zone(Settings):
    """Two heat capacities: the room, which loses heat to the outdoors, and the floor or other mass behind it."""

    loss_kw_per_k: float = Field(gt=0, le=1e4, description="Envelope and ventilation")
    room_kwh_per_k: float = Field(gt=0, le=1e6, description="Air, furniture and the surfaces that follow them")
    floor_kwh_per_k: float = Field(gt=0, le=1e6, description="The floor slab, or the heavy mass")
    floor_kw_per_k: float = Field(gt=0, le=1e5, description="Between floor and room")
    emitter: Literal["floor", "air"] = Field("floor", description="Where heat enters: `air` for radiators and fans too")
    emitter_kw: float = Field(
        gt=0,
        le=1e5,
        description="The most that it takes from a tank at the design supply, or a [heating_loop]'s rating",
    )
    max_floor_c: float = Field(29, ge=22, le=45, description="Floor heating stops here")
    solar_aperture_m2: float = Field(0, ge=0, description="Solar gain over global horizontal irradiance")
    gains_kw: float = Field(0, ge=0, description="Internal gains at all hours")
    occupied_gains_kw: float = Field(0, ge=0, description="Further gains while occupied")
    airing_c: float = Field(26, ge=20, le=60, description="Above this, windows are opened if it is cooler outside")
    heating_c: float = Field(21.5, ge=5, le=28, description="The room thermostat in heating")
    setback_k: float = Field(0, ge=0, le=15, description="It is this much lower while unoccupied")
    cooling_c: float = Field(25, ge=18, le=40, description="The room thermostat in cooling")
    dead_band_k: float = Field(1, gt=0, le=6, description="The thermostat's whole band, centred on the setpoint")
    valves: Literal["on-off", "proportional"] = Field(
        "on-off", description="Behind a tank: proportional ones open evenly as the room falls through that band"
    )
    comfort: Comfort = Field(default_factory=Comfort, description="The comfort band")

    @model_validator(mode="after")
    def _heating_and_cooling_apart(self) -> Self:
        if self.cooling_c - self.heating_c < self.dead_band_k:
            raise ValueError("heating and cooling would fight; put `cooling_c` at least a dead band above `heating_c`")
        return self


class Signature(Settings):
    """A demand that grows in a straight line as the outdoor temperature passes `balance_c`."""

    kw_per_k: float = Field(ge=0, le=1e4, description="The slope, while unoccupied")
    balance_c: float = Field(ge=-10, le=35, description="Heating begins below this, cooling above")
    base_kw: float = Field(0, ge=0, description="The part that holds in any weather")
    occupied_factor: float = Field(1, ge=0, le=50, description="Multiplies the slope while occupied")
    monthly_kwh: Monthly | None = Field(None, description="Twelve totals from January, to which each month is scaled")


class Demand(Settings):
    """Heat and cold that the plant must deliver, from signatures or from a file."""

    heating: Signature | None = Field(None, description="Space heating")
    cooling: Signature | None = Field(None, description="Space cooling")
    file: Path | None = Field(None, description="A table of demands over time; each holds until the next row's time")
    heating_column: Column | None = Field(None, description="Its heading in the file, or its number from 1")
    cooling_column: Column | None = Field(None, description="Its heading in the file, or its number from 1")
    unit: str | None = Field(None, description="Of power, or of each row's energy; by default the one the file states")
    format: LogSettings = Field(default_factory=LogSettings, description="What the file leaves open, as in [log]")
    repeat: date | None = Field(None, description="The year from this date repeats; by default the file's first year")
    max_gap_hours: float = Field(24, ge=0, le=744, description="The longest gap in the file that is bridged")

    @property
    def has_cooling(self) -> bool:
        return self.cooling is not None or self.cooling_column is not None

    @model_validator(mode="after")
    def _one_origin_each(self) -> Self:
        if (self.file is None) != (self.heating_column is None and self.cooling_column is None):
            raise ValueError("a `file` goes together with `heating_column`, `cooling_column` or both")
        if (self.heating and self.heating_column) or (self.cooling and self.cooling_column):
            raise ValueError("a demand comes from a signature or from a column, not from both; remove one")
        if not (self.heating or self.cooling or self.file):
            raise ValueError("give a `heating` or `cooling` signature, or a `file`")
        return self


class Building(Part):
    zone: Zone | None = Field(None, description="A thermal model, with a room temperature and comfort figures")
    demand: Demand | None = Field(None, description="Or a demand that must be met as it comes")
    floor_area_m2: float | None = Field(None, gt=0, description="For figures by the square metre")
    occupancy: Occupancy = Field(default_factory=Occupancy, description="When the building is in use")
    heating_curve: HeatingCurve = Field(default_factory=HeatingCurve, description="The heating water")
    cooling_supply_c: float = Field(12, ge=4, le=25, description="Warmer chilled water cannot meet the whole demand")
    cooling_rise_k: float = Field(5, ge=1, le=15, description="Return less supply of the chilled water")
    pump_kw: float = Field(0, ge=0, description="Electric power while heat or cold is delivered")

    @model_validator(mode="after")
    def _zone_or_demand(self) -> Self:
        if (self.zone is None) == (self.demand is None):
            raise ValueError("give exactly one of `zone` and `demand`")
        return self


class HotWater(Part):
    """Domestic hot water, drawn from the top of the tank."""

    daily_kwh: float = Field(gt=0, le=1e6, description="The mean use")
    temperature_c: float = Field(50, ge=35, le=70, description="What a cooler tank lacks of this is unmet heat")
    cold_c: float = Field(8, ge=1, le=30, description="Mains water")
    profile: tuple[NonNegative, ...] = Field(
        _MORNING_AND_EVENING, min_length=24, max_length=24, description="Relative use in each hour from midnight"
    )

    @model_validator(mode="after")
    def _some_use(self) -> Self:
        if not any(self.profile):
            raise ValueError("`profile` is all zero; give at least one hour some use")
        return self
