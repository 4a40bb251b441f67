"""Laferrière and Cimmino (2019): warm the brine ahead of a cold spell, so that the heat pump is not cut out."""

import math
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field

from bus.component import Inbox, State
from bus.messages.control import Command, Setpoints
from bus.messages.feeds import Load
from bus.messages.ground import GroundEstimate
from bus.messages.measurements import Readings
from components.controllers.contract import lacking_handles
from components.controllers.planning.bias import BiasFilter
from components.controllers.planning.controller import PlanningController
from components.controllers.planning.equipment import Equipment
from components.controllers.planning.ground import GroundResponses
from components.controllers.planning.injection import plan_injection
from components.controllers.planning.program import MissingInputError, Solver
from components.controllers.planning.schedule import Move, Schedule
from components.controllers.planning.settings import SolverSettings
from components.horizon import average, edges
from components.plant import Plant
from components.quantities import HOUR_S

LEAST_INJECTION_KW = 1e-3
_NO_INJECTION = Setpoints(), "The brine needs no help now."


class SelfAssistSettings(SolverSettings):
    """The defaults are those of the paper's Table 5."""

    step_minutes: float = Field(15, ge=5, le=360, description="The plan's step; never less than a tick")
    horizon_days: float = Field(6, ge=1, le=7, description="How far the plan looks")
    period_hours: float = Field(12, ge=1, le=24, description="Between plans")
    first_hour: int = Field(2, ge=0, le=23, description="The day's first plan, by the site's clock")
    cop_tolerance: float = Field(1e-4, gt=0, le=1, description="The COP is iterated until it changes by less")
    load_factor: float = Field(1, gt=0, le=10, description="Multiplies the load forecast")
    bias_filter: bool = Field(True, description="Moves the brine's limit by the filtered error of the last plans")
    filter_samples: int = Field(6, ge=2, le=1000, description="Plans from which the filter takes its noises")
    first_error_k2: float = Field(4, gt=0, le=1e4, description="The filter's first error variance, P")
    first_process_k2: float = Field(1, gt=0, le=1e4, description="Its first process noise, Q")
    first_output_k2: float = Field(6, gt=0, le=1e4, description="Its first output noise, R")
    margin_k: float | None = Field(
        None,
        ge=0,
        le=50,
        description="With brine this near its limit, the limit is not lowered; by default half a span",
    )


