"""Turns measurements into readings that can be trusted."""

from collections.abc import Sequence

from bus.component import Component, Inbox
from bus.messages.base import Tick
from bus.messages.measurements import Measurements, Readings
from components.plant import Plant
from components.signals.catalogue import CATALOGUE


class Sensors(Component):
    reads = (Measurements,)
    writes = (Readings,)

    def __init__(self, plant: Plant, outlet_names: Sequence[str] = ()) -> None:
        self._ranges = [(kind.field, kind.low, kind.high) for kind in CATALOGUE.values()]

    def step(self, tick: Tick, inbox: Inbox) -> tuple[Readings]:
        values = dict(vars(inbox[Measurements]), alarms=())
        rejected = [f for f, low, high in self._ranges if (value := values[f]) is not None and not low <= value <= high]
        return (Readings(**values | dict.fromkeys(rejected), rejected=tuple(rejected)),)
