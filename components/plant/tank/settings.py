"""The `[tank]` and `[cold_tank]` tables."""

from typing import Self

from pydantic import Field, model_validator

from components.plant.part import Part

MOST_LAYERS = 32


class Vessel(Part):
    layers: int = Field(8, ge=1, le=MOST_LAYERS, description="Layers of equal volume")
    height_m: float | None = Field(None, gt=0, le=50, description="By default 2.5 times the diameter")
    loss_w_per_m2k: float = Field(0.6, ge=0, le=20, description="Through the insulation, fittings included")
    ambient_c: float = Field(20, ge=-10, le=40, description="The plant room")


class Buffer(Vessel):
    dead_band_k: float = Field(5, gt=0, le=30, description="The thermostat's whole band, centred on the setpoint")


class Tank(Buffer):
    """The hot tank. Heights are shares: 0 is the bottom and 1 the top, where hot water leaves."""

    volume_l: float = Field(ge=20, le=1e7, description="Water content")
    setpoint_c: float | None = Field(None, ge=20, le=90, description="Without it, the heating curve plus `margin_k`")
    margin_k: float = Field(2, ge=0, le=20, description="Above the heating curve")
    min_useful_c: float = Field(35, ge=10, le=80, description="Heat below this temperature does not count as usable")
    max_c: float = Field(90, ge=30, le=98, description="No source heats it further")
    sensor_height: float = Field(0.55, ge=0, le=1, description="The thermostat, which is also the middle sensor")
    heat_pump_height: float = Field(0, ge=0, le=1, description="The heat pump heats the water above this")
    backup_height: float = Field(0.55, ge=0, le=1, description="The backup heats the water above this")
    heating_height: float = Field(1, ge=0, le=1, description="Where water leaves for space heating")

    @model_validator(mode="after")
    def _thermostat_can_be_met(self) -> Self:
        if self.heat_pump_height > self.sensor_height:
            raise ValueError("heat rises: put `heat_pump_height` at or below `sensor_height`")
        if self.setpoint_c is not None and self.setpoint_c > self.max_c:
            raise ValueError("`setpoint_c` lies above `max_c`; lower it")
        return self


class ColdTank(Buffer):
    volume_l: float | None = Field(None, ge=20, le=1e7, description="Without it, the [tank]'s vessel serves for both")
    setpoint_c: float = Field(8, ge=3, le=22, description="At the bottom, where chilled water leaves")
