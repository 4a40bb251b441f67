"""What the settings of all optional parts share."""

from typing import Annotated

from pydantic import Field

from components.settings import Settings

Month = Annotated[int, Field(ge=1, le=12)]
NonNegative = Annotated[float, Field(ge=0)]


class Part(Settings):
    """`Plant` turns a part that is not installed into `None`, so no other code need look at `installed`."""

    installed: bool = Field(True, description="False takes the part out of the plant, as if its table were absent")
