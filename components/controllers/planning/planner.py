"""Puts the blocks of a plant's parts together into one program for the least cost, and solves it."""

from dataclasses import dataclass
from datetime import datetime
from statistics import median
from typing import Literal

import numpy as np

from bus.component import Inbox, State
from bus.messages.equipment import HeatPumpEstimate, TankEstimate
from bus.messages.feeds import Load
from bus.messages.ground import GroundEstimate
from components.controllers.planning.conditions import (
    ExpectedConditions,
    by_month,
    forecast_conditions,
    seasonal_conditions,
)
from components.controllers.planning.equipment import BrineLimit, Equipment
from components.controllers.planning.ground import GroundResponses, add_ground
from components.controllers.planning.linear import Linear
from components.controllers.planning.meter import BillingRules, Rule
from components.controllers.planning.operating_point import OperatingPoint
from components.controllers.planning.program import Program, Solver
from components.controllers.planning.schedule import Schedule
from components.controllers.planning.settings import SolverSettings
from components.controllers.planning.supply import Supply
from components.controllers.planning.tank import add_tank
from components.controllers.planning.zone import PlannedBand, ZoneState, add_zone
from components.plant import Plant
from components.quantities import DAY_S, HOUR_S, Array

FIRST_ROUNDS = 4  # of linearising, when there is no earlier plan
AHEAD_S = 4 * HOUR_S  # within which heat that is stored now shows in the room
LEAST_ROOM_MARGIN_K = 0.02
MOST_MARGIN_K = 1.0
MONTH_HOURS = 24 * np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True)
class Seasons:
    """A long horizon that follows the short one, with monthly balances in place of the building."""

    steps_s: tuple[float, ...]
    fluid_min_c: float | None = None  # for its mean brine, in place of the heat pump's cut-out
    heating_kwh: tuple[float, ...] | None = None  # from January, in place of the needs by degree-days
    cooling_kwh: tuple[float, ...] | None = None
    needs_factor: float = 1.0


@dataclass(frozen=True)
class Recipe:
    """What sets one cost-minimising controller apart from another."""

    steps_s: tuple[float, ...]
    seasons: Seasons | None = None
    regeneration: Literal["planned", "always"] = "planned"
    injection: bool = False
    rules: tuple[Rule, ...] = ()  # of the tariff, beyond the price of a kWh
    cold_snap_k: float = 0.0
    co2_per_tonne: float = 0.0
    sigmas: float = 0.0  # the margins, in standard deviations of the estimates and forecasts
    preheat_k: float | None = None


def switches_its_room(plant: Plant) -> bool:
    """Whether the room's heat comes in runs, under its thermostat, and not at a rate that can be ordered."""
    return plant.tank is not None or not (plant.heat_pump and plant.heat_pump.modulating)


