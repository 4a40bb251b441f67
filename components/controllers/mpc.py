"""The three strategies of Cupeiro Figueroa, Cimmino and Helsen (2020)."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from components.controllers.contract import lacking_handles
from components.controllers.planning.least_cost import LeastCostController, LeastCostSettings
from components.controllers.planning.planner import Recipe, Seasons
from components.plant import Plant
from components.plant.building.settings import Monthly
from components.quantities import DAY_S

Hours = Annotated[float, Field(ge=1, le=168)]

WEEK_DAYS, MONTH_DAYS = 7.0, 365.25 / 12
_FIRST_MONTH = (WEEK_DAYS, WEEK_DAYS, MONTH_DAYS - 3 * WEEK_DAYS)  # what the short horizon leaves of it
SHADOW_DAYS = {  # Table 7
    "year": (*_FIRST_MONTH, *(MONTH_DAYS,) * 11),
    "half-year-fine": (*(WEEK_DAYS,) * 10, 3 * MONTH_DAYS - 11 * WEEK_DAYS, *(MONTH_DAYS,) * 3),
    "half-year": (*_FIRST_MONTH, *(MONTH_DAYS,) * 5),
}


class MpcSettings(LeastCostSettings):
    steps_hours: tuple[Hours, ...] = Field(
        (1, 1, 1, 1, 2, 2, 4, 4, 8, 12, 12, 24, 48, 48),
        min_length=1,
        max_length=200,
        description="The horizon's steps; the default is the paper's Table 5",
    )


class MpcShadowSettings(MpcSettings):
    shadow_horizon: Literal["year", "half-year-fine", "half-year"] = Field(
        "year", description="The long horizon: the paper's strategies 3, 3b and 3c"
    )
    fluid_min_c: float | None = Field(
        None,
        ge=-50,
        le=50,
        description="For the mean brine in the long horizon; by default the heat pump's cut-out holds",
    )
    heating_kwh: Monthly | None = Field(
        None, description="The needs of twelve months from January, as from an earlier simulation; else by degree-days"
    )
    cooling_kwh: Monthly | None = Field(None, description="The same for cooling")
    needs_factor: float = Field(1, gt=0, le=10, description="Multiplies the long horizon's needs")


class Mpc(LeastCostController[MpcSettings]):
    """Strategy 1: the least cost over a week, Equation 18."""

    settings_type = MpcSettings

    def recipe(self) -> Recipe:
        return Recipe(self.steps_s(self.settings.steps_hours))


class MpcRegenerate(Mpc):
    """Strategy 2: the same, with the regeneration pump at full signal all through its season."""

    @classmethod
    def missing_parts(cls, plant: Plant) -> list[str]:
        missing = super().missing_parts(plant) + ([] if plant.regenerator else ["a [regenerator]"])
        return missing or lacking_handles(plant, "regeneration")

    def recipe(self) -> Recipe:
        return replace(super().recipe(), regeneration="always")


class MpcShadow(LeastCostController[MpcShadowSettings]):
    """Strategy 3: the week's cost and the shadow cost of the months after it, Equation 22."""

    settings_type = MpcShadowSettings

    def recipe(self) -> Recipe:
        settings = self.settings
        steps_s = tuple(days * DAY_S for days in SHADOW_DAYS[settings.shadow_horizon])
        seasons = Seasons(
            steps_s, settings.fluid_min_c, settings.heating_kwh, settings.cooling_kwh, settings.needs_factor
        )
        return Recipe(self.steps_s(settings.steps_hours), seasons)
