"""What the plant's sensors make of a tick: only those that it has, and all but the billed meters with noise."""

from collections.abc import Mapping

import numpy as np

from components.plant import Plant
from components.quantities import Array
from components.signals.catalogue import fitted_sensors
from components.simulator.conditions import BLOCK_TICKS
from components.simulator.settings import SimulatorSettings

NOISE_STREAM = 103
BILLED = ("electricity_kw", "backup_heat_kw")
COUNTED = ("ground_pump_fraction", "heat_pump_run_fraction", "heat_pump_starts", "air_source_fraction")
CALCULATED = ("supply_target_c", "degree_minutes", "diverter_fraction")  # by the plant's own control


class SimulatedSensors:
    def __init__(self, plant: Plant, settings: SimulatorSettings, places: Mapping[str, int]) -> None:
        """`places` says where each of the `Signals` is in an `Outcome`."""
        self._seed = settings.seed
        fitted = fitted_sensors(plant)
        self.names = [name for name in places if name in fitted]
        self._places = np.array([places[name] for name in self.names])
        noisy = ~np.isin(self.names, BILLED + COUNTED + CALCULATED)
        thermometers = noisy & np.array([name.endswith("_c") for name in self.names])
        meters = noisy & ~thermometers
        self._sigma_k, self._sigma_share = settings.temperature_noise_k * thermometers, settings.meter_noise * meters
        self.draw_noise(0)

    def draw_noise(self, block: int) -> None:
        """Seeded by the block's number, so that a restart needs no generator's state."""
        normal = np.random.default_rng([self._seed, NOISE_STREAM, block]).standard_normal(
            (BLOCK_TICKS, len(self.names))
        )
        self._gains, self._offsets = np.maximum(1 + self._sigma_share * normal, 0), self._sigma_k * normal

    def read(self, row: int, outcome: Array) -> list[float]:
        """A value for each of `names`, from an `Outcome` as a vector."""
        noisy: list[float] = (outcome[self._places] * self._gains[row] + self._offsets[row]).tolist()
        return noisy
