"""The `[recording]` table."""

from pydantic import Field

from components.settings import Settings


class RecordingSettings(Settings):
    keep_days: float | None = Field(
        None, ge=0, description="Of older ticks only daily figures stay; by default two years live, and else all"
    )