class Planner:
    def __init__(self, plant: Plant, recipe: Recipe, solver: SolverSettings) -> None:
        self._plant, self._recipe = plant, recipe
        self._ground = GroundResponses(plant.borefield)
        self._meter = BillingRules(plant, recipe.rules, recipe.sigmas, recipe.cold_snap_k)
        self._short = len(recipe.steps_s)
        self._steps_s = recipe.steps_s + (recipe.seasons.steps_s if recipe.seasons else ())
        self._offsets_s = np.cumsum((0.0, *self._steps_s))
        begins_s = self._offsets_s[: self._short]
        self._soon = (begins_s >= begins_s[:, None]) & (begins_s < begins_s[:, None] + AHEAD_S)  # after each step
        self.solver = Solver(solver)

    def equipment(self, inbox: Inbox) -> Equipment:
        assert self._plant.heat_pump
        estimate = inbox[GroundEstimate]
        margin_k = min(self._recipe.sigmas * (estimate.bias_sigma_k or 0.0), MOST_MARGIN_K)
        return Equipment(self._plant, self._plant.heat_pump, self._ground, inbox.get(HeatPumpEstimate), margin_k)

    def plan(
        self, now: datetime, inbox: Inbox, zone: ZoneState | None, last: Schedule | None, later_value_per_kwh: float = 0
    ) -> Schedule:
        """`later_value_per_kwh` is what heat in the ground is worth beyond the horizon."""
        edges_s = now.timestamp() + self._offsets_s
        conditions, equipment = self._conditions(inbox, edges_s, last), self.equipment(inbox)
        response = self._ground.outlet(inbox[GroundEstimate].corrected_state, self._steps_s)
        for _ in range(1 if last else FIRST_ROUNDS):
            if last:
                guess = OperatingPoint(*(last.on(edges_s, name) for name in OperatingPoint._fields))
            else:
                guess = OperatingPoint.first(response.unloaded_c, conditions)
            program = Program()
            brine = add_ground(program, *response)
            program.pay(brine.heat_kw * (-later_value_per_kwh * conditions.hours))
            supply = Supply(program, equipment, conditions, guess, brine)
            self._add_choices(supply, equipment)
            soon = conditions.first(self._short)
            zone_kw = self._add_zone(program, inbox, zone, soon, edges_s[: self._short + 1]) if zone else None
            self._meet_needs(program, supply, equipment, inbox, soon, zone_kw)
            metered = self._meter.add_to(program, supply, conditions, inbox, edges_s)
            balance = supply.close()
            solution, series = metered.solve(self.solver)
            series["ground_value_per_kwh"] = -solution.shadow_prices(balance) / conditions.hours
            last = Schedule(edges_s, series | self._context(series, conditions, edges_s, inbox[Load]))
        assert last
        return last

    def save(self) -> State:
        return {"solver": self.solver.save()}

    def load(self, state: State) -> None:
        self.solver.load(state["solver"])

    def _conditions(self, inbox: Inbox, edges_s: Array, last: Schedule | None) -> ExpectedConditions:
        plant, seasons = self._plant, self._recipe.seasons
        conditions = forecast_conditions(plant, inbox, edges_s[: self._short + 1])
        if seasons:
            later_s = edges_s[self._short :]
            mean_per_kwh = float(conditions.electricity_per_kwh @ conditions.hours / conditions.hours.sum())
            later = seasonal_conditions(plant, inbox, later_s, mean_per_kwh)
            heating_kw, cooling_kw = (
                by_month((given_kwh / MONTH_HOURS).tolist(), plant.timezone, later_s) if given_kwh else own_kw
                for given_kwh, own_kw in (
                    (seasons.heating_kwh, later.heating_kw),
                    (seasons.cooling_kwh, later.cooling_kw),
                )
            )
            factor = seasons.needs_factor
            conditions = conditions.then(later._replace(heating_kw=factor * heating_kw, cooling_kw=factor * cooling_kw))
        return self._meter.with_tiers(conditions, inbox, edges_s, last).for_planning(plant, self._recipe.co2_per_tonne)

    def _add_choices(self, supply: Supply, equipment: Equipment) -> None:
        recipe, cut_out = self._recipe, equipment.cut_out
        supply.allow_regeneration(always_full=recipe.regeneration == "always")
        if recipe.injection:
            supply.allow_injection()
        short = np.arange(len(self._steps_s)) < self._short
        if recipe.seasons and (fluid_min_c := recipe.seasons.fluid_min_c) is not None:
            cut_out = BrineLimit(np.where(short, cut_out.place, 0.5), np.where(short, cut_out.min_c, fluid_min_c))
        supply.hold_brine(cut_out, cycling=short.astype(float))
        if recipe.seasons:
            supply.meet_needs(slice(self._short, None))

    def _add_zone(
        self, program: Program, inbox: Inbox, state: ZoneState, conditions: ExpectedConditions, edges_s: Array
    ) -> Linear:
        """Gives the heat that it takes."""
        plant, recipe = self._plant, self._recipe
        assert plant.building and plant.zone
        margin_k = min(LEAST_ROOM_MARGIN_K + recipe.sigmas * state.sigma_k, MOST_MARGIN_K)
        comfort = PlannedBand(margin_k, switches_its_room(plant) * plant.zone.dead_band_k / 2, recipe.preheat_k)
        return add_zone(program, plant.building, plant.timezone, state, comfort, conditions, edges_s)

    def _meet_needs(
        self,
        program: Program,
        supply: Supply,
        equipment: Equipment,
        inbox: Inbox,
        conditions: ExpectedConditions,
        zone_kw: Linear | None,
    ) -> None:
        """Without `zone_kw`, the building takes the heat that is forecast."""
        plant, short = self._plant, slice(self._short)
        if plant.tank:
            layers_c = estimate.layers_c if (estimate := inbox.get(TankEstimate)) else ()
            heating_kw = conditions.heating_kw if zone_kw is None else zone_kw
            add_tank(program, plant, equipment.heat_pump, supply, conditions, layers_c, heating_kw, self._recipe.sigmas)
        elif zone_kw is not None:
            program.equate(supply.heat_kw[short], zone_kw)
        else:
            supply.meet_needs(short)

    def _context(
        self, series: dict[str, Array], conditions: ExpectedConditions, edges_s: Array, load: Load
    ) -> dict[str, Array]:
        """What carrying the plan out needs to know, beside the plan."""
        sigmas, today = self._recipe.sigmas, edges_s[:-1] < edges_s[0] + DAY_S
        margin_kw = sigmas * (conditions.heating_sigma_kw + conditions.hot_water_sigma_kw)
        highest_kw = (conditions.heating_kw + conditions.hot_water_kw + margin_kw)[today].max()
        # A forecaster that has no record yet may have the day's shape all wrong.
        record_kw = highest_kw if load.day_ahead_error_kw is None else load.day_ahead_error_kw
        context = {
            "electricity_per_kwh": conditions.electricity_per_kwh,
            "typical_per_kwh": np.full(self._short, median(conditions.electricity_per_kwh[: self._short].tolist())),
            "fuel_per_kwh": conditions.fuel_per_kwh,
            "margin_kw": margin_kw,
            "worst_need_kw": np.full(self._short, highest_kw + sigmas * record_kw),
        }
        if "room_c" in series:
            highest_c = np.where(self._soon, series["room_c"], -np.inf).max(axis=1)
            context["room_ahead_k"] = highest_c - series["room_hold_c"]
        return context
