"""The `[live]` table."""

from pydantic import Field

from components.devices.settings import FieldDevices


class LiveSettings(FieldDevices):
    broker: str | None = Field(None, description="The plant's broker, as mqtt[s]://host:port; --broker overrides it")
    deadline_s: float | None = Field(
        None, gt=0, le=3600, description="How long a tick waits for a component; by default half a tick, 5 to 60 s"
    )
    home_assistant: bool = Field(True, description="Announce sensors, alarms and the choice of controller")
    discovery_prefix: str = Field("homeassistant", pattern=r"^[\w-]+(/[\w-]+)*$", description="Home Assistant's own")
