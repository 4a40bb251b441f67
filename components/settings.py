"""The base of every table in a site file."""

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """Immutable, and closed to unknown keys. Each field's description goes into the manual and into `init`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
