"""Follows the borefield from the readings."""

import math
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from bus.component import Component, Inbox, State
from bus.errors import InputError
from bus.messages.base import Message, Tick
from bus.messages.equipment import HeatPumpEstimate
from bus.messages.feeds import Load
from bus.messages.ground import GroundEstimate
from bus.messages.measurements import Readings
from components.base.alarms import Alarms
from components.base.checkpoint import fingerprint
from components.borefield.load_history import LoadHistory
from components.borefield.model import FAST_BIAS, SLOW_BIAS, GroundModel
from components.borefield.operation import LoopReader, Operation, heat_from_inlet_kw
from components.borefield.ticks import TickSteps, pumping_of
from components.estimators.borefield.brine_forecast import BrineForecaster
from components.estimators.borefield.day_ahead import DayAhead
from components.estimators.borefield.drift import DriftDetector
from components.estimators.borefield.kalman import ErrorFilter, Prediction
from components.estimators.borefield.rebuild import rebuilt_state
from components.plant import Plant
from components.quantities import DAY_S, HOUR_S

_GUESSED_HEAT_K = 1.0  # how far the model may stray in an hour on a guessed load
_FLUSHED_S = 200.0  # in a shorter run, the sensors show mostly the brine that stood in the plant room
_UNMETERED_ALLOWANCE = 2.0  # with neither a heat nor a flow meter, the model's error follows the load this much more
_LOST_TRACK_S = DAY_S / 4


class _FreeRun(NamedTuple):
    """One tick of the model without correction, in kelvin above the undisturbed ground."""

    fluid_k: float
    wall_k: float
    unloaded_k: float  # the fluid, had no heat flowed
    k_per_kw: float
    heat_kw: float | None  # None if it was guessed


