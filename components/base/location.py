"""Where the plant stands."""

from pydantic import Field

from components.settings import Settings


class Location(Settings):
    """Sets the sun's course and the place of live forecasts. The default is Helsinki."""

    latitude_deg: float = Field(60.17, ge=-90, le=90, description="North is positive")
    longitude_deg: float = Field(24.94, ge=-180, le=180, description="East is positive")
