"""Turns the simulator's measurements into what the site's signals say that the plant sends."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from bus.messages.measurements import Measurements
from components.base.units import RATE_FACTORS
from components.borefield.fluids import brine_of
from components.devices.payloads import steps_of
from components.gateway.layout import LiveSensor
from components.plant import Plant
from components.signals.catalogue import CATALOGUE
from components.signals.decoding import Decoder
from components.signals.settings import Register, is_summed

MAINS_HZ = 50.0


class Reporter:
    def __init__(self, plant: Plant, sensors: Sequence[LiveSensor]) -> None:
        density_kg_per_m3 = brine_of(plant.borefield).density_kg_per_m3
        self._sensors = sensors
        self._decoders = [Decoder(*sensor, density_kg_per_m3) for sensor in sensors]
        self._step_s = plant.step_s
        self._full_speed_hz = (plant.heat_pump and plant.heat_pump.full_speed_hz) or MAINS_HZ
        self._totals = [0.0] * len(sensors)
        self._raw: list[float | str | None] = [None] * len(sensors)

    def take(self, measurements: Measurements) -> None:
        """Call it for every tick, since meters count on."""
        for number, ((name, signal), decoder) in enumerate(zip(self._sensors, self._decoders, strict=True)):
            if (value := _value(measurements, name, self._full_speed_hz)) is None:
                continue
            if is_summed(name):
                value /= sum(sensor.name == name for sensor in self._sensors)
            if decoder.is_meter:
                if decoder.unit.quantity != "count":
                    value = (value - signal.offset) * self._step_s / RATE_FACTORS[decoder.unit.quantity]
                value = self._totals[number] = value + (0.0 if signal.cumulative is False else self._totals[number])
            raw = decoder.raw_of(value)
            self._raw[number] = (
                raw if isinstance(raw, str) else round(raw % signal.rollover if signal.rollover else raw, 6)
            )

    def payloads(
        self, is_repeat: bool, settings: Iterable[tuple[str, str | None, object]] = ()
    ) -> Iterator[tuple[str, bytes]]:
        """Values that share a topic are joined in one JSON object. An amount is sent only once.

        `settings` are reported beside the signals, each with its topic and path.
        """
        readings = [
            (signal.topic, signal.path, 0 if is_repeat and signal.cumulative is False else raw)
            for (_, signal), raw in zip(self._sensors, self._raw, strict=True)
            if signal.topic and raw is not None
        ]
        bodies: dict[str, Any] = {}
        for topic, path, value in (*readings, *settings):
            *tables, last = [topic, *(steps_of(path) if path else [])]
            place = bodies
            for key in tables:
                if not isinstance(place.get(key), dict):
                    place[key] = {}
                place = place[key]
            place[last] = value
        return (
            (topic, (body if isinstance(body, str) else json.dumps(body)).encode()) for topic, body in bodies.items()
        )

    def registers(self) -> Iterator[tuple[Register, float]]:
        """A sensor that the simulated plant lacks shows its mark for "no value", if it has one."""
        for (_, signal), raw in zip(self._sensors, self._raw, strict=True):
            shown = next(iter(signal.missing), None) if raw is None else raw
            if signal.modbus and isinstance(shown, int | float):
                yield signal.modbus, shown


def _value(measurements: Measurements, name: str, full_speed_hz: float) -> float | None:
    if name == "compressor_speed" and measurements.heat_pump_run_fraction is not None:
        return full_speed_hz * measurements.heat_pump_run_fraction  # the simulator has no speed of its own
    inlet_c, outlet_c = measurements.ground_inlet_c, measurements.ground_outlet_c
    if name == "ground_fluid" and inlet_c is not None and outlet_c is not None:
        return (inlet_c + outlet_c) / 2
    value: float | None = getattr(measurements, CATALOGUE[name].field)
    return value
