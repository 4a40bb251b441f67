"""The `[simulator]` table."""

from datetime import date
from typing import Any

from pydantic import Field

from components.settings import Settings


class SimulatorSettings(Settings):
    start: date = Field(date(2023, 1, 1), description="The first day of a run that names none")
    seed: int = Field(1, ge=0, description="Seeds the sensor noise and the variation of the loads")
    inner_step_s: float = Field(60, ge=1, le=120, description="The longest step of the plant's own loop")
    temperature_noise_k: float = Field(0.05, ge=0, le=5, description="Standard deviation of each thermometer")
    meter_noise: float = Field(0.01, ge=0, le=0.2, description="The same, as a share, of each meter that is not billed")
    load_variation: float = Field(
        0.05, ge=0, le=1, description="Hourly scatter, as a share, of internal gains and of demands from a signature"
    )
    hot_water_variation: float = Field(0.3, ge=0, le=1, description="The same of hot water use")
    truth: dict[str, Any] = Field(
        default_factory=dict,
        description="Site keys, as for `--set`, in which the simulated plant differs from the twin",
    )
