"""What the settings of all optional parts share."""

from pydantic import Field

from components.settings import Settings


class Part(Settings):
    """`Plant` turns a part that is not installed into `None`, so no other code need look at `installed`."""

    installed: bool = Field(True, description="False takes the part out of the plant, as if its table were absent")
