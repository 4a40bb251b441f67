"""All checks of the ground loop's sensors against each other."""

from collections.abc import Sequence
from datetime import datetime
from statistics import median

from components.base.alarms import Alarms
from components.base.checkpoint import Checkpointed, keys
from components.borefield.fluids import brine_of
from components.borefield.operation import LEAST_PUMP_SHARE, STANDING_FLOW_SHARE
from components.estimators.sensors.balance import FlowingTick, HeatBalance
from components.estimators.sensors.flow import LostFlowDetector
from components.estimators.sensors.outlets import Outlets
from components.estimators.sensors.sensor_check import Values
from components.estimators.sensors.stuck import StuckDetector
from components.plant import Plant
from components.signals.limits import design_kw, limits_of

_LEAST_MOVE_K = 1.0
_LEAST_MOVE = 0.3  # of the design load
_LOADED = 0.1
_LEAST_SHARE = 0.2  # of a tick; with less flow, the samples of different sensors do not match
_LEAST_SPAN_K = 1.0
_LEAST_DRAWN = 0.4  # of the heat pump's heat


class GroundLoopChecks(Checkpointed):
    checkpoint_keys = keys(
        outlets="outlets",
        flow="_flow",
        balance="_balance",
        inlet="_inlet",
        outlet="_outlet",
        fluid="_fluid",
        heat="_heat",
    )

    def __init__(self, alarms: Alarms, plant: Plant, outlet_names: Sequence[str]) -> None:
        field, step_s = plant.borefield, plant.step_s
        self._nominal_kg_per_s = field.nominal_flow_kg_per_s
        self._kj_per_kgk = brine_of(field).heat_capacity_j_per_kgk / 1000
        self._loaded_kw = _LOADED * design_kw(field)
        self._only_extracts = not (plant.can_cool or plant.brine_heater or plant.regenerator or plant.air_source)
        self.outlets = Outlets(outlet_names, limits_of("ground_outlet", field, step_s), step_s)
        self._flow = LostFlowDetector(alarms, plant, self._kj_per_kgk)
        self._balance = HeatBalance(alarms, field, step_s)
        self._inlet, self._outlet, self._fluid = (
            StuckDetector(alarms, signal, signal, " °C", _LEAST_MOVE_K, step_s)
            for signal in ("ground_inlet", "ground_outlet", "ground_fluid")
        )
        self._heat = StuckDetector(alarms, "ground_heat", "ground_heat", " kW", _LEAST_MOVE * design_kw(field), step_s)
        self._in_balance = (self._inlet, self._outlet, self._heat)

    def pump_share(self, values: Values) -> float:
        """The share of the tick with flow: 0 for standing brine, and 1 if nothing tells."""
        share, flow = values["ground_pump_fraction"], values["ground_flow_kg_per_s"]
        share = 1.0 if share is None else share
        if share < LEAST_PUMP_SHARE or (
            flow is not None and flow < STANDING_FLOW_SHARE * self._nominal_kg_per_s * share
        ):
            return 0.0
        return share

    def screen_outlets(self, now: datetime, values: Values, flowing: bool) -> None:
        """Put the median of the sound outlets in place of that of all."""
        kept_c = self.outlets.screen(now, values["ground_outlets_c"], values["ground_inlet_c"], flowing)
        sound_c = [value_c for value_c in kept_c if value_c is not None]
        values["ground_outlets_c"], values["ground_outlet_c"] = kept_c, median(sound_c) if sound_c else None

    def screen(self, now: datetime, values: Values, share: float) -> None:
        """Take what cannot be trusted out of `values`."""
        flow = values["ground_flow_kg_per_s"]
        pumped = values["ground_pump_fraction"]
        switched_off = pumped is not None and pumped < _LEAST_SHARE
        # Heat that stands still while the pump is off is the meter's fault. Heat that moves is the flow signal's.
        is_frozen = self._heat.is_stuck or (switched_off and self._heat.active_s > 0)
        heat_kw = None if is_frozen else values["ground_heat_kw"]
        if flow is not None and not self._flow.is_believable(now, values, flow, abs(heat_kw or 0.0), share > 0):
            values["ground_flow_kg_per_s"] = flow = None
        running_flow = flow / share if flow and share else None
        self._watch_for_stuck(now, values, share, running_flow)
        if switched_off and flow is None and abs(heat_kw or 0.0) > self._loaded_kw:
            values["ground_pump_fraction"] = None  # in most logs it is only the flow meter's word
        inlet_c, outlet_c, heat_kw = values["ground_inlet_c"], values["ground_outlet_c"], values["ground_heat_kw"]
        if inlet_c is None or outlet_c is None:
            span_k, fluid_c = None, values["ground_fluid_c"]
        else:
            span_k, fluid_c = inlet_c - outlet_c, (inlet_c + outlet_c) / 2
        doubted = self._balance.withheld
        if share >= _LEAST_SHARE and fluid_c is not None:
            running_kw = None if heat_kw is None else heat_kw / share
            may_judge = not (self._inlet.is_doubtful or self._outlet.is_doubtful or self._heat.is_doubtful)
            drawn_kw = _LEAST_DRAWN * (values["heat_pump_heat_kw"] or 0.0) / share if self._only_extracts else 0.0
            sample = FlowingTick(fluid_c, span_k, running_kw, running_flow, self._resolution_k(), drawn_kw, may_judge)
            doubted = self._balance.check(now, sample)
        else:
            self._balance.direction.pause()
        if doubted:
            values.update(dict.fromkeys(doubted))
            if "ground_inlet_c" in doubted and self._balance.withheld:
                values["ground_fluid_c"] = fluid_c  # the mean of two swapped sensors is still right

    def _watch_for_stuck(self, now: datetime, values: Values, share: float, running_flow: float | None) -> None:
        """The heat balance gives each of inlet, outlet and heat from the other two."""
        inlet_c, outlet_c, heat_kw = values["ground_inlet_c"], values["ground_outlet_c"], values["ground_heat_kw"]
        span_k = None if inlet_c is None or outlet_c is None else inlet_c - outlet_c
        loaded = abs(span_k or 0.0) > _LEAST_SPAN_K or abs(heat_kw or 0.0) > self._loaded_kw
        kw_per_k = share * (running_flow or 0.0) * self._kj_per_kgk
        # A heat meter that works from a stuck sensor keeps the balance, and then only habit tells.
        error_k = None
        if kw_per_k and span_k is not None and heat_kw is not None and not self._balance.withheld:
            error_k = span_k - heat_kw / kw_per_k
        for watch, field, gain in (
            (self._inlet, "ground_inlet_c", -1.0),
            (self._outlet, "ground_outlet_c", 1.0),
            (self._fluid, "ground_fluid_c", 0.0),
            (self._heat, "ground_heat_kw", kw_per_k),
        ):
            if (value := values[field]) is None or field in values["derived"] or watch.moved(now, value):
                continue
            if share >= _LEAST_SHARE and (loaded or error_k is not None):
                has_witness = error_k is not None and self._stands_alone(watch)
                witness = value + gain * (error_k or 0.0) if has_witness else None
                by_habit = loaded and (watch is not self._heat or value != 0)
                watch.stand(now, value, witness, blur=abs(gain) * self._resolution_k(), by_habit=by_habit)
            elif watch is self._heat and value and values["ground_pump_fraction"] == 0:
                watch.stand(now, value, 0.0, by_habit=False)
            if watch.is_stuck:
                values[field] = None

    def _stands_alone(self, watch: StuckDetector) -> bool:
        """The balance cannot choose between two sensors that both stand still."""
        others_s = (other.active_s for other in self._in_balance if other is not watch)
        return max(others_s) <= watch.active_s / 2

    def _resolution_k(self) -> float:
        return max(self._inlet.resolution, self._outlet.resolution)
