"""Chooses between ground and outdoor air for a dual-source heat pump, after Bordignon et al. (2021)."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from bus.component import Inbox, State
from bus.messages.control import Setpoints
from bus.messages.equipment import HeatPumpEstimate
from bus.messages.feeds import Weather
from bus.messages.measurements import Readings
from components.controllers.contract import Controller, Decision, lacking_handles
from components.plant import Plant
from components.settings import Settings

_AIR, _GROUND = Setpoints(source="air"), Setpoints(source="ground")
_WORTH_A_SWITCH = 1.02


class SourceSwitchSettings(Settings):
    rule: Literal["temperature", "cop"] = Field(
        "temperature", description="By the two switching temperatures, or by the better predicted COP"
    )
    heating_switch_c: float = Field(6, ge=-40, le=50, description="In heating, air is used when it is warmer than this")
    cooling_switch_c: float = Field(
        17, ge=-40, le=50, description="In cooling, air is used when it is colder than this"
    )
    dead_band_k: float = Field(0, ge=0, le=10, description="The whole band around each; for short ticks, give about 1")


class SourceSwitch(Controller[SourceSwitchSettings]):
    settings_type = SourceSwitchSettings
    reads = (Readings,)

    def __init__(self, plant: Plant, settings: SourceSwitchSettings) -> None:
        super().__init__(plant, settings)
        self.may_read = (Weather, HeatPumpEstimate) if settings.rule == "cop" else (Weather,)
        self._cooling = self._on_air = False

    @classmethod
    def missing_parts(cls, plant: Plant) -> list[str]:
        missing = super().missing_parts(plant) + ([] if plant.air_source else ["an [air_source]"])
        return missing or lacking_handles(plant, "source")

    def decide(self, now: datetime, inbox: Inbox) -> Decision:
        readings = inbox[Readings]
        self._follow_mode(readings)
        estimate = inbox.get(HeatPumpEstimate) if self.settings.rule == "cop" else None
        why = (self._by_cop(estimate) if estimate else None) or self._by_temperature(readings, inbox.get(Weather))
        use = f"{'Cooling' if self._cooling else 'Heating'} uses the {'air' if self._on_air else 'ground'}"
        return Decision(_AIR if self._on_air else _GROUND, f"{use}, as {why}.")

    def _follow_mode(self, readings: Readings) -> None:
        """The mode is the one in which the plant last worked."""
        heat_kw = (readings.heating_kw or 0.0) + (readings.heat_pump_heat_kw or 0.0)
        cold_kw = (readings.cooling_kw or 0.0) + (readings.heat_pump_cooling_kw or 0.0)
        if heat_kw != cold_kw:
            self._cooling = self.plant.reversible and cold_kw > heat_kw

    def _by_temperature(self, readings: Readings, weather: Weather | None) -> str:
        outdoor_c = readings.outdoor_c
        if outdoor_c is None and weather is not None and not weather.stale:
            outdoor_c = weather.outdoor_c
        if outdoor_c is None:
            self._on_air = False
            return "the outdoor temperature is not known"
        switch_c = self.settings.cooling_switch_c if self._cooling else self.settings.heating_switch_c
        better_k = switch_c - outdoor_c if self._cooling else outdoor_c - switch_c
        self._on_air = better_k > self.settings.dead_band_k / (-2 if self._on_air else 2)
        return f"it is {outdoor_c:.1f} °C outside and the switch is at {switch_c:g} °C"

    def _by_cop(self, estimate: HeatPumpEstimate) -> str | None:
        """Counts the fan against the air, and the brine pump against the ground. None without an estimate."""
        ground, air = (estimate.eer, estimate.air_eer) if self._cooling else (estimate.cop, estimate.air_cop)
        heat_pump, coil, capacity_kw = self.plant.heat_pump, self.plant.air_source, estimate.capacity_kw
        if not (ground and air and capacity_kw and heat_pump and coil):
            return None
        ground = 1 / (1 / ground + heat_pump.brine_pump_kw / capacity_kw)
        air = 1 / (1 / air + coil.fan_kw / capacity_kw)
        self._on_air = air * _WORTH_A_SWITCH > ground if self._on_air else air > ground * _WORTH_A_SWITCH
        return f"the COP with pump or fan would be {ground:.2f} on the ground and {air:.2f} on air"

    def save(self) -> State:
        return {"cooling": self._cooling, "on_air": self._on_air}

    def load(self, state: State) -> None:
        self._cooling, self._on_air = state["cooling"], state["on_air"]
