"""What a site file says is inside a borehole: the pipes, the filling round them, and the brine."""

import math
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from components.settings import Percent, Settings

WATER_J_PER_M3K = 4.19e6


class Tube(Settings):
    """One pipe. The defaults are those of 40 mm polyethylene."""

    outer_radius_m: float = Field(0.02, ge=0.004, le=0.2, description="Outer radius")
    inner_radius_m: float = Field(0.0176, ge=0.003, le=0.2, description="Inner radius; 0.88 of the outer if absent")
    conductivity_w_per_mk: float = Field(0.42, ge=0.05, le=500, description="Thermal conductivity of the wall")

    @model_validator(mode="before")
    @classmethod
    def _wall_follows_size(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(outer_m := given.get("outer_radius_m"), float):
            return {"inner_radius_m": 0.88 * outer_m, **given}
        return given

    @model_validator(mode="after")
    def _has_a_wall(self) -> Self:
        if self.inner_radius_m >= self.outer_radius_m:
            raise ValueError("inner_radius_m must be less than outer_radius_m")
        return self


class Pipe(Tube):
    """The pipes in one borehole. The defaults are those of 40 mm polyethylene."""

    kind: Literal["single-u", "double-u", "coaxial"] = Field(
        "single-u", description="One U-pipe, two in parallel, or a centre pipe inside this one"
    )
    shank_spacing_m: float | None = Field(
        None,
        gt=0,
        le=2,
        description="Between the centres of a U's two legs; if absent, midway between touching and at the wall",
    )
    centre: Tube | None = Field(None, description="The centre pipe of a coaxial collector")

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        if self.kind != "coaxial":
            if self.centre:
                raise ValueError('centre is for kind = "coaxial"')
        elif self.centre is None:
            raise ValueError("a coaxial collector needs its centre pipe. Add centre = { outer_radius_m = 0.02 }")
        elif self.centre.outer_radius_m >= self.inner_radius_m:
            raise ValueError("the centre pipe does not fit: outer_radius_m and inner_radius_m are the outer pipe's")
        elif self.shank_spacing_m:
            raise ValueError("a coaxial collector has no shank_spacing_m")
        return self

    @property
    def loops(self) -> int:
        return 2 if self.kind == "double-u" else 1

    @property
    def areas_m2(self) -> tuple[float, float]:
        """In a cross-section of the borehole: that of the brine, and that of the brine and the pipes' walls."""
        legs = 1 if self.centre else 2 * self.loops
        bore_m2, whole_m2 = (legs * math.pi * r**2 for r in (self.inner_radius_m, self.outer_radius_m))
        if self.centre:
            bore_m2 -= math.pi * (self.centre.outer_radius_m**2 - self.centre.inner_radius_m**2)
        return bore_m2, whole_m2


class Filling(Settings):
    """What lies between the pipes and the borehole wall. The defaults are those of a common grout."""

    kind: Literal["grout", "groundwater"] = Field(
        "grout", description="Groundwater has water's heat capacity, and conducts by its natural convection"
    )
    conductivity_w_per_mk: float = Field(1.5, ge=0.1, le=20, description="Thermal conductivity of the grout")
    heat_capacity_j_per_m3k: float = Field(3.8e6, ge=1e4, le=8e6, description="Volumetric heat capacity")

    @model_validator(mode="before")
    @classmethod
    def _groundwater_is_water(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("kind") == "groundwater":
            return {"heat_capacity_j_per_m3k": WATER_J_PER_M3K, **given}
        return given

    @model_validator(mode="after")
    def _has_one_conductivity(self) -> Self:
        if self.kind == "groundwater" and self.conductivity_w_per_mk != Filling().conductivity_w_per_mk:
            raise ValueError("groundwater's conductivity is worked out. To give an effective one, leave out kind")
        return self


class Fluid(Settings):
    """The brine."""

    name: Literal["water", "ethanol", "methanol", "ethylene-glycol", "propylene-glycol"] = Field(
        "ethanol", description="Water, or the antifreeze in it"
    )
    percent: Percent = Field(25.0, ge=0, le=60, description="Antifreeze by mass; water has none")
    follows_temperature: bool = Field(
        False, description="Whether its viscosity, and so Rb, follows its temperature; if not, it is the ground's"
    )
