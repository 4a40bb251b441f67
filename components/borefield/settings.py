"""The `[borefield]` table of a site file."""

import math
from itertools import combinations
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from components.settings import Percent, Settings

Position = tuple[float, float]

MOST_BOREHOLES = 2500
DESIGN_FLOW_KG_PER_S_M = 0.0025  # carries 30 W/m with inlet and outlet 3 K apart
LEAST_DESIGN_FLOW_KG_PER_S = 0.25  # keeps a short borehole's flow from being laminar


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


class Ground(Settings):
    """Uniform ground without groundwater flow. The defaults are those of crystalline rock."""

    conductivity_w_per_mk: float = Field(3.0, ge=0.2, le=12, description="Effective thermal conductivity")
    heat_capacity_j_per_m3k: float = Field(2.2e6, ge=5e5, le=6e6, description="Volumetric heat capacity")
    temperature_c: float = Field(8.0, ge=-15, le=80, description="Undisturbed temperature, the mean over the depth")


class Pipe(Settings):
    """The U-pipes in one borehole. The defaults are those of 40 mm polyethylene."""

    kind: Literal["single-u", "double-u"] = Field("single-u", description="One U-pipe, or two in parallel")
    outer_radius_m: float = Field(0.02, ge=0.004, le=0.1, description="Outer radius")
    inner_radius_m: float = Field(0.0176, ge=0.003, le=0.1, description="Inner radius; 0.88 of the outer if absent")
    conductivity_w_per_mk: float = Field(0.42, ge=0.05, le=500, description="Thermal conductivity of the wall")
    shank_spacing_m: float | None = Field(
        None,
        gt=0,
        le=2,
        description="Between the centres of a U's two legs; if absent, midway between touching and at the wall",
    )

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

    @property
    def loops(self) -> int:
        return 1 if self.kind == "single-u" else 2


class Filling(Settings):
    """What lies between the pipes and the borehole wall. The defaults are those of a common grout."""

    conductivity_w_per_mk: float = Field(
        1.5, ge=0.1, le=20, description="Thermal conductivity; for groundwater, with its convection"
    )
    heat_capacity_j_per_m3k: float = Field(3.8e6, ge=1e4, le=8e6, description="Volumetric heat capacity")


class Fluid(Settings):
    """The brine."""

    name: Literal["water", "ethanol", "methanol", "ethylene-glycol", "propylene-glycol"] = Field(
        "ethanol", description="Water, or the antifreeze in it"
    )
    percent: Percent = Field(25.0, ge=0, le=60, description="Antifreeze by mass; water has none")


class EarlierLoad(Settings):
    """A spell of constant load before the run or the log begins."""

    hours: float = Field(gt=0, le=2e6, description="How long it lasted")
    heat_kw: float = Field(ge=-1e6, le=1e6, description="Mean heat into the whole field; extraction is negative")


class UnloggedLoad(Settings):
    """The unknown past as three mean loads, which a calibration estimates. Extraction is negative."""

    years_kw: float = Field(0.0, ge=-1e6, le=1e6, description="Mean heat into the field over five years")
    months_kw: float = Field(0.0, ge=-1e6, le=1e6, description="Then over 60 days")
    days_kw: float = Field(0.0, ge=-1e6, le=1e6, description="Then over the last two days")

    @property
    def spells(self) -> tuple[EarlierLoad, ...]:
        days_and_kw = (5 * 365, self.years_kw), (60, self.months_kw), (2, self.days_kw)
        return tuple(EarlierLoad(hours=24 * days, heat_kw=heat_kw) for days, heat_kw in days_and_kw)


class FilterSettings(Settings):
    """The Kalman filter. It learns its noise levels from the readings, so the defaults suit any site."""

    enabled: bool = Field(True, description="Whether readings correct the model")
    fast_bias_hours: float = Field(4.0, ge=0.1, le=100, description="The time in which the fast bias fades")
    memory_readings: int = Field(100, ge=20, le=100_000, description="How far back the noise estimates look")
    gate_sigmas: float = Field(6.0, ge=2, le=100, description="A reading this far from its prediction is held back")
    drift_k: float = Field(
        1.0, gt=0, le=100, description="The least shift against the model or the heat meter that is called drift"
    )


