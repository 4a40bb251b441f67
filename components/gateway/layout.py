"""Where the signals are found live: as the site says, or else on plain topics or registers of our own."""

from collections.abc import Iterator
from typing import NamedTuple

from bus.errors import InputError
from components.gateway.plant_time import plant_prefix
from components.gateway.settings import LiveSettings
from components.plant import Plant
from components.signals.catalogue import CATALOGUE, fitted_sensors
from components.signals.settings import Register, Signal, Signals, is_summed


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
    """A signal with both a topic and a register is taken from its topic. The site's own go before its device's."""
    given = [LiveSensor(name, signal) for name, signal in signals.sensors() if signal.topic or signal.point]
    given += _device_sensors(signals, live, taken={name for name, _ in given})
    for name, signal in given:
        if signal.availability_topic:
            check_topic(f"signals.{name}.availability_topic", signal.availability_topic)
        if signal.topic:
            check_topic(f"signals.{name}", signal.topic)
        elif signal.point:
            live.check(f"signals.{name}", signal.point)
    return given or _plain_sensors(plant, live)


def check_topic(key: str, topic: str) -> None:
    if len(topic) > 1000 or any(letter in "+#" or not letter.isprintable() for letter in topic):
        raise InputError(f"{key}: {topic[:80]!r} is not one topic. Write it out, without '+', '#' or control codes.")


def _device_sensors(own: Signals, live: LiveSettings, taken: set[str]) -> Iterator[LiveSensor]:
    """An entry that names only a log's column is the same sensor, so its calibrated `offset` holds here too."""
    for name, signal in live.device_signals.sensors() if live.device_signals else ():
        logged = getattr(own, name)
        if isinstance(logged, Signal) and logged.offset and not signal.offset and not is_summed(name):
            signal = signal.model_copy(update={"offset": logged.offset})
        if name not in taken:
            yield LiveSensor(name, signal)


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
