"""What the ground loop did in one tick, from whichever of its sensors there are."""

from typing import NamedTuple

from bus.messages.measurements import Measurements
from components.borefield.fluids import brine_of
from components.borefield.settings import Borefield

STANDING_FLOW_SHARE = 0.005  # of nominal; below it a flow meter shows only its own noise
LEAST_PUMP_SHARE = 0.02
WIDEST_PART_RUN_SPAN_K = 6.0


class LoopReadings(NamedTuple):
    """The ground loop's part of `Measurements`, for a log that is held as arrays."""

    ground_inlet_c: float | None
    ground_outlet_c: float | None
    ground_fluid_c: float | None
    ground_heat_kw: float | None
    ground_flow_kg_per_s: float | None
    ground_pump_fraction: float | None
    heat_pump_starts: float | None


class Operation(NamedTuple):
    """The ground loop's flow, heat and temperature in one tick. Heat into the ground is positive."""

    pump_share: float  # of the tick; 0 for standing brine
    flow_kg_per_s: float  # while the pump ran
    heat_kw: float | None  # the mean over the whole tick
    fluid_c: float | None  # the mean of inlet and outlet while the pump ran
    span_k_per_kw: float  # inlet less outlet, for each kW of `heat_kw`
    may_stand: bool = False  # no heat flows, and no sensor tells whether the brine does
    starts: float | None = None  # of the compressor, which tell how a part run was split


_AT_REST = Operation(0.0, 0.0, 0.0, None, 0.0)


class LoopReader:
    """Completes a tick's readings by `Q = ṁ cp (T_inlet − T_outlet)`."""

    def __init__(self, field: Borefield) -> None:
        self.nominal_kg_per_s = field.nominal_flow_kg_per_s
        self._nominal_is_given = field.flow_kg_per_s is not None
        self._kj_per_kgk = brine_of(field).heat_capacity_j_per_kgk / 1000

    def read(self, readings: Measurements | LoopReadings) -> Operation:
        """Without a flow meter the flow is nominal, and without any sign of the pump it runs."""
        flow, share, heat_kw = readings.ground_flow_kg_per_s, readings.ground_pump_fraction, readings.ground_heat_kw
        may_stand = flow is None and share is None and heat_kw == 0
        share = 1.0 if share is None else min(share, 1.0)
        if share < LEAST_PUMP_SHARE:
            return self._standing(heat_kw)
        running_flow = self.nominal_kg_per_s if flow is None else flow / share
        if running_flow < STANDING_FLOW_SHARE * self.nominal_kg_per_s:
            return self._standing(heat_kw)
        if share < 1 and heat_kw:  # the flow may have been sampled while the pump ran up or down
            carrying_flow = abs(heat_kw) / (share * self._kj_per_kgk * WIDEST_PART_RUN_SPAN_K)
            running_flow = max(running_flow, min(carrying_flow, self.nominal_kg_per_s))

        span_k_per_kw = 1 / (running_flow * share * self._kj_per_kgk)
        inlet_c, outlet_c, fluid_c = readings.ground_inlet_c, readings.ground_outlet_c, readings.ground_fluid_c
        if inlet_c is not None and outlet_c is not None:
            fluid_c = (inlet_c + outlet_c) / 2
            if heat_kw is None and (flow is not None or self._nominal_is_given):
                heat_kw = (inlet_c - outlet_c) / span_k_per_kw
        elif fluid_c is None and outlet_c is not None:
            fluid_c = outlet_c + (heat_kw or 0.0) * span_k_per_kw / 2
        elif fluid_c is None and inlet_c is not None and heat_kw is not None:
            fluid_c = inlet_c - heat_kw * span_k_per_kw / 2
        return Operation(share, running_flow, heat_kw, fluid_c, span_k_per_kw, may_stand, readings.heat_pump_starts)

    @staticmethod
    def _standing(heat_kw: float | None) -> Operation:
        """Metered heat still counts: a moment's running, or a dead flow meter, must not lose energy."""
        return _AT_REST._replace(heat_kw=heat_kw) if heat_kw else _AT_REST


def heat_from_inlet_kw(excess_k: float, fluid_k_per_kw: float, operation: Operation) -> float:
    """The heat into the ground when only the inlet is measured: `Q = excess / (gain + span / 2)`.

    `excess_k` is the inlet less the mean brine that the tick would have with no load. `fluid_k_per_kw` is the gain:
    how far a kW raises that mean.
    """
    return excess_k / (fluid_k_per_kw + operation.span_k_per_kw / 2)