class SelfAssist(PlanningController[SelfAssistSettings]):
    settings_type = SelfAssistSettings
    reads = (Readings, GroundEstimate, Load)
    reads_previous = (Command,)

    def __init__(self, plant: Plant, settings: SelfAssistSettings) -> None:
        super().__init__(plant, settings)
        assert plant.heat_pump
        self._equipment = equipment = Equipment(plant, plant.heat_pump, GroundResponses(plant.borefield))
        self.published_step_s = step_s = max(settings.step_minutes * 60, plant.step_s)
        self._steps_s = (step_s,) * (math.ceil(settings.horizon_days * 24 * HOUR_S / step_s) + 1)
        self.published_span_s = sum(self._steps_s)
        self._sink_c = equipment.sink_c(np.zeros(len(self._steps_s)), np.zeros(len(self._steps_s)))

        cut_out = equipment.cut_out
        capacity_kw, power_share = equipment.heating(np.array([cut_out.min_c]), self._sink_c[:1])
        span_k = (capacity_kw * (1 - power_share)).item() / equipment.ground.flow_kw_per_k
        self._limit_c = max(plant.borefield.brine_min_c, float(cut_out.min_c + cut_out.place * span_k))
        self._margin_k = span_k / 2 if settings.margin_k is None else settings.margin_k  # Equation 49
        self._filter = BiasFilter(
            settings.filter_samples, settings.first_error_k2, settings.first_process_k2, settings.first_output_k2
        )
        self._worst_error_k: float | None = None  # planned less measured, since the last plan
        self._outlet_c: float | None = None  # when the brine last flowed
        self._carried_out = True

    @classmethod
    def missing_parts(cls, plant: Plant) -> list[str]:
        wanted = {"a [brine_heater]": plant.brine_heater, "a [building]": plant.building}
        missing = super().missing_parts(plant) + [name for name, part in wanted.items() if part is None]
        return missing or lacking_handles(plant, "injection_kw")

    def next_plan_s(self, now: datetime) -> float:
        local = now.astimezone(ZoneInfo(self.plant.timezone))
        first = local.replace(hour=self.settings.first_hour, minute=0, second=0, microsecond=0)
        period_s = self.settings.period_hours * HOUR_S
        return now.timestamp() + period_s - (local - first).total_seconds() % period_s

    def observe(self, now: datetime, inbox: Inbox) -> None:
        """A plan that was not carried out, as in shadow, says nothing more about the model's error."""
        planned = self._schedule.move_at(now.timestamp() - self.plant.step_s) if self._schedule else None
        if planned and (command := inbox.get(Command)):
            given_kw = (command.setpoints.injection_kw if command.setpoints else None) or 0.0
            self._carried_out &= abs(given_kw - planned.injection_kw) <= LEAST_INJECTION_KW
        outlet_c = inbox[Readings].ground_outlet_c
        if outlet_c is None or inbox[GroundEstimate].fluid_measured_c is None:
            return
        self._outlet_c = outlet_c
        if planned and self._carried_out:
            error_k = planned.fluid_c - outlet_c
            self._worst_error_k = error_k if self._worst_error_k is None else max(error_k, self._worst_error_k)

    def plan(self, now: datetime, inbox: Inbox, last: Schedule | None) -> Schedule:
        """From the free-running ground: the bias filter is the only correction."""
        assert self.plant.brine_heater
        if (load := inbox[Load].forecast) is None:
            raise MissingInputError("the load forecast is missing")
        outlet = self._equipment.ground.outlet(inbox[GroundEstimate].free_state, self._steps_s)
        edges_s = edges(now, self._steps_s[0], len(self._steps_s))
        need_kw = average(load, load.heating_kw, edges_s) + average(load, load.hot_water_kw, edges_s)
        if self._worst_error_k is not None:
            self._filter.update(self._worst_error_k)
            self._worst_error_k = None
        found = plan_injection(
            self._equipment,
            Solver(self.settings),
            outlet,
            need_kw * self.settings.load_factor,
            self._sink_c,
            self._limit_c + self._bias_k(),
            self.plant.brine_heater.capacity_kw,
            self.settings.cop_tolerance,
        )
        self._carried_out = True
        return Schedule(
            edges_s,
            {"injection_kw": found.injection_kw, "from_ground_kw": found.heat_pump_kw, "fluid_c": found.fluid_c},
        )

    def _bias_k(self) -> float:
        """Equation 48, and the margin rule."""
        if not self.settings.bias_filter:
            return 0.0
        near_the_limit = self._outlet_c is None or self._outlet_c < self._limit_c + self._margin_k
        return max(self._filter.bias_k, 0.0) if near_the_limit else self._filter.bias_k

    def follow(self, move: Move, now: datetime, inbox: Inbox) -> tuple[Setpoints, str]:
        if move.injection_kw < LEAST_INJECTION_KW:
            return _NO_INJECTION
        reason = f"Warming the brine with {move.injection_kw:.1f} kW, so that it stays above {self._limit_c:.1f} °C."
        return Setpoints(injection_kw=move.injection_kw), reason

    def save(self) -> State:
        own = {"filter": self._filter.save(), "worst_error_k": self._worst_error_k, "outlet_c": self._outlet_c}
        return super().save() | own | {"carried_out": self._carried_out}

    def load(self, state: State) -> None:
        super().load(state)
        self._filter.load(state["filter"])
        self._worst_error_k, self._outlet_c = state["worst_error_k"], state["outlet_c"]
        self._carried_out = state["carried_out"]
