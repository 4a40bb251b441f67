"""The source of a live run."""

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
from components.gateway.channel import MeterBuffer, ReadingBuffer
from components.gateway.conversion import conversion_of
from components.gateway.layout import LiveSensor
from components.gateway.listener import Listener
from components.gateway.plant_time import PlantClock
from components.gateway.settings import LiveSettings
from components.plant import Plant
from components.signals.averaging import average_into_ticks, outlet_column
from components.signals.sensor import SensorHistory
from components.tables.table import SECOND

JITTER_S = 3.0  # of wall time, for which any reading stands in a fast trial
SIMULATOR_SILENT_S = 30.0
POLLS_A_TICK = 4


class Gateway(Component):
    writes = (Measurements, PlantLink)
    catches_up = False

    def __init__(
        self, plant: Plant, sensors: Sequence[LiveSensor], live: LiveSettings, clock: PlantClock, connection: Connection
    ) -> None:
        self._clock = clock
        self._step = round(plant.step_s * SECOND)
        brine = brine_of(plant.borefield)
        self._field = plant.borefield
        least_hold = max(2 * self._step, round(JITTER_S * clock.speed * SECOND))
        conversions = [conversion_of(sensor, brine.density_kg_per_m3) for sensor in sensors]
        self._channels = [
            (MeterBuffer if conversion.is_meter else ReadingBuffer)(sensor, conversion, self._step, least_hold)
            for sensor, conversion in zip(sensors, conversions, strict=True)
        ]
        self._outlets = sum(sensor.name == "ground_outlet" for sensor in sensors)
        self._alarms = Alarms()
        self._last_heard: datetime | None = None  # the end of the last tick that was not bridged
        self._next_tick = math.inf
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
            if tick.tick > self._next_tick:  # as while the broker was away
                for channel in self._channels:
                    channel.skip_to(end - self._step)
            self._next_tick = tick.tick + 1
            heard_at = max(channel.heard_at or 0 for channel in self._channels)
            histories = [channel.history(end - self._step, end, heard_at) for channel in self._channels]
            received, unreadable, listener.received, listener.unreadable = listener.received, listener.unreadable, 0, 0
        values = {} if bridged else self._averages(histories, end)
        standing = [
            history for channel, history in zip(self._channels, histories, strict=True) if channel.kind.field in values
        ]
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
            oldest_s=max(((end - int(one.times[-1])) / SECOND for one in standing if len(one.times)), default=None),
        )
        return Measurements(tick=tick.tick, time=tick.time, **values), link

    def save(self) -> State:
        return {"alarms": self._alarms.save(), "last_heard": self._last_heard and self._last_heard.isoformat()}

    def load(self, state: State) -> None:
        self._alarms.load(state["alarms"])
        self._last_heard = state["last_heard"] and datetime.fromisoformat(state["last_heard"])

    def close(self) -> None:
        self._listener.close()

    def _averages(self, histories: list[SensorHistory], end: int) -> dict[str, Any]:
        """The fields that have a reading."""
        columns = average_into_ticks(histories, np.array([end - self._step, end]), self._field)
        values: dict[str, Any] = {
            field: value for field, column in columns.items() if math.isfinite(value := column.item())
        }
        if self._outlets > 1:
            each = (outlet_column(number + 1) for number in range(self._outlets))
            values["ground_outlets_c"] = tuple(values.pop(column, None) for column in each)
        return values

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
            if channel.kind.field in values:
                alarms.clear(now, "unreadable", channel.sensor.name)
            elif channel.fault:
                message = f"No reading of {_described(channel)}. Check the sensor, and its entry in [signals]."
                alarms.set(now, "unreadable", channel.sensor.name, message)


def _described(channel: ReadingBuffer) -> str:
    return f"{channel.sensor}: it gave {channel.fault}" if channel.fault else str(channel.sensor)
