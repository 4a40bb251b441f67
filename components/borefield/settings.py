"""The `[borefield]` table of a site file."""

import math
from collections.abc import Iterator
from datetime import UTC, date, datetime, time
from typing import Any, Self

from pydantic import Field, model_validator

from components.borefield.cross_section import Filling, Fluid, Pipe
from components.borefield.layout import MOST_BOREHOLES, Axis, Borehole, Layout, Neighbour, Position, first_overlap
from components.borefield.unmodelled import refuse_unmodelled
from components.quantities import HOUR_S
from components.settings import Settings

DESIGN_FLOW_KG_PER_S_M = 0.0025  # carries 30 W/m with inlet and outlet 3 K apart
LEAST_DESIGN_FLOW_KG_PER_S = 0.25  # keeps a short borehole's flow from being laminar
RECENT_DAYS = (2, 60)  # of `days_kw` and `months_kw`
_SEASONAL_YEARS = 2  # of an older load, the ground remembers only the mean


class Ground(Settings):
    """Uniform ground. The defaults are those of crystalline rock."""

    conductivity_w_per_mk: float = Field(3.0, ge=0.2, le=12, description="Effective thermal conductivity")
    heat_capacity_j_per_m3k: float = Field(2.2e6, ge=5e5, le=6e6, description="Volumetric heat capacity")
    temperature_c: float = Field(8.0, ge=-15, le=80, description="Undisturbed temperature, the mean over the depth")
    darcy_m_per_year: float = Field(0.0, ge=0, le=100, description="Darcy velocity of level groundwater flow")
    darcy_azimuth_deg: float | None = Field(
        None, ge=-360, le=360, description="Where it flows to, clockwise from north; if absent, the mean over all ways"
    )

    @property
    def diffusivity_m2_per_s(self) -> float:
        return self.conductivity_w_per_mk / self.heat_capacity_j_per_m3k


class EarlierLoad(Settings):
    """A spell of constant load before the run or the log begins."""

    hours: float = Field(gt=0, le=2e6, description="How long it lasted")
    heat_kw: float = Field(ge=-1e6, le=1e6, description="Mean heat into the whole field; extraction is negative")


