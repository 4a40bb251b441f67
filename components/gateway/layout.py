"""Where the signals are found live: as the site says, or else on plain topics or registers of our own."""

from typing import NamedTuple

from bus.errors import InputError
from components.gateway.plant_time import plant_prefix
from components.gateway.settings import LiveSettings
from components.plant import Plant
from components.signals.catalogue import CATALOGUE, fitted_sensors
from components.signals.settings import Register, Signal, Signals


class LiveSensor(NamedTuple):
    name: str  # in the catalogue
    signal: Signal

    @property
    def place(self) -> str:
        topic, path = self.signal.topic, self.signal.path
        return f"{topic} {path}" if path else str(topic or self.signal.point)

    def __str__(self) -> str:
        return f"{self.name} ({self.place})"


def live_sensors(plant: Plant, signals: Signals, live: LiveSettings) -> list[LiveSensor]:
    """A signal with both a topic and a register is taken from its topic."""
    given = [LiveSensor(name, signal) for name, signal in signals.sensors() if signal.topic or signal.point]
    for name, signal in given:
        if signal.topic:
            check_topic(f"signals.{name}", signal.topic)
        elif signal.point:
            live.check(f"signals.{name}", signal.point)
    return given or _plain_sensors(plant, live)


def check_topic(key: str, topic: str) -> None:
    if len(topic) > 1000 or any(letter in "+#" or not letter.isprintable() for letter in topic):
        raise InputError(f"{key}: {topic[:80]!r} is not one topic. Write it out, without '+', '#' or control codes.")


def _plain_sensors(plant: Plant, live: LiveSettings) -> list[LiveSensor]:
    """Each in the twin's own unit. A signal's address is the same for all sites."""
    fitted = fitted_sensors(plant)
    return [
        LiveSensor(
            name,
            Signal(modbus=Register(address=kind.address, table="input", data_type="float32"))
            if live.modbus
            else Signal(topic=f"{plant_prefix(plant.name)}sensor/{name}"),
        )
        for name, kind in CATALOGUE.items()
        if kind.field in fitted
    ]
