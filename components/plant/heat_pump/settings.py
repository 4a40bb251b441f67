"""The `[heat_pump]` and `[air_source]` tables.

In heating and in cooling alike, `source_c` is the fluid that enters from the ground's side, and `sink_c` is the water
that leaves for the building (the room air, for a water-to-air machine). B0/W35 is source 0 and sink 35.
"""

from typing import Literal, Self

from pydantic import Field, model_validator

from components.plant.part import Part
from components.settings import Settings

KELVIN = 273.15
MOST_CAPACITY_RATIO = 10  # between a datasheet's points


class RatedPoint(Settings):
    """Full-load performance at one pair of temperatures."""

    capacity_kw: float = Field(gt=0, le=1e5, description="Heat delivered, or in cooling taken away")
    cop: float = Field(gt=1, le=20, description="Capacity over compressor power; the EER in cooling")
    source_c: float = Field(0, ge=-30, le=50, description="Brine entering the heat pump")
    sink_c: float = Field(35, ge=0, le=75, description="Water leaving for the building")


class CompressorPolynomials(Settings):
    """EN 12900: ten terms 1, S, D, S², SD, D², S³, DS², SD², D³ in evaporating (S) and condensing (D) °C."""

    evaporator_w: tuple[float, ...] = Field(min_length=10, max_length=10, description="Refrigerating capacity")
    power_w: tuple[float, ...] = Field(min_length=10, max_length=10, description="Electric power")
    count: float = Field(1, gt=0, le=1000, description="The number of such compressors")
    source_approach_k: float = Field(6, ge=0, le=20, description="Between the refrigerant and the entering brine")
    sink_approach_k: float = Field(3, ge=0, le=20, description="Between the refrigerant and the leaving water")


class EquationFit(Settings):
    """The water-to-air fit of Tang (2005), as in Laferrière and Cimmino (2019), Equations 1 to 4."""

    capacity_kw: float = Field(gt=0, le=1e5, description="Reference capacity")
    power_kw: float = Field(gt=0, le=1e5, description="Reference power")
    capacity: tuple[float, ...] = Field(min_length=5, max_length=6, description="E1 to E5; in cooling B1 to B6")
    power: tuple[float, ...] = Field(min_length=5, max_length=5, description="F1 to F5; in cooling C1 to C5")
    air_flow_ratio: float = Field(1, gt=0, le=5, description="Air flow over its reference")
    source_flow_ratio: float = Field(1, gt=0, le=5, description="Brine flow over its reference")
    wet_bulb_depression_k: float = Field(7, ge=0, le=20, description="Dry less wet bulb of the room, in cooling")


class LinearFit(Settings):
    """Cupeiro Figueroa et al. (2020), Equation 13: a value, and its slopes by entering brine and water."""

    condenser_w: tuple[float, float, float] = Field(description="A1 to A3")
    evaporator_w: tuple[float, float, float] = Field(description="B1 to B3")
    source_c: float = Field(0, ge=-30, le=50, description="Nominal entering brine")
    return_c: float = Field(35, ge=0, le=75, description="Nominal entering water")


class Curves(Settings):
    """Full-load capacity and power, in exactly one of five forms."""

    rated: RatedPoint | None = Field(None, description="One point; the rest follows a constant share of Carnot's COP")
    table: tuple[RatedPoint, ...] | None = Field(None, min_length=1, description="A datasheet's points, in any order")
    compressor: CompressorPolynomials | None = Field(None, description="The compressor maker's polynomials")
    equation_fit: EquationFit | None = Field(None, description="A water-to-air equation fit")
    linear_fit: LinearFit | None = Field(None, description="Condenser and evaporator heat, linear in temperature")
    capacity_factor: float = Field(1, gt=0, le=100, description="Scales capacity and power alike")
    cop_factor: float = Field(1, ge=0.3, le=3, description="Scales the COP, at the same capacity")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = (self.rated, self.table, self.compressor, self.equation_fit, self.linear_fit)
        if sum(form is not None for form in forms) != 1:
            raise ValueError("give exactly one of `rated`, `table`, `compressor`, `equation_fit` and `linear_fit`")
        if self.table and len({(point.source_c, point.sink_c) for point in self.table}) < len(self.table):
            raise ValueError("two points of `table` have the same `source_c` and `sink_c`; remove one")
        if self.table and max(kw := [point.capacity_kw for point in self.table]) > MOST_CAPACITY_RATIO * min(kw):
            raise ValueError(f"`table` has capacities from {min(kw):g} to {max(kw):g}; give them all in kW")
        return self

    @property
    def points(self) -> tuple[RatedPoint, ...]:
        return self.table or ((self.rated,) if self.rated else ())


