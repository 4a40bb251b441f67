"""The model's step for one tick of a real plant, whose flow wanders and whose pump may run for part of the tick."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from components.borefield.model import STATES, GroundModel, Step
from components.borefield.operation import Operation

FLOW_RESOLUTION = 0.02  # flows within 2 % share their matrices
SHARE_PARTS = 12


class Pumping(NamedTuple):
    """A tick's pumping, rounded so that few matrices serve all ticks."""

    flow_class: int  # steps of `FLOW_RESOLUTION` from nominal
    parts_before: int  # half parts of standing, before the run
    parts_running: int


def pumping_of(operation: Operation, earlier_share: float, nominal_kg_per_s: float) -> Pumping:
    """A part run begins the tick if the pump ran all the last one, ends it if it stood, and is central otherwise."""
    if operation.pump_share == 0:
        return Pumping(0, 0, 0)
    running = max(round(operation.pump_share * SHARE_PARTS), 1)
    halves = 0 if earlier_share == 1 else 2 if earlier_share == 0 else 1
    flow_class = round(math.log(operation.flow_kg_per_s / nominal_kg_per_s) / FLOW_RESOLUTION)
    return Pumping(flow_class, halves * (SHARE_PARTS - running), running)


class TickSteps:
    """Gives a `Step` whose input is the tick's mean heat and whose temperatures are means over the pump's run."""

    def __init__(self, model: GroundModel, step_s: float) -> None:
        self._model = model
        self._step_s = step_s
        self.of = lru_cache(maxsize=2048)(self._compose)

    def _compose(self, pumping: Pumping) -> Step:
        model, part_s = self._model, self._step_s / SHARE_PARTS
        if pumping.parts_running == 0:
            return model.step(self._step_s, 0.0)
        flow = model.field.nominal_flow_kg_per_s * math.exp(pumping.flow_class * FLOW_RESOLUTION)
        if pumping.parts_running == SHARE_PARTS:
            return model.step(self._step_s, flow)
        parts_after = 2 * (SHARE_PARTS - pumping.parts_running) - pumping.parts_before
        before, after = (
            model.step(halves * part_s / 2, 0.0).transition if halves else np.eye(STATES)
            for halves in (pumping.parts_before, parts_after)
        )
        run, crowding = model.step(pumping.parts_running * part_s, flow), SHARE_PARTS / pumping.parts_running
        return Step(
            after @ run.transition @ before,
            after @ run.heat_gain * crowding,
            run.mean_from_state @ before,
            run.mean_from_heat * crowding,
        )
