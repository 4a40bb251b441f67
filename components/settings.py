"""The base of every table in a site file."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict


def _not_a_fraction(percent: float) -> float:
    if 0 < percent < 1:
        raise ValueError(f"{percent:g} looks like a fraction; as a percentage it is {100 * percent:g}")
    return percent


Percent = Annotated[float, AfterValidator(_not_a_fraction)]


class Settings(BaseModel):
    """Immutable, and closed to unknown keys. Each field's description goes into the manual and into `init`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
