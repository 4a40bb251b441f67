"""The `[forecaster]` table."""

from pydantic import Field

from components.settings import Settings


class ForecasterSettings(Settings):
    """The first guesses serve until there is history. Those left out come from the plant's description."""

    heating_kw_per_k: float | None = Field(None, ge=0, description="First guess of the heating signature's slope")
    heating_below_c: float | None = Field(None, ge=-10, le=30, description="First guess of where heating begins")
    cooling_kw_per_k: float | None = Field(None, ge=0, description="First guess of the cooling signature's slope")
    cooling_above_c: float | None = Field(None, ge=-10, le=40, description="First guess of where cooling begins")
    hot_water_kw: float | None = Field(None, ge=0, description="First guess of the mean need for hot water")
    learn: bool = Field(True, description="Learn from the meters; otherwise the first guesses stand")
    memory_days: float = Field(365, ge=7, le=3650, description="Older days count for less, by a factor e in this time")
    scale: float = Field(1, gt=0, le=10, description="Multiplies every published need, to study a biased forecast")
    issue_hours: int = Field(24, ge=1, le=24, description="Hours between forecasts; new weather can bring one sooner")