class UnloggedLoad(Settings):
    """The unknown past, which a calibration estimates. Extraction is negative."""

    years_kw: float = Field(0.0, ge=-1e6, le=1e6, description="Mean heat into the field over its earlier years")
    months_kw: float = Field(0.0, ge=-1e6, le=1e6, description="Then over 60 days")
    days_kw: float = Field(0.0, ge=-1e6, le=1e6, description="Then over the last two days")
    seasons_kw: tuple[float, ...] = Field(
        (), max_length=12, description="Departures from `years_kw` in equal parts of each such year, oldest first"
    )
    age_years: float | None = Field(
        None, gt=0, le=200, description="How far back it reaches, unless `commissioned` says; else 5 years and 62 days"
    )

    def spells(self, age_days: float | None = None) -> tuple[EarlierLoad, ...]:
        """Oldest first, reaching back `age_days`, or else as far as the table says."""
        if age_days is None:
            age_days = 365 * self.age_years if self.age_years else 5 * 365 + sum(RECENT_DAYS)
        spells = []
        for days, heat_kw in self._newest_first():
            if age_days > 0:
                spells.append(EarlierLoad(hours=24 * min(days, age_days), heat_kw=heat_kw))
            age_days -= days
        return tuple(reversed(spells))

    def _newest_first(self) -> Iterator[tuple[float, float]]:
        yield from zip(RECENT_DAYS, (self.days_kw, self.months_kw), strict=True)
        for departure_kw in self.seasons_kw[::-1] * _SEASONAL_YEARS:
            yield 365 / len(self.seasons_kw), self.years_kw + departure_kw
        yield 200 * 365, self.years_kw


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
    """The `[borefield]` table: boreholes of one cross-section, connected in parallel, and the ground around them."""

    layout: Layout = Field(default_factory=lambda: Layout(), description="A regular field; one borehole if absent")
    positions_m: tuple[Position, ...] | None = Field(
        None, min_length=1, max_length=MOST_BOREHOLES, description="[x, y] of each borehole, in place of the layout"
    )
    boreholes: tuple[Borehole, ...] | None = Field(
        None, min_length=1, max_length=MOST_BOREHOLES, description="Unequal or inclined ones, in place of either"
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
    neighbours: tuple[Neighbour, ...] = Field((), max_length=500, description="Other plants' boreholes nearby")
    neighbours_factor: float = Field(1.0, ge=0, le=10, description="On their loads; a calibration estimates it")
    commissioned: date | None = Field(None, description="When the plant began to work the ground")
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

    @model_validator(mode="before")
    @classmethod
    def _is_modelled(cls, given: Any) -> Any:
        refuse_unmodelled(given)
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
        if overlap := first_overlap(self.axes + self.neighbour_axes, self.radius_m):
            one, other = (list(axis[:2]) for axis in overlap)
            raise ValueError(f"the boreholes at {one} and {other} overlap; move or remove one")
        if not self.commissioned and any(neighbour.since is None for neighbour in self.neighbours):
            raise ValueError("give each of the neighbours the date it began, such as since = 2015-01-01")
        return self

    @property
    def axes(self) -> tuple[Axis, ...]:
        """Each borehole's line, however the field was given."""
        if self.boreholes:
            return tuple(borehole.axis(self.length_m, self.buried_m) for borehole in self.boreholes)
        return tuple(Axis(*at, self.buried_m, self.length_m) for at in self.positions_m or self.layout.positions_m)

    @property
    def neighbour_axes(self) -> tuple[Axis, ...]:
        return tuple(neighbour.axis(self.length_m, self.buried_m) for neighbour in self.neighbours)

    @property
    def boreholes_m(self) -> tuple[Position, ...]:
        """Where each borehole stands, however the field was given."""
        return tuple((axis.x_m, axis.y_m) for axis in self.axes)

    @property
    def count(self) -> int:
        if listed := self.boreholes or self.positions_m:
            return len(listed)
        return self.layout.count or self.layout.rows * self.layout.columns

    @property
    def mean_length_m(self) -> float:
        if not self.boreholes:
            return self.length_m
        return math.fsum(borehole.length_m or self.length_m for borehole in self.boreholes) / self.count

    @property
    def total_length_m(self) -> float:
        return self.count * self.mean_length_m

    @property
    def nominal_flow_kg_per_s(self) -> float:
        """Of the whole field."""
        per_borehole = max(DESIGN_FLOW_KG_PER_S_M * self.mean_length_m, LEAST_DESIGN_FLOW_KG_PER_S)
        return self.flow_kg_per_s or self.count * per_borehole

    @property
    def shank_spacing_m(self) -> float:
        return self.pipe.shank_spacing_m or sum(self._shank_limits_m) / 2

    @property
    def _shank_limits_m(self) -> tuple[float, float]:
        """With the legs touching each other, and touching the wall. A coaxial collector has no legs to keep apart."""
        outer_m = self.pipe.outer_radius_m
        return 0.0 if self.pipe.centre else 2 * outer_m * math.sqrt(self.pipe.loops), 2 * (self.radius_m - outer_m)

    @property
    def has_past_load(self) -> bool:
        return bool(self.earlier_load) or any(spell.heat_kw for spell in self.unlogged_load.spells())

    def age_days(self, at: datetime) -> float | None:
        """How long the plant has run by then, if the site says. It is negative before `commissioned`."""
        return (at - midnight(self.commissioned)).total_seconds() / (24 * HOUR_S) if self.commissioned else None

    def load_before(self, start: datetime | None = None) -> tuple[EarlierLoad, ...]:
        """All spells before a run or a log that begins at `start`, oldest first."""
        age_days = self.age_days(start) if start else None
        if age_days is not None:
            age_days -= sum(spell.hours for spell in self.earlier_load) / 24
        return *self.unlogged_load.spells(age_days), *self.earlier_load


def midnight(day: date) -> datetime:
    """The day's start in UTC. The few hours to a site's own midnight make no difference to the ground."""
    return datetime.combine(day, time(), UTC)