class BorefieldEstimator(Component):
    """`recorded_load` reads a live run's record. The ground is rebuilt from it whenever no checkpoint fits the tick."""

    reads = (Readings,)
    may_read = (Load, HeatPumpEstimate)
    writes = (GroundEstimate,)

    def __init__(self, plant: Plant, recorded_load: Callable[[], LoadHistory | None] | None = None) -> None:
        field = plant.borefield
        self._is_filtering = field.filter.enabled
        self._step_s = step_s = plant.step_s
        self._model = model = GroundModel(field)
        self._recorded_load = recorded_load
        self._state_time_s: float | None = None  # for which the state holds, if it is known to fit this field
        self._reader = LoopReader(field)
        self._steps = TickSteps(model, step_s)
        self._state = model.start_state()
        self._has_begun = False  # the plant's age and its neighbours need the first tick's date
        self._pump_share = 0.0
        self._fast_k = 0.0
        self._guessed_s = 0.0  # for which the heat has not been known
        self._alarms = Alarms()
        self._filter = ErrorFilter(field.filter, step_s)
        self._day_ahead = DayAhead(step_s)
        self._drift = DriftDetector(field.filter.drift_k, self._alarms)
        self._forecaster = BrineForecaster(model, plant.heat_pump, self._alarms)
        self._fingerprint = fingerprint(field)

    def step(self, tick: Tick, inbox: Inbox) -> Sequence[Message]:
        if not self._has_begun:
            self._state, self._has_begun = self._model.start_state(tick.time - timedelta(seconds=self._step_s)), True
        if self._recorded_load:
            self._follow_record(tick, self._recorded_load)
        self._state[SLOW_BIAS] = self._model.neighbours_k(tick.time)
        readings = inbox[Readings]
        operation = self._reader.read(readings)
        if _is_unmetered_part_run(readings, operation) and operation.pump_share * self._step_s < _FLUSHED_S:
            operation = operation._replace(fluid_c=None)
        inlet_c = readings.ground_inlet_c if operation.pump_share else None
        free = self._run_free(operation, inlet_c)
        undisturbed_c = self._model.undisturbed_c
        free_c = undisturbed_c + free.fluid_k

        prediction = self._filter.predict(free.fluid_k, free.wall_k, 0 if operation.may_stand else operation.pump_share)
        day_ahead_k = self._day_ahead.predict(self._filter.regressors)
        if operation.fluid_c is not None and self._learn(error_k := operation.fluid_c - free_c, prediction):
            self._watch_sensors(tick, readings, operation, error_k, free.fluid_k)
        self._day_ahead.end_tick(self._filter.coefficients)

        free_state = self._state.tolist()
        corrected = free_state.copy()
        slow_k = self._day_ahead.mean_error_k.value
        corrected[SLOW_BIAS] += slow_k
        if operation.pump_share:
            self._fast_k = float(self._filter.regressors.dot(self._filter.coefficients)) - slow_k
        else:  # the gains were learned on flowing brine, and say nothing of brine that stands
            self._fast_k *= self._filter.fading
            prediction = Prediction(slow_k + self._fast_k, prediction.sigma_k)
        corrected[FAST_BIAS] = self._fast_k
        sigma_k = self._filter.bias_sigma_k
        if self._forecaster.due:
            load = message.forecast if (message := inbox.get(Load)) else None
            self._forecaster.renew(tick.time, np.array(corrected), sigma_k, load, inbox.get(HeatPumpEstimate))

        outlet_c = None
        if inlet_c is not None:
            excess_k = inlet_c - undisturbed_c - free.unloaded_k - prediction.error_k
            outlet_c = inlet_c - heat_from_inlet_kw(excess_k, free.k_per_kw, operation) * operation.span_k_per_kw
        estimate = GroundEstimate(
            tick=tick.tick,
            time=tick.time,
            alarms=self._alarms.take(),
            fluid_measured_c=operation.fluid_c,
            fluid_free_running_c=free_c,
            fluid_one_step_c=free_c + prediction.error_k,
            fluid_day_ahead_c=None if day_ahead_k is None else free_c + day_ahead_k,
            fluid_sigma_k=prediction.sigma_k,
            outlet_predicted_c=outlet_c,
            heat_kw=free.heat_kw,
            wall_c=undisturbed_c + free.wall_k + slow_k,
            fast_bias_k=self._fast_k,
            slow_bias_k=slow_k,
            bias_sigma_k=sigma_k,
            free_state=free_state,
            corrected_state=corrected,
            forecast=self._forecaster.forecast,
        )
        return (estimate,)

    def _follow_record(self, tick: Tick, recorded_load: Callable[[], LoadHistory | None]) -> None:
        begin_s = tick.time.timestamp() - self._step_s
        if self._state_time_s is None or abs(self._state_time_s - begin_s) > self._step_s / 2:
            try:
                if history := recorded_load():
                    self._state = rebuilt_state(self._model, history, begin_s, self._step_s)
                self._alarms.clear(tick.time, "history", "borefield")
            except InputError as error:
                message = f"The ground could not be rebuilt from its record, and may be wrong. {error}"
                self._alarms.set(tick.time, "history", "borefield", message)
        self._state_time_s = begin_s + self._step_s

    def _run_free(self, operation: Operation, inlet_c: float | None) -> _FreeRun:
        """On the measured heat, or where the inlet is the only temperature, on that."""
        model, viscosity_c = self._model, None
        if model.follows_temperature:
            viscosity_c = model.viscosity_c(
                model.brine_c(self._state) if operation.fluid_c is None else operation.fluid_c
            )
        step = self._steps.of(pumping_of(operation, self._pump_share, self._reader.nominal_kg_per_s, viscosity_c))
        self._pump_share = operation.pump_share
        fluid_k, _, wall_k = step.mean_from_state.dot(self._state).tolist()
        fluid_gain, _, wall_gain = step.mean_from_heat.tolist()
        known_kw = operation.heat_kw
        if known_kw is None and operation.fluid_c is None and inlet_c is not None:
            known_kw = heat_from_inlet_kw(inlet_c - model.undisturbed_c - fluid_k, fluid_gain, operation)
        heat_kw = self._heat_or_guess(known_kw, operation.pump_share)
        self._state = step.transition.dot(self._state)
        if heat_kw:
            self._state += step.heat_gain * heat_kw
        return _FreeRun(fluid_k + fluid_gain * heat_kw, wall_k + wall_gain * heat_kw, fluid_k, fluid_gain, known_kw)

    def _heat_or_guess(self, heat_kw: float | None, pump_share: float) -> float:
        """Through a gap the plant most likely went on as in the last day."""
        if heat_kw is None:
            self._guessed_s += self._step_s
            self._filter.inflate_covariance(
                _GUESSED_HEAT_K * math.sqrt(self._step_s / HOUR_S) / (1 + self._guessed_s / HOUR_S)
            )
            return self._forecaster.day_mean_kw.value
        if self._guessed_s >= _LOST_TRACK_S:
            self._drift.restart()
        self._guessed_s = 0.0
        self._forecaster.observe(heat_kw, pump_share, self._step_s)
        return heat_kw

    def _learn(self, error_k: float, prediction: Prediction) -> bool:
        """False for a reading that the filter holds back."""
        if not self._is_filtering:
            return True
        if taken := self._filter.update(error_k, prediction):
            self._day_ahead.learn(error_k)
        return taken

    def _watch_sensors(
        self, tick: Tick, readings: Readings, operation: Operation, error_k: float, rise_k: float
    ) -> None:
        if operation.heat_kw is None or operation.may_stand:
            return
        if readings.ground_flow_kg_per_s is None and "ground_heat_kw" in readings.derived:
            if operation.pump_share < 1 or operation.starts:
                return  # what a run's first minutes add follows the plant room's warmth, and would pass for drift
            rise_k *= _UNMETERED_ALLOWANCE
        inlet_c, outlet_c = readings.ground_inlet_c, readings.ground_outlet_c
        self._drift.add(error_k, rise_k)
        meters = readings.ground_heat_kw, readings.ground_flow_kg_per_s
        if inlet_c is not None and outlet_c is not None and None not in meters:
            self._drift.add_span(inlet_c - outlet_c, operation.heat_kw * operation.span_k_per_kw)
        alone = inlet_c is None and outlet_c is not None
        self._drift.judge(tick.time, self._step_s, "ground_outlet" if alone else "ground_fluid")

    def save(self) -> State:
        return {
            "fingerprint": self._fingerprint,
            "step_s": self._step_s,
            "ground": self._state.tolist(),
            "ground_time_s": self._state_time_s,
            "pump_share": self._pump_share,
            "guessed_s": self._guessed_s,
            "fast_k": self._fast_k,
            "alarms": self._alarms.save(),
            "filter": self._filter.save(),
            "day_ahead": self._day_ahead.save(),
            "drift": self._drift.save(),
            "forecaster": self._forecaster.save(),
        }

    def load(self, state: State) -> None:
        """What was learned about another model's error does not carry over, nor its ground if there is a record."""
        ground = np.array(state["ground"], float)
        if ground.shape != self._state.shape or not np.isfinite(ground).all():
            raise ValueError("the ground's state is damaged")
        self._state, self._has_begun = ground, True
        self._pump_share, self._guessed_s = state["pump_share"], state["guessed_s"]
        self._alarms.load(state["alarms"])
        self._forecaster.load(state["forecaster"])
        self._drift.load(state["drift"])
        if state["fingerprint"] == self._fingerprint and state.get("step_s", self._step_s) == self._step_s:
            self._state_time_s = state.get("ground_time_s")
            self._fast_k = state["fast_k"]
            self._filter.load(state["filter"])
            self._day_ahead.load(state["day_ahead"])
        else:
            self._drift.restart()


def _is_unmetered_part_run(readings: Readings, operation: Operation) -> bool:
    """With no flow meter, only a relay or the compressor tells of flow, and does so before the brine has moved."""
    return readings.ground_flow_kg_per_s is None and 0 < operation.pump_share < 1
