"""The `[weather]` table."""

from datetime import date
from pathlib import Path
from typing import Literal

from pydantic import Field

from components.feeds.providers.registry import WeatherService
from components.feeds.services.settings import ServiceSettings
from components.settings import Settings
from components.tables.settings import WeatherFileSettings


class Climate(Settings):
    """The synthetic climate that stands in when there are no files. The defaults resemble Helsinki."""

    mean_c: float = Field(5.5, ge=-30, le=35, description="Yearly mean of the outdoor temperature")
    seasonal_amplitude_k: float = Field(11.5, ge=0, le=35, description="Half of warmest month less coldest month")
    daily_amplitude_k: float = Field(3.0, ge=0, le=15, description="Half of the mean daily range")
    spell_sigma_k: float = Field(3.5, ge=0, le=10, description="Standard deviation of warm and cold spells")
    clearness: float = Field(
        0.44, ge=0.2, le=0.75, description="Mean share of the extraterrestrial irradiance that arrives"
    )


class WeatherSettings(ServiceSettings, WeatherFileSettings):
    files: tuple[Path, ...] = Field((), description="One EPW year, or dated tables; without any, a synthetic climate")
    repeat: date | None = Field(None, description="The year from this date fills all that the files do not cover")
    max_gap_hours: float = Field(24, ge=0, le=744, description="The longest gap in the files that is bridged")
    synthetic: Climate = Field(default_factory=Climate, description="The synthetic climate")
    seed: int = Field(1, ge=0, description="Seeds the synthetic climate and the forecast errors")
    forecast: Literal["realistic", "perfect"] = Field("realistic", description="`perfect` publishes the future itself")
    issue_hours: int = Field(12, ge=1, le=24, description="Hours between forecasts, in simulations and replays")
    hourly_hours: int = Field(
        168, ge=12, le=168, description="A realistic forecast has only daily highs and lows beyond this lead time"
    )
    forecast_files: tuple[Path, ...] = Field((), description="Saved forecasts, or folders of them, to publish instead")
    missing_issues: Literal["hold", "interpolate"] = Field(
        "hold", description="`interpolate` also uses the next saved forecast, and so is marked as knowing the future"
    )
    service: Literal[WeatherService, "mqtt"] | None = Field(None, description="The source in a live run")
