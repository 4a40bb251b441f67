"""The `[recording]` table."""

from pydantic import Field

from components.settings import Settings


class RecordingSettings(Settings):
    keep_days: float | None = Field(
        None, ge=0, description="Older ticks are deleted, and only their daily figures stay; by default all are kept"
    )
