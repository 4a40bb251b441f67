"""What the plant's sensors make of a tick: only those that it has, and all but the billed meters with noise."""

import numpy as np

from components.plant import Plant
from components.signals.catalogue import fitted_sensors
from components.simulator.conditions import BLOCK_TICKS
from components.simulator.settings import SimulatorSettings
from components.simulator.variables import Flows, Summary

NOISE_STREAM = 103
BILLED = ("electricity_kw", "backup_heat_kw")
COUNTED = ("ground_pump_fraction", "heat_pump_run_fraction", "heat_pump_starts", "air_source_fraction")
CALCULATED = ("supply_target_c", "degree_minutes", "diverter_fraction")  # by the plant's own control


class SimulatedSensors:
    def __init__(self, plant: Plant, settings: SimulatorSettings, inner_steps: int) -> None:
        self._seed, self._inner_steps = settings.seed, inner_steps
        self._flow_kg_per_s = plant.borefield.nominal_flow_kg_per_s
        fitted = fitted_sensors(plant)
        self._names = [name for name in self._exact(Flows(), Summary()) if name in fitted]
        noisy = ~np.isin(self._names, BILLED + COUNTED + CALCULATED)
        thermometers = noisy & np.array([name.endswith("_c") for name in self._names])
        meters = noisy & ~thermometers
        self._sigma_k, self._sigma_share = settings.temperature_noise_k * thermometers, settings.meter_noise * meters
        self.draw_noise(0)

    def draw_noise(self, block: int) -> None:
        """Seeded by the block's number, so that a restart needs no generator's state."""
        normal = np.random.default_rng([self._seed, NOISE_STREAM, block]).standard_normal(
            (BLOCK_TICKS, len(self._names))
        )
        self._gains, self._offsets = np.maximum(1 + self._sigma_share * normal, 0), self._sigma_k * normal

    def read(self, row: int, mean: Flows, end: Summary) -> dict[str, float]:
        exact = self._exact(mean, end)
        noisy = zip(self._names, self._gains[row].tolist(), self._offsets[row].tolist(), strict=True)
        return {name: exact[name] * gain + offset for name, gain, offset in noisy}

    def _exact(self, mean: Flows, end: Summary) -> dict[str, float]:
        """The order decides which noise each sensor gets, so a new one goes at the end."""
        pumped, ran = mean.ground_pump_fraction, mean.heat_pump_run_fraction
        return {
            "outdoor_c": end.outdoor_c,
            "irradiance_w_per_m2": end.irradiance_w_per_m2,
            "electricity_kw": mean.electricity_kw,
            "source_electricity_kw": mean.source_electricity_kw + mean.regeneration_electricity_kw,
            "distribution_electricity_kw": mean.distribution_electricity_kw,
            "ground_inlet_c": mean.ground_inlet_c / pumped if pumped else end.standing_brine_c,
            "ground_outlet_c": mean.ground_outlet_c / pumped if pumped else end.standing_brine_c,
            "ground_heat_kw": mean.ground_injected_kw - mean.ground_extracted_kw,
            "ground_flow_kg_per_s": pumped * self._flow_kg_per_s,
            "ground_pump_fraction": pumped,
            "heat_pump_heat_kw": mean.heat_pump_heat_kw,
            "heat_pump_electricity_kw": mean.heat_pump_heating_electricity_kw + mean.heat_pump_cooling_electricity_kw,
            "heat_pump_run_fraction": ran,
            "heat_pump_starts": round(mean.heat_pump_starts * self._inner_steps),
            "evaporator_inlet_c": mean.evaporator_inlet_c / ran if ran else end.standing_brine_c,
            "evaporator_outlet_c": mean.evaporator_outlet_c / ran if ran else end.standing_brine_c,
            "condenser_inlet_c": mean.condenser_inlet_c / ran if ran else end.standing_water_c,
            "condenser_outlet_c": mean.condenser_outlet_c / ran if ran else end.standing_water_c,
            "heat_pump_cooling_kw": mean.heat_pump_cooling_kw,
            "air_source_fraction": mean.air_run_fraction / ran if ran else 0.0,
            "tank_top_c": end.tank_top_c,
            "tank_middle_c": end.tank_middle_c,
            "tank_bottom_c": end.tank_bottom_c,
            "cold_tank_c": end.cold_tank_c,
            "room_c": end.room_c,
            "floor_c": end.floor_c,
            "heating_kw": mean.heating_kw,
            "cooling_kw": mean.cooling_kw,
            "hot_water_kw": mean.hot_water_kw,
            "backup_heat_kw": mean.backup_heat_kw,
            "injection_kw": mean.injection_kw,
            "regeneration_kw": mean.regeneration_kw,
            "solar_heat_kw": mean.solar_heat_kw,
            "supply_c": mean.supply_c,
            "return_c": mean.return_c,
            "supply_target_c": mean.supply_target_c,
            "degree_minutes": end.degree_minutes,
            "cylinder_c": end.cylinder_c,
            "cylinder_top_c": end.cylinder_top_c,
            "diverter_fraction": mean.diverter_fraction,
        }