class HeatPump(Part):
    heating: Curves = Field(description="Performance in heating")
    cooling: Curves | None = Field(None, description="Performance in cooling; this makes the machine reversible")
    modulating: bool = Field(False, description="False for a single-speed compressor")
    min_modulation: float = Field(0, ge=0, le=1, description="Below this share of capacity a modulating one cycles")
    max_heat_kw: float | None = Field(None, gt=0, description="A modulating one gives no more, however warm the brine")
    full_speed_hz: float = Field(100, gt=0, le=500, description="The compressor's speed at which the curves hold")
    min_run_minutes: float = Field(5, ge=0, le=240, description="The shortest run")
    min_rest_minutes: float = Field(5, ge=0, le=240, description="The shortest rest")
    start_up_minutes: float = Field(
        0, ge=0, le=30, description="After a start its heat builds up with this time constant, at full electric power"
    )
    part_load_cop_factor: float = Field(
        1,
        ge=0.3,
        le=1.5,
        description="Scales a modulating one's COP at `min_modulation`, and less so towards full load",
    )
    min_brine_c: float = Field(-8, ge=-30, le=20, description="The low-brine cut-out")
    min_brine_at: Literal["evaporator-inlet", "evaporator-outlet"] = Field(
        "evaporator-inlet", description="Where the cut-out's sensor sits"
    )
    max_brine_c: float = Field(50, ge=20, le=60, description="The cut-out in cooling, on the entering brine")
    restart_k: float = Field(1, gt=0, le=10, description="How far a temperature must recover after a cut-out")
    max_sink_c: float = Field(65, ge=25, le=75, description="The hottest water that it can make")
    approach_k: float = Field(3, ge=0, le=20, description="Its sink lies this far beyond the tank layer, floor or room")
    rise_k: float = Field(5, gt=0, le=30, description="Between leaving and entering water, at full load")
    brine_pump_kw: float = Field(0, ge=0, description="Electric power while brine flows")
    sink_pump_kw: float = Field(0, ge=0, description="Electric power of the building-side pump or fan while it runs")

    @model_validator(mode="after")
    def _forms_fit_their_modes(self) -> Self:
        for mode, curves, terms in (("heating", self.heating, 5), ("cooling", self.cooling, 6)):
            if curves and curves.equation_fit and len(curves.equation_fit.capacity) != terms:
                raise ValueError(f"`{mode}.equation_fit.capacity` takes {terms} coefficients")
        for point in self.heating.points:
            if point.cop * (point.sink_c - point.source_c) > KELVIN + point.sink_c:
                raise ValueError(
                    f"a COP of {point.cop:g} from {point.source_c:g} to {point.sink_c:g} °C is above Carnot's; "
                    "`cop` is the heat over the electric power"
                )
        if self.cooling and any(point.sink_c > 30 for point in self.cooling.points):
            raise ValueError("in `cooling`, `sink_c` is the chilled water, such as 7, and `source_c` the brine")
        if not self.modulating and (self.min_modulation or self.max_heat_kw or self.part_load_cop_factor != 1):
            raise ValueError("`min_modulation`, `max_heat_kw` and `part_load_cop_factor` need `modulating = true`")
        return self


class AirSource(Part):
    """An outdoor coil that the heat pump can use in place of the ground."""

    approach_k: float = Field(5, ge=0, le=20, description="Air serves as well as brine that is this much worse")
    fan_kw: float = Field(0, ge=0, description="Electric power at full load")
    min_outdoor_c: float = Field(-20, ge=-40, le=20, description="In colder air the heat pump goes back to the ground")
    defrost_below_c: float = Field(6, ge=0, le=15, description="The coil frosts in air colder than this")
    defrost_minutes: float = Field(5, ge=0, le=15, description="The length of one defrost")
    defrost_every_minutes: float = Field(60, ge=30, le=600, description="The cycle when frosting is at its worst")
