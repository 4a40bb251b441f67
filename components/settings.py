"""The base of every table in a site file."""

from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, ConfigDict, Field


def _not_a_fraction(percent: float) -> float:
    if 0 < percent < 1:
        raise ValueError(f"{percent:g} looks like a fraction; as a percentage it is {100 * percent:g}")
    return percent


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; give a name such as Europe/Helsinki or UTC") from None
    return name


Month = Annotated[int, Field(ge=1, le=12)]
NonNegative = Annotated[float, Field(ge=0)]
Percent = Annotated[float, AfterValidator(_not_a_fraction)]
TimeZone = Annotated[str, AfterValidator(_known_zone)]


class Settings(BaseModel):
    """Immutable, and closed to unknown keys. Each field's description goes into the manual and into `init`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
