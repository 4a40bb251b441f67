"""Where the boreholes of a site file stand: the field's own, and its neighbours'."""

import math
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from components.settings import Settings

Position = tuple[float, float]

MOST_BOREHOLES = 2500
STEEPEST_TILT_DEG = 70


class Layout(Settings):
    """A regular field."""

    rows: int = Field(1, ge=1, le=MOST_BOREHOLES, description="Rows of boreholes")
    columns: int = Field(1, ge=1, le=MOST_BOREHOLES, description="Boreholes in a row")
    count: int | None = Field(
        None, ge=1, le=MOST_BOREHOLES, description="Boreholes on a near-square grid, in place of rows and columns"
    )
    spacing_m: float = Field(6.0, ge=0.5, le=1000, description="Distance between neighbours")

    @property
    def positions_m(self) -> tuple[Position, ...]:
        count = self.count or self.rows * self.columns
        columns = math.ceil(math.sqrt(count)) if self.count else self.columns
        return tuple((i % columns * self.spacing_m, i // columns * self.spacing_m) for i in range(count))


class Axis(NamedTuple):
    """The active length of a borehole, as a straight line from its top."""

    x_m: float
    y_m: float
    depth_m: float
    length_m: float
    tilt_deg: float = 0.0
    azimuth_deg: float = 0.0

    @property
    def direction(self) -> tuple[float, float, float]:
        """The unit vector along it: east, north and down."""
        tilt, azimuth = math.radians(self.tilt_deg), math.radians(self.azimuth_deg)
        return math.sin(tilt) * math.sin(azimuth), math.sin(tilt) * math.cos(azimuth), math.cos(tilt)


class Borehole(Settings):
    """One borehole, as it was drilled."""

    x_m: float = Field(ge=-1e8, le=1e8, description="East, at the top of the active length")
    y_m: float = Field(ge=-1e8, le=1e8, description="North, at the top of the active length")
    length_m: float | None = Field(None, ge=1, le=3000, description="Active length along the hole; else the field's")
    buried_m: float | None = Field(None, ge=0, le=500, description="Depth at which it begins; else the field's")
    tilt_deg: float = Field(0.0, ge=0, description="From the vertical")
    azimuth_deg: float = Field(0.0, ge=-360, le=360, description="Where the foot points, clockwise from north")

    @field_validator("tilt_deg")
    @classmethod
    def _is_no_horizontal_loop(cls, tilt_deg: float) -> float:
        if tilt_deg > STEEPEST_TILT_DEG:
            raise ValueError(
                f"a horizontal loop is not modelled. The tilt counts from the vertical, up to {STEEPEST_TILT_DEG}"
            )
        return tilt_deg

    def axis(self, length_m: float, buried_m: float) -> Axis:
        """With the field's length and depth, where it has none of its own."""
        depth_m = buried_m if self.buried_m is None else self.buried_m
        return Axis(self.x_m, self.y_m, depth_m, self.length_m or length_m, self.tilt_deg, self.azimuth_deg)


class Neighbour(Borehole):
    """A borehole of another plant, which draws on the same ground."""

    heat_kw: float = Field(ge=-1e3, le=1e3, description="Its yearly mean heat into the ground; extraction is negative")
    since: date | None = Field(None, description="When it began; if absent, when this plant was commissioned")
    until: date | None = Field(None, description="When it ended, if it has")

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        if self.since and self.until and self.until <= self.since:
            raise ValueError("until must come after since")
        return self


@lru_cache(maxsize=8)
def first_overlap(axes: Sequence[Axis], radius_m: float) -> tuple[Axis, Axis] | None:
    """Two boreholes in one place, if there are any. Inclined ones may fan out from one spot."""
    for one, other in combinations(axes, 2):
        near = abs(one.x_m - other.x_m) <= 2 * radius_m and math.dist(one[:2], other[:2]) <= 2 * radius_m
        if near and math.dist(one.direction, other.direction) < 0.01:
            return one, other
    return None
