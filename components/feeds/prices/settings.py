"""The `[prices]` table."""

from datetime import date
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from components.feeds.providers.registry import PriceService
from components.feeds.services.settings import ServiceSettings
from components.settings import Settings
from components.tables.settings import PriceFileSettings


class Market(Settings):
    """The synthetic day-ahead market that stands in when there are no files."""

    mean_per_mwh: float = Field(60, ge=0, le=1e5, description="Yearly mean of the spot price, without tax")
    daily_swing: float = Field(0.35, ge=0, le=1, description="Peak hours above the day's mean, as a share of it")
    seasonal_swing: float = Field(0.25, ge=-1, le=1, description="January above the yearly mean, as a share of it")
    volatility: float = Field(0.45, ge=0, le=1.5, description="Standard deviation of the logarithm of a day's level")


class PriceSettings(ServiceSettings, PriceFileSettings):
    files: tuple[Path, ...] = Field((), description="Day-ahead prices; without any, a synthetic market")
    includes_vat: bool | None = Field(None, description="The prices hold the tariff's VAT; by default as a file says")
    exchange_rate: float | None = Field(
        None, gt=0, description="The tariff's currency for one unit of the prices' currency"
    )
    repeat: date | None = Field(None, description="The year from this date fills all that the files do not cover")
    max_gap_hours: float = Field(3, ge=0, le=744, description="The longest gap in the files that is bridged")
    synthetic: Market = Field(default_factory=Market, description="The synthetic market")
    seed: int = Field(1, ge=0, description="Seeds the synthetic market")
    forecast: Literal["realistic", "perfect"] = Field("realistic", description="`perfect` publishes the future itself")
    refresh_minutes: float = Field(20, gt=0, le=1440, description="How often the service is asked")
    stale_after_hours: float = Field(3, gt=0, le=168, description="Prices are stale if an auction is this late")
    service: Literal[PriceService, "mqtt"] | None = Field(
        None, description="The source in a live run; ENTSO-E's token is ENTSOE_TOKEN in the environment"
    )

    @model_validator(mode="after")
    def _service_has_area(self) -> Self:
        if self.service not in (None, "mqtt") and not self.area:
            raise ValueError(f'the service "{self.service}" needs an `area`, such as "FI"')
        return self
