"""The one way from decoded readings to ticks: clean, hold, derive and average.

Every rule is causal, and keeps what it has learned. So the ticks are the same whether the readings come all at once,
as from a log, or a tick's worth at a time, as from a live plant.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from components.plant import Plant
from components.quantities import Array
from components.signals.averaging import average_into_ticks, joined
from components.signals.derivation import Derivation
from components.signals.sensor import Counter, Gauge, Hearing, Samples, Source
from components.signals.steps import Steps
from components.tables.table import Times


class Pipeline:
    """With `hindsight`, what a meter counted during an outage is spread over the outage, which only a log allows."""

    def __init__(self, plant: Plant, sources: Sequence[Source], hindsight: bool = False) -> None:
        self._field = plant.borefield
        self._sensors = [Counter(one, plant, hindsight) if one.amount else Gauge(one, plant) for one in sources]
        self.derivation = Derivation(plant, {one.name for one in sources}, {one.name for one in sources if one.amount})
        self._end: int | None = None  # of the last tick
        self._heard = np.empty(0, np.int64)  # the last reading's time

    def ticks(self, samples: Sequence[Samples], edges: Times) -> dict[str, Array]:
        """The ticks between these edges, as columns by field of `Measurements`. NaN is no reading.

        Args:
            samples: For each source, its readings since the last call, up to the last edge.
            edges: Evenly spaced times in microseconds. They should go on from the last call's.
        """
        self._go_on_from(int(edges[0]))
        heard = [self._heard, *(new.times[np.isfinite(new.values)] for new in samples)]
        hearing = Hearing(heard)
        parts: dict[str, list[Steps]] = {}
        for sensor, new in zip(self._sensors, samples, strict=True):
            parts.setdefault(sensor.source.name, []).append(sensor.steps(new, edges, hearing).within(edges))
        self._end, self._heard = int(edges[-1]), np.sort(np.concatenate([times[-1:] for times in heard]))[-1:]
        signals = {name: joined(name, own) for name, own in parts.items()}
        signals |= self.derivation.derive(signals, edges)
        compressor = self.derivation.compressor(signals)
        return average_into_ticks(signals, parts.get("ground_outlet", ()), compressor, edges, self._field)

    def take_notes(self) -> list[str]:
        """What the user should know of the readings since the last call."""
        return [note for sensor in self._sensors for note in sensor.take_notes()]

    def save(self) -> dict[str, Any]:
        sensors = {self._key(sensor): sensor.save() for sensor in self._sensors}
        return {"end": self._end, "sensors": sensors, "derivation": self.derivation.save()}

    def load(self, state: dict[str, Any]) -> None:
        """A sensor whose entry in the site file has changed begins anew."""
        self._end = state["end"]
        self.derivation.load(state["derivation"])
        for sensor in self._sensors:
            if saved := state["sensors"].get(self._key(sensor)):
                sensor.load(saved)

    def _go_on_from(self, start: int) -> None:
        if self._end is None or start == self._end:
            return
        for sensor in self._sensors:
            sensor.skip() if start > self._end else sensor.forget()
        self._heard = self._heard[self._heard <= start]

    @staticmethod
    def _key(sensor: Gauge) -> str:
        return f"{sensor.source.name} {sensor.source.signal.model_dump_json(exclude_defaults=True)}"
