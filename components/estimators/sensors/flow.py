"""Notices brine that stands, or only trickles, while something says that it should flow."""

from datetime import datetime

from components.base.alarms import Alarms
from components.base.checkpoint import Checkpointed, keys
from components.base.debounce import Debounce
from components.estimators.sensors.sensor_check import Values
from components.plant import Plant
from components.quantities import HOUR_S
from components.signals.limits import design_kw

_LOST_S = HOUR_S / 2
_BACK_S = 2 * HOUR_S
_LOADED = 0.1  # of the design load
_RUNNING = 0.2  # of a tick; less may be a start or a stop that two loggers put in different ticks
_WIDEST_SPAN_K = 20.0  # an evaporator would freeze or trip long before


class LostFlowDetector(Checkpointed):
    """A pump may stand for months. That is a fault only if the plant is trying to use the ground."""

    checkpoint_keys = keys(lost="_lost")

    def __init__(self, alarms: Alarms, plant: Plant, kj_per_kgk: float) -> None:
        self._step_s, self._kj_per_kgk = plant.step_s, kj_per_kgk
        self._loaded_kw = _LOADED * design_kw(plant.borefield)
        self._has_heat_pump, self._has_air_source = plant.heat_pump is not None, plant.air_source is not None
        self._lost = Debounce(alarms, "flow", "ground_flow", max(_LOST_S, 3 * plant.step_s), _BACK_S)

    def is_believable(self, now: datetime, values: Values, flow_kg_per_s: float, heat_kw: float, flowing: bool) -> bool:
        """Check a reading of the flow. It is false if the heat meter shows more than that flow could carry."""
        is_loaded = heat_kw > self._loaded_kw
        if flowing:
            starved = self._has_heat_pump and is_loaded and heat_kw > _WIDEST_SPAN_K * flow_kg_per_s * self._kj_per_kgk
            if not starved or self._span_k(values) < _WIDEST_SPAN_K / 2:  # a narrow span is the heat balance's matter
                self._lost.count_down(now, self._step_s)
                return True
            cause = f"inlet and outlet are {self._span_k(values):.0f} K apart"
        elif is_loaded:
            cause = f"the heat meter shows {heat_kw:.3g} kW"
        elif (values["ground_pump_fraction"] or 0.0) > _RUNNING:
            cause = "the brine pump is switched on"
        elif self._compressor_needs_brine(values):
            cause = "the compressor runs"
        else:
            if not self._lost.standing:
                self._lost.count_down(now, self._step_s / 10)  # a heat pump that trips and tries again must add up
            return not (self._lost.standing and heat_kw)
        if self._lost.count_up(now, self._step_s):
            self._lost.alarm(
                now,
                f"The brine flow is lost: it reads {flow_kg_per_s:.2g} kg/s while {cause}. "
                "Check the pump, the strainer, the valves and the loop's pressure, then the flow meter.",
            )
        return flowing or not (is_loaded or (self._lost.standing and heat_kw))

    @staticmethod
    def _span_k(values: Values) -> float:
        inlet_c, outlet_c = values["ground_inlet_c"], values["ground_outlet_c"]
        return 0.0 if inlet_c is None or outlet_c is None else abs(inlet_c - outlet_c)

    def _compressor_needs_brine(self, values: Values) -> bool:
        on_air = values["air_source_fraction"]
        if on_air or (on_air is None and self._has_air_source):
            return False
        running = values["heat_pump_run_fraction"]
        return (values["heat_pump_heat_kw"] or 0.0) > self._loaded_kw if running is None else running > _RUNNING
