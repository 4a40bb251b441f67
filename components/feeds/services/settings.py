"""What every live service is told."""

from typing import Self

from pydantic import Field, model_validator

from components.settings import Settings

FASTEST_MINUTES = 5


class ServiceSettings(Settings):
    service: str | None = Field(None, description="The source in a live run")
    url: str | None = Field(
        None, pattern=r"^https?://[^\s/?#@]+(/[^\s?#]*)?$", description="Replaces the service's own base address"
    )
    topic: str | None = Field(None, pattern=r"^[^\x00#+]+$", description='The topic, for the service "mqtt"')
    broker: str | None = Field(None, description="The broker of that topic, as mqtt[s]://host:port")
    contact: str | None = Field(
        None,
        pattern=r"^[!-~]{3,200}$",
        description="Your e-mail or web address, for the service; MET Norway requires it",
    )
    refresh_minutes: float = Field(60, gt=0, le=1440, description="How often the service is asked")
    stale_after_hours: float = Field(18, gt=0, le=168, description="A forecast issued longer ago is marked stale")
    timeout_s: float = Field(20, gt=0, le=300, description="The longest wait for one reply")

    def base_url(self, default: str) -> str:
        return (self.url or default).rstrip("/")

    @model_validator(mode="after")
    def _can_be_asked(self) -> Self:
        if self.service == "mqtt" and not (self.topic and self.broker):
            raise ValueError('the service "mqtt" needs a `topic` and a `broker`')
        if self.refresh_minutes < FASTEST_MINUTES and self.url is None:
            raise ValueError(f"a public service may be asked every {FASTEST_MINUTES} minutes at most")
        return self
