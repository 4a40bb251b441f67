"""The tables of the plant's other sources of heat and cold, and of its investment."""

from typing import Literal

from pydantic import Field

from components.plant.part import Beside, Icon, Part
from components.settings import Month, Settings

_BACKUPS: dict[str, tuple[str, Icon]] = {
    "electric": ("Electric heater", "heater"),
    "district": ("District heat", "exchanger"),
    "boiler": ("Boiler", "boiler"),
}


class Backup(Part):
    kind: Literal["electric", "district", "boiler"] = Field("electric", description="What it runs on")
    capacity_kw: float = Field(gt=0, le=1e5, description="Heat delivered")
    efficiency: float = Field(1, ge=0.3, le=1.1, description="Heat delivered over energy bought")
    modulating: bool = Field(False, description="False for one that is either on or off")
    steps: int = Field(1, ge=1, le=20, description="Equal steps in which a [heating_loop] switches it")
    offset_k: float = Field(
        1.5, ge=0, le=40, description="The second source's setpoint lies this far below the first's"
    )
    dead_band_k: float = Field(1, gt=0, le=20, description="Its thermostat's whole band, if it does not modulate")

    @property
    def title(self) -> str:
        return _BACKUPS[self.kind][0]

    @property
    def beside(self) -> Beside:
        return Beside("tank", _BACKUPS[self.kind][1], "backup_heat_kw")

    @property
    def size(self) -> tuple[float, str]:
        return self.capacity_kw, "kW"


class Solar(Part):
    """Collectors that heat the bottom of the tank. The efficiency curve is that of ISO 9806."""

    label = "Solar collectors"
    drawn = Beside("tank", "sun", "solar_heat_kw")

    area_m2: float = Field(gt=0, le=1e5, description="Aperture")
    tilt_deg: float = Field(45, ge=0, le=90, description="From the horizontal")
    azimuth_deg: float = Field(180, ge=0, le=360, description="Clockwise from north")
    optical_efficiency: float = Field(0.75, gt=0, le=1, description="With no heat loss")
    loss_w_per_m2k: float = Field(3.5, ge=0, le=30, description="First-order loss, pipes included")
    loss_w_per_m2k2: float = Field(0.015, ge=0, le=0.2, description="Second-order loss")
    approach_k: float = Field(8, ge=0, le=30, description="Collector fluid above the bottom of the tank")
    pump_kw: float = Field(0, ge=0, description="Electric power while it collects")

    @property
    def size(self) -> tuple[float, str]:
        return self.area_m2, "m²"


class BrineHeater(Part):
    """An electric element between the evaporator and the ground. It runs only on command."""

    label = "Brine heater"
    drawn = Beside("ground", "heater", "injection_kw")

    capacity_kw: float = Field(gt=0, le=1e5, description="Heat, and electric power")
    interlock: bool = Field(True, description="Holds it off while the backup runs")


class Regenerator(Part):
    """A counter-flow exchanger between the brine and a source at a fixed temperature. It runs only on command."""

    label = "Regenerator"
    drawn = Beside("ground", "exchanger", "regeneration_kw")

    source_c: float = Field(16, ge=0, le=60, description="The source's temperature")
    months: tuple[Month, ...] = Field((6, 7, 8), min_length=1, description="When the source is there")
    conductance_kw_per_k: float = Field(gt=0, le=1e5, description="The exchanger's UA")
    flow_kg_per_s: float = Field(gt=0, le=1e4, description="Water from the source at full signal")
    pump_kw: float = Field(ge=0, description="Electric power at full signal")


class FreeCooling(Part):
    """An exchanger that cools the building with brine from the ground, ahead of the evaporator."""

    label = "Free cooling"
    drawn = Beside("ground", "exchanger", "free_cooling_kw", cools=True)

    effectiveness: float = Field(0.7, gt=0, le=1, description="Of the exchanger")


class Chiller(Part):
    """An air-cooled chiller, the last source of cold."""

    label = "Chiller"
    drawn = Beside("heat_pump", "fan", "chiller_cooling_kw", cools=True)

    capacity_kw: float = Field(gt=0, le=1e5, description="Cooling")
    eer: float = Field(3, gt=0.5, le=15, description="Cooling over electric power")


class Investment(Settings):
    """For life-cycle costs, in the tariff's currency. The defaults are those of Bordignon et al. (2021)."""

    borehole_per_m: float = Field(50, ge=0, description="Drilled and fitted")
    tank_per_m3: float = Field(890.77, ge=0, description="The part of a tank's price that grows with its volume")
    tank_fixed: float = Field(636.58, ge=0, description="The part that does not")
    air_source: float = Field(0, ge=0, description="The outdoor coil, where there is one")
    other: float = Field(0, ge=0, description="All else")
    years: int = Field(20, ge=1, le=100, description="The plant's life")
    inflation_percent: float = Field(1, ge=-10, le=50, description="Yearly rise of running costs")
    discount_percent: float = Field(3, ge=-10, le=50, description="Yearly discount rate")
