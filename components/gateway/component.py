"""The source of a live run."""

import logging
import math
import time
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from bus.component import Component, Inbox, State
from bus.connection import Connection
from bus.errors import RunError
from bus.messages.base import Tick
from bus.messages.live import PlantLink
from bus.messages.measurements import Measurements
from bus.messages.upkeep import Inputs
from components.base.alarms import Alarms
from components.borefield.fluids import brine_of
from components.gateway.channel import ReadingBuffer
from components.gateway.layout import LiveSensor
from components.gateway.listener import Listener
from components.gateway.plant_time import PlantClock
from components.gateway.settings import LiveSettings
from components.plant import Plant
from components.signals.averaging import outlet_column
from components.signals.catalogue import CATALOGUE
from components.signals.decoding import Decoder
from components.signals.pipeline import Pipeline
from components.signals.routes import lacking
from components.signals.sensor import Samples, Source
from components.tables.table import SECOND

JITTER_S = 3.0  # of wall time, for which any reading stands in a fast trial
SIMULATOR_SILENT_S = 30.0
POLLS_A_TICK = 4

_log = logging.getLogger(__name__)


class Gateway(Component):
    writes = (Measurements, PlantLink)
    catches_up = False

    def __init__(
        self, plant: Plant, sensors: Sequence[LiveSensor], live: LiveSettings, clock: PlantClock, connection: Connection
    ) -> None:
        self._clock = clock
        self._step = round(plant.step_s * SECOND)
        density_kg_per_m3 = brine_of(plant.borefield).density_kg_per_m3
        decoders = [Decoder(*sensor, density_kg_per_m3) for sensor in sensors]
        self._channels = [ReadingBuffer(*pair, self._step) for pair in zip(sensors, decoders, strict=True)]
        jitter = round(JITTER_S * clock.speed * SECOND)
        sources = [Source.of(*one.sensor, one.decoder)._replace(least_hold=jitter) for one in self._channels]
        self._pipeline = Pipeline(plant, sources)
        derived = self._pipeline.derivation.chosen
        self._told: set[str] = set()
        self._tell([*map(str, derived.values()), *lacking(plant, {*derived, *(sensor.name for sensor in sensors)})])
        self._outlets = sum(sensor.name == "ground_outlet" for sensor in sensors)
        self._alarms = Alarms()
        self._last_heard: datetime | None = None  # the end of the last tick that was not bridged
        self._listening_since_s = time.time()
        self._listener = Listener(self._channels, clock)
        self._listener.follow_topics(connection, plant.name)
        self._listener.poll_devices(live, plant.step_s / clock.speed / POLLS_A_TICK)

    def inputs(self) -> Inputs:
        if not self._listener.is_alive:
            raise RunError("The gateway has stopped listening.")  # ends the process, which is started again
        waiting = [_described(channel) for channel in self._channels if channel.heard_at is None]
        return Inputs(heard=len(self._channels) - len(waiting), waiting_for=tuple(waiting))

    def step(self, tick: Tick, inbox: Inbox) -> tuple[Measurements, PlantLink]:
        self._clock.catch_up(tick.time.timestamp())
        ended_s = self._clock.wall_s(tick.time.timestamp())
        bridged = ended_s <= self._listening_since_s
        end, listener = round(tick.time.timestamp() * SECOND), self._listener
        with listener.lock:
            samples = [channel.take(end) for channel in self._channels]
            live = {channel.sensor.name for channel in self._channels if channel.is_live(end)}
            retained = {channel.sensor.name for channel in self._channels if channel.began_with_retained} - live
            notes = [note for channel in self._channels for note in channel.decoder.notes.values()]
            received, unreadable, listener.received, listener.unreadable = listener.received, listener.unreadable, 0, 0
        values = {} if bridged else self._averages(samples, end)
        self._tell(notes)
        for note in self._pipeline.take_notes():
            _log.warning("%s", note)
        stamps = [one.taken_at for one in self._channels if CATALOGUE[one.sensor.name].field in values]
        self._watch(tick.time, bridged, values)
        link = PlantLink(
            tick=tick.tick,
            time=tick.time,
            alarms=self._alarms.take(),
            ended=datetime.fromtimestamp(ended_s, UTC),
            simulated=self._is_simulated(),
            bridged=bridged,
            received=received,
            unreadable=unreadable,
            oldest_s=max(((end - stamp) / SECOND for stamp in stamps if stamp is not None), default=None),
            retained=tuple(name for name in sorted(retained) if CATALOGUE[name].field in values),
        )
        return Measurements(tick=tick.tick, time=tick.time, **values), link

    def save(self) -> State:
        return {
            "alarms": self._alarms.save(),
            "last_heard": self._last_heard and self._last_heard.isoformat(),
            "pipeline": self._pipeline.save(),
            "last_values": {str(channel.sensor): channel.last_value for channel in self._channels},
        }

    def load(self, state: State) -> None:
        self._alarms.load(state["alarms"])
        self._last_heard = state["last_heard"] and datetime.fromisoformat(state["last_heard"])
        for channel in self._channels:
            channel.last_value = state.get("last_values", {}).get(str(channel.sensor))
        if "pipeline" in state:
            self._pipeline.load(state["pipeline"])

    def close(self) -> None:
        self._listener.close()

    def _averages(self, samples: list[Samples], end: int) -> dict[str, Any]:
        """The fields that have a reading."""
        columns = self._pipeline.ticks(samples, np.array([end - self._step, end]))
        values: dict[str, Any] = {
            field: value for field, column in columns.items() if math.isfinite(value := column.item())
        }
        if self._outlets > 1:
            each = (outlet_column(number + 1) for number in range(self._outlets))
            values["ground_outlets_c"] = tuple(values.pop(column, None) for column in each)
        return values | {"derived": self._pipeline.derivation.fields}

    def _tell(self, notes: list[str]) -> None:
        for note in notes:
            if note not in self._told:
                self._told.add(note)
                _log.warning("%s", note)

    def _is_simulated(self) -> bool:
        heard_at = self._listener.simulator_heard_at
        return self._clock.speed != 1 or (heard_at is not None and time.monotonic() - heard_at < SIMULATOR_SILENT_S)

    def _watch(self, now: datetime, bridged: bool, values: dict[str, Any]) -> None:
        alarms, begin = self._alarms, now - timedelta(microseconds=self._step)
        if self._last_heard and (bridged or begin - self._last_heard > (now - begin) / 2):
            message = f"The twin was down from {self._last_heard:%Y-%m-%d %H:%M} UTC. The model bridges the gap."
            alarms.set(now, "downtime", "gateway", message, self._last_heard)
        if bridged:
            return
        self._last_heard = now
        alarms.clear(now, "downtime", "gateway")
        for channel in self._channels:
            if CATALOGUE[channel.sensor.name].field in values:
                alarms.clear(now, "unreadable", channel.sensor.name)
            elif channel.fault:
                message = f"No reading of {_described(channel)}. Check the sensor, and its entry in [signals]."
                alarms.set(now, "unreadable", channel.sensor.name, message)


def _described(channel: ReadingBuffer) -> str:
    return f"{channel.sensor}: it gave {channel.fault}" if channel.fault else str(channel.sensor)
