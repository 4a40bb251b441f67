"""What every live service is told."""

from pydantic import Field

from components.settings import Settings


class ServiceSettings(Settings):
    url: str | None = Field(
        None, pattern=r"^https?://[^\s/?#@]+(/[^\s?#]*)?$", description="Replaces the service's own base address"
    )
    topic: str | None = Field(None, min_length=1, description='The topic to listen to, for the service "mqtt"')
    broker: str | None = Field(None, description="The broker of that topic, as mqtt[s]://host:port")
    refresh_minutes: float = Field(60, gt=0, le=1440, description="How often the service is asked")
    stale_after_hours: float = Field(6, gt=0, le=168, description="An older answer is still used, but marked stale")
    timeout_s: float = Field(20, gt=0, le=300, description="The longest wait for one reply")
