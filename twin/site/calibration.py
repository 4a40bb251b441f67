"""The `[calibration]` table of a site file."""

from typing import Self

from pydantic import Field, model_validator

from components.settings import Settings


class FittedValue(Settings):
    """What a calibration found out about one value."""

    key: str = Field(description="The value's key, as for --set")
    low: float = Field(description="Lower end of the 90 % interval")
    high: float = Field(description="Upper end of the 90 % interval")
    correlations: tuple[float, ...] = Field((), description="Of its error with that of each fitted value, in order")

    @model_validator(mode="after")
    def _is_an_interval(self) -> Self:
        if self.low > self.high:
            raise ValueError("low must not exceed high")
        if any(abs(correlation) > 1 for correlation in self.correlations):
            raise ValueError("correlations must lie between -1 and 1")
        return self


class CalibrationSettings(Settings):
    """What `calibrate` may change, and what it found."""

    fit: tuple[str, ...] | None = Field(
        None, min_length=1, description="The keys to fit, as for --set; if absent, all that the log can determine"
    )
    fitted: tuple[FittedValue, ...] = Field((), description="Written by calibrate; outlook draws its band from these")
