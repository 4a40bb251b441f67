"""The model's step for one tick of a real plant, whose flow wanders and whose pump may run for part of the tick."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from components.borefield.model import STATES, GroundModel, Step
from components.borefield.operation import Operation

FLOW_RESOLUTION = 0.02  # flows within 2 % share their matrices
SHARE_PARTS = 12
MOST_RUNS = 6


class Pumping(NamedTuple):
    """A tick's pumping as equal cycles of standing, running and standing, rounded so that few matrices serve all."""

    flow_class: int  # steps of `FLOW_RESOLUTION` from nominal
    halves_before: int  # of a cycle's standing time: 0, 1 or 2
    parts_running: int  # of a cycle's `SHARE_PARTS`
    cycles: int = 1
    viscosity_c: int | None = None  # see `GroundModel.viscosity_c`


_STANDING = Pumping(0, 0, 0)


def pumping_of(
    operation: Operation, earlier_share: float, nominal_kg_per_s: float, viscosity_c: int | None = None
) -> Pumping:
    """Round a tick's `operation` to a `Pumping`. `earlier_share` is the pump's share of the tick before.

    A single part run is put at the tick's start if it continues the last tick's, at the end if the pump stood then,
    and otherwise in the middle.
    """
    if operation.pump_share == 0:
        return _STANDING
    running = max(round(operation.pump_share * SHARE_PARTS), 1)
    flow_class = round(math.log(operation.flow_kg_per_s / nominal_kg_per_s) / FLOW_RESOLUTION)
    if running == SHARE_PARTS:
        return Pumping(flow_class, 0, running, 1, viscosity_c)
    if operation.starts is not None and operation.starts >= 1.5:
        return Pumping(flow_class, 1, running, min(round(operation.starts), MOST_RUNS), viscosity_c)
    goes_on = earlier_share == 1 if operation.starts is None else earlier_share > 0 and operation.starts < 0.5
    return Pumping(flow_class, 0 if goes_on else 2 if earlier_share == 0 else 1, running, 1, viscosity_c)


class TickSteps:
    """Gives a `Step` whose input is the tick's mean heat and whose temperatures are means over the pump's run."""

    def __init__(self, model: GroundModel, step_s: float) -> None:
        self._model = model
        self._step_s = step_s
        self.of = lru_cache(maxsize=2048)(self._compose)

    def _compose(self, pumping: Pumping) -> Step:
        if pumping.parts_running == 0:
            return self._model.step(self._step_s, 0.0)
        flow = self._model.field.nominal_flow_kg_per_s * math.exp(pumping.flow_class * FLOW_RESOLUTION)
        if pumping.parts_running == SHARE_PARTS:
            return self._model.step(self._step_s, flow, pumping.viscosity_c)
        whole = cycle = self._cycle(pumping, flow)
        for done in range(1, pumping.cycles):
            whole = _followed_by(whole, cycle, 1 / (done + 1))
        return whole

    def _cycle(self, pumping: Pumping, flow_kg_per_s: float) -> Step:
        share, cycle_s = pumping.parts_running / SHARE_PARTS, self._step_s / pumping.cycles
        before, after = (
            self._model.step(halves / 2 * (1 - share) * cycle_s, 0.0).transition if halves else np.eye(STATES)
            for halves in (pumping.halves_before, 2 - pumping.halves_before)
        )
        run = self._model.step(share * cycle_s, flow_kg_per_s, pumping.viscosity_c)
        return Step(
            after @ run.transition @ before,
            after @ run.heat_gain / share,
            run.mean_from_state @ before,
            run.mean_from_heat / share,
        )


def _followed_by(first: Step, second: Step, weight: float) -> Step:
    """Two steps as one, in whose means the second has this weight."""
    later_from_heat = second.mean_from_state @ first.heat_gain + second.mean_from_heat
    return Step(
        second.transition @ first.transition,
        second.transition @ first.heat_gain + second.heat_gain,
        (1 - weight) * first.mean_from_state + weight * second.mean_from_state @ first.transition,
        (1 - weight) * first.mean_from_heat + weight * later_from_heat,
    )
