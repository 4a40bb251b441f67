"""What every predictive controller does with its plans: renew them on time, follow them, and fall back."""

from abc import abstractmethod
from datetime import datetime
from functools import cached_property
from typing import Generic, TypeVar

from bus.component import Inbox, State
from bus.messages.control import Plan, Setpoints
from components.base.checkpoint import fingerprint
from components.controllers.contract import Controller, Decision
from components.controllers.planning.program import MissingInputError, PlanningError
from components.controllers.planning.schedule import Move, Schedule
from components.controllers.planning.settings import SolverSettings
from components.plant import Plant
from components.quantities import HOUR_S

S = TypeVar("S", bound=SolverSettings)

PATIENCE_S = HOUR_S  # inputs may be late by this much, as at a start, without an alarm


class PlanningController(Controller[S], Generic[S]):
    """Without a new plan it follows the last, then leaves the plant to its thermostats. Both raise an alarm."""

    published_step_s: float
    published_span_s: float

    def __init__(self, plant: Plant, settings: S) -> None:
        super().__init__(plant, settings)
        self._schedule: Schedule | None = None
        self._published: Plan | None = None
        self._due_s = 0.0
        self._trouble: tuple[float, str] | None = None  # since when there is no new plan, and why

    @abstractmethod
    def observe(self, now: datetime, inbox: Inbox) -> None:
        """Take in every tick's readings."""

    @abstractmethod
    def plan(self, now: datetime, inbox: Inbox, last: Schedule | None) -> Schedule:
        """A new plan, or a `PlanningError`. After a failure there is no `last`."""

    @abstractmethod
    def follow(self, move: Move, now: datetime, inbox: Inbox) -> tuple[Setpoints, str]:
        """The setpoints for one tick of a plan, and the reason."""

    def next_plan_s(self, now: datetime) -> float:
        return (now.timestamp() // HOUR_S + 1) * HOUR_S

    def decide(self, now: datetime, inbox: Inbox) -> Decision:
        now_s = now.timestamp()
        self.observe(now, inbox)
        if now_s >= self._due_s:
            self._renew(now, inbox)
        move = self._schedule.move_at(now_s) if self._schedule else None
        if self._trouble and now_s - self._trouble[0] >= self.settings.keep_plan_hours * HOUR_S:
            move = None
        if move is None:
            cause = self._trouble[1] if self._trouble else "the last one has run out"
            return Decision(Setpoints(), f"The thermostats rule for want of a plan, since {cause}.")
        setpoints, reason = self.follow(move, now, inbox)
        if self._trouble:
            reason = f"Following the last plan, since {self._trouble[1]}."
        return Decision(setpoints, reason, self._published, move.ground_value_per_kwh)

    def _renew(self, now: datetime, inbox: Inbox) -> None:
        now_s = now.timestamp()
        try:
            schedule = self.plan(now, inbox, None if self._trouble else self._schedule)
        except PlanningError as error:
            since_s = self._trouble[0] if self._trouble else now_s
            self._trouble, waiting = (since_s, str(error)), isinstance(error, MissingInputError)
            self._due_s = now_s if waiting else min(self.next_plan_s(now), now_s + HOUR_S)
            if not waiting or now_s - since_s >= PATIENCE_S:
                advice = (
                    "Check its sensor or feed."
                    if waiting
                    else "Check the controller's `iteration_limit` and `time_limit_s`."
                )
                message = (
                    f"There is no new plan, since {error}. The last one is followed, then the thermostats. {advice}"
                )
                self.alarms.set(now, "plan", "controller", message, since=datetime.fromtimestamp(since_s, now.tzinfo))
            return
        self._adopt(schedule)
        self._trouble = None
        self._due_s = self.next_plan_s(now)
        self.alarms.clear(now, "plan", "controller")

    def _adopt(self, schedule: Schedule) -> None:
        self._schedule, self._published = schedule, schedule.published(self.published_step_s, self.published_span_s)

    def save(self) -> State:
        return {
            "made_for": self._fingerprint,
            "schedule": self._schedule and self._schedule.save(),
            "due_s": self._due_s,
            "trouble": self._trouble and list(self._trouble),
        }

    def load(self, state: State) -> None:
        """A plan for other settings or another plant is dropped."""
        if state["made_for"] != self._fingerprint:
            return
        if state["schedule"]:
            self._adopt(Schedule.load(state["schedule"]))
        self._due_s, self._trouble = state["due_s"], state["trouble"] and tuple(state["trouble"])

    @cached_property
    def _fingerprint(self) -> str:
        return fingerprint(self.plant, self.settings)
