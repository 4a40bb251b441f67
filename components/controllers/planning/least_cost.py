"""A controller that plans the whole plant for the least cost. Its subclasses differ in their recipe."""

from abc import abstractmethod
from datetime import datetime
from typing import Generic, TypeVar

from pydantic import Field

from bus.component import Inbox, State
from bus.messages.base import Message
from bus.messages.control import Setpoints
from bus.messages.equipment import HeatPumpEstimate, TankEstimate
from bus.messages.feeds import Load, Prices, Weather
from bus.messages.ground import GroundEstimate
from bus.messages.house import HouseEstimate
from bus.messages.measurements import Readings
from components.controllers.contract import lacking_handles
from components.controllers.planning.controller import PlanningController
from components.controllers.planning.dispatch import setpoints_for
from components.controllers.planning.handles.dispatch import HandleDispatch
from components.controllers.planning.handles.hourly import HandlePlanner
from components.controllers.planning.peak_guard import PeakGuard
from components.controllers.planning.planner import Planner, Recipe
from components.controllers.planning.reasons import reason_for
from components.controllers.planning.schedule import Move, Schedule
from components.controllers.planning.settings import SolverSettings
from components.controllers.planning.zone import ZoneObserver
from components.plant import Plant
from components.plant.handles import (
    direct_handles,
    learns_its_house,
    levers_of,
    source_handles,
    takes_direct_orders,
    useful_handles,
)
from components.quantities import HOUR_S

ACTIVITIES = ("from_ground_kw", "from_air_kw", "backup_kw", "injection_kw", "cooling_to_air_kw")
IDLE_KW = 1e-6
IDLE_FORESIGHT = 2  # a pause in planning must be followed by as long again without heat


class LeastCostSettings(SolverSettings):
    idle_hours: int = Field(4, ge=1, le=12, description="Between plans while no heat is planned for twice as long")


S = TypeVar("S", bound=LeastCostSettings)


class LeastCostController(PlanningController[S], Generic[S]):
    reads = (Readings, GroundEstimate, Weather, Prices, Load)
    may_read: tuple[type[Message], ...] = (HeatPumpEstimate, TankEstimate)

    def __init__(self, plant: Plant, settings: S) -> None:
        super().__init__(plant, settings)
        recipe = self.recipe()
        self.published_step_s, self.published_span_s = min(recipe.steps_s), sum(recipe.steps_s)
        self._handles = None if takes_direct_orders(plant) else HandleDispatch(plant)
        self._planner = (
            HandlePlanner(plant, recipe, settings, self._handles) if self._handles else Planner(plant, recipe, settings)
        )
        self._peak_guard = PeakGuard(plant)
        self._observer = None
        if learns_its_house(plant):
            self.may_read += (HouseEstimate,)
        elif plant.building and plant.zone:
            self._observer = ZoneObserver(plant.building, plant.zone, plant.timezone, plant.step_s)

    @classmethod
    def missing_parts(cls, plant: Plant) -> list[str]:
        missing = super().missing_parts(plant) + ([] if plant.building else ["a [building]"])
        if missing or takes_direct_orders(plant) or any(levers_of(plant)) or plant.obeys & {*source_handles(plant)}:
            return missing
        useful = [name for names in (*useful_handles(plant).values(), source_handles(plant)) for name in names]
        return lacking_handles(plant, *dict.fromkeys(useful or direct_handles(plant)), all_of=not useful)

    @abstractmethod
    def recipe(self) -> Recipe: ...

    def steps_s(self, hours: tuple[float, ...]) -> tuple[float, ...]:
        """No step is shorter than a tick."""
        return tuple(max(each * HOUR_S, self.plant.step_s) for each in hours)

    def later_value_per_kwh(self, now: datetime, inbox: Inbox, last: Schedule | None) -> float:
        """What heat in the ground is worth beyond the recipe's horizon."""
        return 0.0

    def next_plan_s(self, now: datetime) -> float:
        """On the hour, but less often while no heat is planned for a long time."""
        next_hour_s, schedule = super().next_plan_s(now), self._schedule
        if schedule is None or self._trouble:
            return next_hour_s
        soon = schedule.edges_s.searchsorted(now.timestamp() + IDLE_FORESIGHT * self.settings.idle_hours * HOUR_S)
        busy = any(schedule.series[name][:soon].max() > IDLE_KW for name in ACTIVITIES if name in schedule.series)
        return next_hour_s if busy else next_hour_s + (self.settings.idle_hours - 1) * HOUR_S

    def observe(self, now: datetime, inbox: Inbox) -> None:
        if self._observer:
            # The feed's values come first: what is learned on them also suits the feed's forecast.
            readings, weather = inbox[Readings], inbox[Weather]
            air = readings if weather.outdoor_c is None or weather.stale else weather
            self._observer.observe(now, readings, air.outdoor_c, air.irradiance_w_per_m2)

    def plan(self, now: datetime, inbox: Inbox, last: Schedule | None) -> Schedule:
        zone = self._observer.state if self._observer else None
        return self._planner.plan(now, inbox, zone, last, self.later_value_per_kwh(now, inbox, last))

    def follow(self, move: Move, now: datetime, inbox: Inbox) -> tuple[Setpoints, str]:
        if self._handles:
            return self._handles.follow(move, now, inbox)
        readings = inbox[Readings]
        setpoints = setpoints_for(self.plant, move, now.timestamp(), readings)
        if held := self._peak_guard.held(setpoints, move, now.timestamp(), inbox):
            return held, "Capping the heat pump, to leave the household room under the peak fee."
        return setpoints, reason_for(self.plant, move, readings)

    def save(self) -> State:
        observer = self._observer and self._observer.save()
        handles = self._handles and self._handles.save()
        return super().save() | self._planner.save() | {"observer": observer, "handles": handles}

    def load(self, state: State) -> None:
        super().load(state)
        self._planner.load(state)
        if self._observer and state["observer"]:
            self._observer.load(state["observer"])
        if self._handles and state.get("handles"):
            self._handles.load(state["handles"])
