"""The plant as the twin believes it to be: a borefield, and any sensible set of further parts."""

from collections.abc import Iterator
from typing import Self

from pydantic import Field, field_validator, model_validator

from bus.messages.control import HANDLES
from components.base.location import Location
from components.borefield.settings import Borefield
from components.plant.building.settings import Building, HotWater, Zone
from components.plant.heat_pump.settings import AirSource, HeatPump
from components.plant.household import Household, Photovoltaics
from components.plant.hydronics.settings import Cylinder, HeatingLoop
from components.plant.part import Part
from components.plant.sources import Backup, BrineHeater, Chiller, FreeCooling, Investment, Regenerator, Solar
from components.plant.steering import Steering
from components.plant.tank.settings import ColdTank, Tank
from components.plant.tariff.settings import Tariff
from components.settings import Settings, TimeZone


class Plant(Settings):
    """The physical plant of a site file: a borefield and its optional parts. A part that it lacks is None."""

    name: str = Field(description="Names the site in topics and results: letters, digits, - and _")
    timezone: TimeZone = Field("UTC", description="The site's clock, such as Europe/Helsinki")
    step_minutes: float = Field(15, ge=0.001, le=1440, description="The length of a tick; it may be a fraction")
    location: Location = Field(default_factory=Location, description="Where the plant stands")
    borefield: Borefield = Field(description="The boreholes and the ground")
    tariff: Tariff = Field(default_factory=Tariff, description="What energy costs")
    investment: Investment = Field(default_factory=Investment, description="What the plant costs to build")
    handles: tuple[str, ...] | None = Field(
        None, description="The setpoints that the plant obeys; by default those of [outputs], or else all"
    )
    steering: Steering = Field(default_factory=Steering, description="The rules for using those handles")

    heat_pump: HeatPump | None = Field(None, description="The heat pump, or several taken as one")
    air_source: AirSource | None = Field(None, description="An outdoor coil as its second source")
    tank: Tank | None = Field(None, description="A hot tank between the sources and the building")
    cold_tank: ColdTank | None = Field(None, description="A tank of chilled water")
    heating_loop: HeatingLoop | None = Field(None, description="Radiators or a floor, with no tank before them")
    cylinder: Cylinder | None = Field(None, description="A hot water cylinder behind a diverter valve")
    building: Building | None = Field(None, description="What is heated and cooled")
    hot_water: HotWater | None = Field(None, description="Domestic hot water")
    backup: Backup | None = Field(None, description="An electric heater, district heat or a boiler")
    solar: Solar | None = Field(None, description="Solar collectors")
    brine_heater: BrineHeater | None = Field(None, description="An electric heater in the ground loop")
    regenerator: Regenerator | None = Field(None, description="An exchanger that recharges the ground")
    free_cooling: FreeCooling | None = Field(None, description="Cooling straight from the ground")
    chiller: Chiller | None = Field(None, description="An air-cooled chiller")
    household: Household | None = Field(None, description="The other load on the building's meter")
    pv: Photovoltaics | None = Field(None, description="Solar panels on the building's meter")

    @property
    def step_s(self) -> float:
        return self.step_minutes * 60

    @property
    def obeys(self) -> frozenset[str]:
        """The names of the setpoints that the plant obeys. It ignores every other."""
        return frozenset(HANDLES if self.handles is None else self.handles)

    @property
    def zone(self) -> Zone | None:
        """The building's thermal model, if it has one."""
        return self.building.zone if self.building else None

    @property
    def fuelled_backup(self) -> Backup | None:
        """A backup whose energy is bought apart from the electricity: district heat, or a boiler's fuel."""
        return self.backup if self.backup and self.backup.kind != "electric" else None

    @property
    def reversible(self) -> bool:
        return self.heat_pump is not None and self.heat_pump.cooling is not None

    @property
    def can_cool(self) -> bool:
        return self.reversible or self.free_cooling is not None or self.chiller is not None

    @field_validator("name")
    @classmethod
    def _safe_in_a_topic(cls, name: str) -> str:
        if not (name[:1].isalnum() and len(name) <= 64 and name.replace("-", "").replace("_", "").isalnum()):
            raise ValueError("a name has up to 64 letters, digits, - and _, and begins with a letter or digit")
        return name

    @field_validator("handles")
    @classmethod
    def _name_setpoints(cls, handles: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if unknown := [name for name in handles or () if name not in HANDLES]:
            raise ValueError(f"there is no setpoint {unknown[0]!r}; choose among {', '.join(HANDLES)}")
        return handles

    @field_validator("*")
    @classmethod
    def _only_if_installed(cls, value: object) -> object:
        return None if isinstance(value, Part) and not value.installed else value

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        if faults := list(self._faults()):
            raise ValueError("; ".join(faults))
        return self

    def _faults(self) -> Iterator[str]:
        if self.air_source and not self.heat_pump:
            yield "[air_source] needs a [heat_pump] to serve"
        if self.hot_water and not (self.tank or self.cylinder):
            yield "[hot_water] needs a [tank] or a [cylinder] to be drawn from"
        yield from self._loop_faults()
        if self.backup and self.tank and self.tank.backup_height > self.tank.sensor_height:
            yield "heat rises: put `tank.backup_height` at or below `tank.sensor_height`"
        if self.heat_pump and self.heat_pump.heating.equation_fit and self.tank:
            yield "`heat_pump.heating.equation_fit` is for a water-to-air machine, which cannot heat a [tank]"
        if self.solar and not self.tank:
            yield "[solar] needs a [tank] to heat"
        if self.cold_tank and not (self.reversible or self.chiller):
            yield "nothing cools the [cold_tank]: add [heat_pump.cooling] or a [chiller]"
        if self.cold_tank and self.cold_tank.volume_l is None and (self.hot_water or not self.tank):
            yield "[cold_tank] needs its own `volume_l`, unless there is a [tank] without [hot_water] to share"
        if self.building and self.building.demand and self.building.demand.has_cooling and not self.can_cool:
            yield "nothing meets the cooling demand: add [heat_pump.cooling], [free_cooling] or a [chiller]"
        if self.hot_water and self.tank and self.tank.setpoint_c is None:
            yield "[hot_water] needs a fixed `tank.setpoint_c`, since the heating curve is too cool in summer"

    def _loop_faults(self) -> Iterator[str]:
        if self.cylinder and not (self.heating_loop and self.hot_water):
            yield "[cylinder] needs a [heating_loop] to share the heat pump with, and [hot_water] for its use"
        if self.backup and self.backup.steps > 1 and not self.heating_loop:
            yield "`backup.steps` are switched by the degree minutes of a [heating_loop]; remove them, or add one"
        if not self.heating_loop:
            return
        if not (self.heat_pump and self.zone):
            yield "[heating_loop] needs a [heat_pump] and a [building.zone]"
        elif self.reversible or self.heat_pump.heating.equation_fit:
            yield "[heating_loop] needs a water-to-water machine that only heats; cool by [free_cooling] or a [chiller]"
        if self.tank:
            yield "[heating_loop] is for a plant with no [tank]; count a buffer in its pipe in `heating_loop.volume_l`"
