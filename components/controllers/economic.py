"""One controller for any site: the least cost, with every part that the site has and with the ground's future."""

from datetime import datetime
from typing import get_args

import numpy as np
from pydantic import Field

from bus.component import Inbox, State
from bus.messages.feeds import Bill, Prices
from bus.messages.ground import GroundEstimate
from components.controllers.planning.ground_value import GroundValuer
from components.controllers.planning.least_cost import LeastCostController, LeastCostSettings
from components.controllers.planning.meter import Rule
from components.controllers.planning.planner import Recipe
from components.controllers.planning.program import MissingInputError
from components.controllers.planning.schedule import Schedule
from components.plant import Plant
from components.quantities import DAY_S

LATER_HOURS = (*(1,) * 11, *(2,) * 6, 4, 4, 4, 12, 24, 48, 48)  # after the first; a week in all
PRICE_MEMORY_DAYS = 365


class EconomicSettings(LeastCostSettings):
    sigmas: float = Field(2, ge=0, le=10, description="Safety margins, in standard deviations of estimate or forecast")
    preheat_k: float = Field(2.5, ge=0, le=10, description="The room is gladly heated this far above its need")
    co2_per_tonne: float = Field(0, ge=0, le=1e5, description="A price on CO₂ that is planned with, but not billed")
    years: int = Field(30, ge=0, le=100, description="For which the ground is valued and its limits held; 0 for none")
    cold_snap_k: float = Field(
        10,
        ge=0,
        le=40,
        description="A year is taken to have a day this far below its coldest month, which sets its peak",
    )
    ignores: tuple[Rule, ...] = Field(
        (),
        description="Of `peak_fees`, `own_power` and `tiers`, those left out of its plans, to see what each is worth",
    )


class Economic(LeastCostController[EconomicSettings]):
    settings_type = EconomicSettings
    may_read = (*LeastCostController.may_read, Bill)

    def __init__(self, plant: Plant, settings: EconomicSettings) -> None:
        super().__init__(plant, settings)
        self._valuer = GroundValuer(plant, settings.years, settings.co2_per_tonne, settings) if settings.years else None
        self._value_per_kwh = self._valued_s = 0.0
        self._usual_per_kwh, self._days_priced = 0.0, 0

    def recipe(self) -> Recipe:
        plant, settings = self.plant, self.settings
        billing_minutes = plant.tariff.billing_minutes
        parts = 60 // billing_minutes if plant.step_minutes <= billing_minutes else 1
        return Recipe(
            self.steps_s((*(1 / parts,) * parts, *LATER_HOURS)),
            injection=True,
            rules=tuple(rule for rule in get_args(Rule) if rule not in settings.ignores),
            cold_snap_k=settings.cold_snap_k,
            co2_per_tonne=settings.co2_per_tonne,
            sigmas=settings.sigmas,
            preheat_k=settings.preheat_k,
        )

    def later_value_per_kwh(self, now: datetime, inbox: Inbox, last: Schedule | None) -> float:
        """Worked out once a day, at the mean price of electricity so far."""
        if self._valuer is None or now.timestamp() < self._valued_s + DAY_S:
            return self._value_per_kwh
        if (prices := inbox[Prices].forecast) is None:
            raise MissingInputError("the price forecast is missing")
        days = min(self._days_priced + 1, PRICE_MEMORY_DAYS)
        usual_per_kwh = self._usual_per_kwh + (float(np.mean(prices.electricity_per_kwh)) - self._usual_per_kwh) / days
        week_kw = float(np.average(last.series["ground_kw"], weights=np.diff(last.edges_s))) if last else 0.0
        equipment, state = self._planner.equipment(inbox), inbox[GroundEstimate].corrected_state
        self._value_per_kwh = self._valuer.value_per_kwh(
            equipment, inbox, now.timestamp(), state, week_kw, usual_per_kwh
        )
        self._valued_s, self._usual_per_kwh, self._days_priced = now.timestamp(), usual_per_kwh, days
        return self._value_per_kwh

    def save(self) -> State:
        return super().save() | {
            "valuer": self._valuer and self._valuer.save(),
            "value": [self._value_per_kwh, self._valued_s, self._usual_per_kwh, self._days_priced],
        }

    def load(self, state: State) -> None:
        super().load(state)
        if self._valuer and state["valuer"]:
            self._valuer.load(state["valuer"])
            self._value_per_kwh, self._valued_s, self._usual_per_kwh, self._days_priced = state["value"]
