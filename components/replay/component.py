"""Publishes a recording, tick by tick."""

from typing import Any

import numpy as np

from bus.component import Component, Inbox
from bus.messages.base import Tick
from bus.messages.measurements import Measurements
from components.base.period import Period
from components.replay.recording import Recording
from components.signals.averaging import outlet_column
from components.signals.catalogue import CATALOGUE

_BLOCK_TICKS = 512  # unpacked at a time, which is far quicker than a row at a time


class Replay(Component):
    """`period` is the run's, where that is not the recording's own. Outside the recording every reading is None."""

    writes = (Measurements,)

    def __init__(self, recording: Recording, period: Period | None = None) -> None:
        own, ticks = recording.period, recording.ticks
        self._first_row = round(((period or own).start - own.start).total_seconds() / own.step_s)
        self._fields = [str(name) for name in ticks if name in Measurements.model_fields]
        outlets = [outlet_column(number) for number in range(1, len(ticks.columns) + 1)]
        while outlets and outlets[-1] not in ticks:
            outlets.pop()
        self._values = ticks.reindex(columns=self._fields + outlets).to_numpy(dtype=float)
        self._derived = tuple(CATALOGUE[name].field for name in recording.derived)
        self._block = -1
        self._readings: list[dict[str, Any]] = []

    def step(self, tick: Tick, inbox: Inbox) -> tuple[Measurements]:
        row = self._first_row + tick.tick
        if not 0 <= row < len(self._values):
            return (Measurements(tick=tick.tick, time=tick.time),)
        block, place = divmod(row, _BLOCK_TICKS)
        if block != self._block:
            self._block, self._readings = block, self._unpack(block)
        return (Measurements.trusted(tick, self._readings[place]),)

    def _unpack(self, block: int) -> list[dict[str, Any]]:
        values = self._values[block * _BLOCK_TICKS : (block + 1) * _BLOCK_TICKS]
        cells = values.astype(object)
        cells[~np.isfinite(values)] = None
        rows = cells.tolist()
        readings = [dict(zip(self._fields, row, strict=False), derived=self._derived) for row in rows]
        if values.shape[1] > len(self._fields):
            for reading, row in zip(readings, rows, strict=True):
                reading["ground_outlets_c"] = tuple(row[len(self._fields) :])
        return readings