class Borefield(Settings):
    """Vertical boreholes of one size, connected in parallel."""

    layout: Layout = Field(default_factory=lambda: Layout(), description="A regular field; one borehole if absent")
    positions_m: tuple[Position, ...] | None = Field(
        None, min_length=1, max_length=MOST_BOREHOLES, description="[x, y] of each borehole, in place of the layout"
    )
    length_m: float = Field(200.0, ge=1, le=3000, description="Active length of one borehole")
    radius_m: float = Field(0.07, ge=0.02, le=1, description="Radius of the hole")
    buried_m: float = Field(2.0, ge=0, le=500, description="Depth at which the active length begins")
    resistance_mk_per_w: float | None = Field(
        None, ge=0.005, le=2, description="Effective borehole resistance Rb at nominal flow; from the pipes if absent"
    )
    flow_kg_per_s: float | None = Field(
        None,
        gt=0,
        le=1e4,
        description="Nominal flow of the whole field; if absent, 0.25 kg/s for each 100 m, and no less in a borehole",
    )
    brine_min_c: float = Field(-5.0, ge=-50, le=50, description="The coldest brine that may leave the ground")
    brine_max_c: float = Field(40.0, ge=0, le=100, description="The warmest brine that may leave the ground")
    ground: Ground = Field(default_factory=lambda: Ground(), description="The ground around the boreholes")
    pipe: Pipe = Field(default_factory=lambda: Pipe(), description="The pipes in one borehole")
    filling: Filling = Field(default_factory=lambda: Filling(), description="Grout or groundwater around the pipes")
    fluid: Fluid = Field(default_factory=lambda: Fluid(), description="The brine")
    earlier_load: tuple[EarlierLoad, ...] = Field((), description="The load before the start, oldest first")
    unlogged_load: UnloggedLoad = Field(default_factory=lambda: UnloggedLoad(), description="The load before that")
    filter: FilterSettings = Field(default_factory=lambda: FilterSettings(), description="The Kalman filter")

    @model_validator(mode="before")
    @classmethod
    def _positions_may_stand_in_layout(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(layout := given.get("layout"), dict) and "positions_m" in layout:
            rest = {key: value for key, value in layout.items() if key != "positions_m"}
            return {"positions_m": layout["positions_m"], **given, "layout": rest}
        return given

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.brine_min_c >= self.brine_max_c:
            raise ValueError("brine_min_c must be less than brine_max_c")
        if self.count > MOST_BOREHOLES:
            raise ValueError(f"the layout has {self.count} boreholes; at most {MOST_BOREHOLES} can be modelled")
        closest_m, widest_m = self._shank_limits_m
        if closest_m > widest_m:
            raise ValueError("the pipes do not fit in the hole; check radius_m and pipe.outer_radius_m (not diameters)")
        if not closest_m - 1e-9 <= self.shank_spacing_m <= widest_m + 1e-9:
            raise ValueError(f"pipe.shank_spacing_m must lie between {closest_m:.4f} and {widest_m:.4f} in this hole")
        for one, other in combinations(self.positions_m or self.layout.positions_m[:2], 2):
            if math.dist(one, other) <= 2 * self.radius_m:
                raise ValueError(f"the boreholes at {list(one)} and {list(other)} overlap; move or remove one")
        return self

    @property
    def boreholes_m(self) -> tuple[Position, ...]:
        """Where each borehole stands, however the field was given."""
        return self.positions_m or self.layout.positions_m

    @property
    def count(self) -> int:
        if self.positions_m:
            return len(self.positions_m)
        return self.layout.count or self.layout.rows * self.layout.columns

    @property
    def total_length_m(self) -> float:
        return self.count * self.length_m

    @property
    def nominal_flow_kg_per_s(self) -> float:
        """Of the whole field."""
        per_borehole = max(DESIGN_FLOW_KG_PER_S_M * self.length_m, LEAST_DESIGN_FLOW_KG_PER_S)
        return self.flow_kg_per_s or self.count * per_borehole

    @property
    def shank_spacing_m(self) -> float:
        return self.pipe.shank_spacing_m or sum(self._shank_limits_m) / 2

    @property
    def _shank_limits_m(self) -> tuple[float, float]:
        """With the legs touching each other, and touching the wall."""
        outer_m = self.pipe.outer_radius_m
        return 2 * outer_m * math.sqrt(self.pipe.loops), 2 * (self.radius_m - outer_m)
