"""The `[optimize]` table."""

from typing import Any, Self

from pydantic import Field, model_validator

from components.settings import Settings


class Variable(Settings):
    """A site value that the design search may choose."""

    key: str = Field(min_length=1, description="As for --set, such as borefield.length_m")
    low: float = Field(description="Its least value")
    high: float = Field(description="Its greatest value")
    step: float | None = Field(None, gt=0, description="Between its values, from `low`; 1 for a count; else continuous")

    @model_validator(mode="after")
    def _leaves_a_choice(self) -> Self:
        if self.high <= self.low:
            raise ValueError("there is nothing to choose; put `high` above `low`")
        if self.step and self.step > (self.high - self.low) * (1 + 1e-9):
            raise ValueError("there is nothing to choose; give a `step` that fits between `low` and `high`")
        return self


class OptimizeSettings(Settings):
    variables: tuple[Variable, ...] = Field(
        (), description="By default the field's size, the tank's volume and any switching temperatures"
    )
    ground_only: dict[str, Any] = Field(
        default_factory=dict, description="Values, as for --set, of the plant without air source that is the reference"
    )
    brine_min_c: float | None = Field(None, ge=-50, le=50, description="The brine must stay above this")
    brine_max_c: float | None = Field(None, ge=0, le=100, description="The brine must stay below this")
    unmet_share: float = Field(
        0.002, ge=0, le=1, description="The share of the demand that may go unmet, beyond the reference's"
    )
    discomfort_kh: float = Field(20, ge=0, description="The discomfort allowed in a year, beyond the reference's")
    years: int = Field(5, ge=1, le=100, description="Simulated for a design; their mean cost stands for every year")
    rough_years: int = Field(1, ge=1, le=100, description="The same in the search that comes near the best design")
    particles: int = Field(8, ge=2, le=1000, description="The swarm's size")
    generations: int = Field(5, ge=1, le=1000, description="The swarm's rounds")
    precision: float = Field(
        0.1, ge=0.001, le=0.5, description="The pattern search ends at steps of this share of a continuous range"
    )
    tolerance: float = Field(
        0.0005, gt=0, le=0.1, description="Costs are compared to the nearest such share of the reference's"
    )
    seed: int = Field(1, ge=0, lt=2**32, description="Seeds the swarm")

    @model_validator(mode="after")
    def _each_key_once(self) -> Self:
        keys = [variable.key for variable in self.variables]
        if twice := [key for key in keys if keys.count(key) > 1]:
            raise ValueError(f"{twice[0]} is a variable twice; keep one")
        return self
