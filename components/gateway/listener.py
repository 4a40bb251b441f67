"""Hears the plant in the background, and stamps each reading with the plant's time as it arrives."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing

from bus.connection import Connection, Delivery
from components.devices.payloads import UnreadableError, decode, find, number_in, steps_of
from components.devices.settings import ModbusDevice
from components.gateway.channel import ReadingBuffer
from components.gateway.plant_time import PlantClock, plant_clock_topic, twin_clock_topic
from components.tables.table import SECOND

LISTEN_S = 0.2


class Listener:
    """Hold `lock` to read the channels or the counts."""

    def __init__(self, channels: Sequence[ReadingBuffer], clock: PlantClock) -> None:
        self.lock = threading.Lock()
        self.received = self.unreadable = 0
        self.simulator_heard_at: float | None = None  # monotonic
        self._channels = channels
        self._clock = clock
        self._stop = threading.Event()
        self._threads: list[threading.Thread] = []

    def follow_topics(self, connection: Connection, site_name: str) -> None:
        by_topic: dict[str, list[tuple[ReadingBuffer, list[str]]]] = {}
        for channel in self._channels:
            if topic := channel.sensor.signal.topic:
                path = channel.sensor.signal.path
                by_topic.setdefault(topic, []).append((channel, steps_of(path) if path else []))
        plant_clock, twin_clock = plant_clock_topic(site_name), twin_clock_topic(site_name)
        for topic in (plant_clock, twin_clock, *by_topic):
            connection.subscribe(topic)

        def listen() -> None:
            with closing(connection):
                while not self._stop.is_set():
                    if (delivery := connection.receive(LISTEN_S)) is None:
                        continue
                    if delivery.topic in by_topic:
                        self._take(delivery, by_topic[delivery.topic])
                    elif self._clock.hear(delivery) and delivery.topic == plant_clock:
                        self.simulator_heard_at = time.monotonic()

        self._start(listen)

    def poll_registers(self, device: ModbusDevice, every_s: float) -> None:
        from components.devices.modbus import Modbus, ModbusError, NoAnswerError

        polled = [(c, r) for c in self._channels if (r := c.sensor.signal.modbus) and not c.sensor.signal.topic]

        def poll_once(modbus: Modbus) -> None:
            silent: dict[int | None, ModbusError] = {}  # one timeout a round is enough for each unit
            for channel, register in polled:
                try:
                    if register.device_id in silent:
                        raise silent[register.device_id]
                    raw = modbus.read(register)
                except ModbusError as error:
                    if isinstance(error, NoAnswerError):
                        silent[register.device_id] = error
                    self._refuse(channel, str(error))
                else:
                    self._add(channel, raw)

        def poll() -> None:
            with closing(Modbus(device)) as modbus:
                while not self._stop.is_set():
                    poll_once(modbus)
                    self._stop.wait(every_s)

        if polled:
            self._start(poll)

    @property
    def is_alive(self) -> bool:
        return all(thread.is_alive() for thread in self._threads)

    def close(self) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join(1)

    def _start(self, work: Callable[[], None]) -> None:
        self._threads.append(threading.Thread(target=work, daemon=True))
        self._threads[-1].start()

    def _take(self, delivery: Delivery, readers: list[tuple[ReadingBuffer, list[str]]]) -> None:
        for channel, steps in readers:
            if delivery.retained and (channel.heard_at is not None or channel.conversion.is_meter):
                continue  # its age is unknown, so it serves only to begin with
            try:
                item = find(decode(delivery.payload), steps)
                self._add(channel, number_in(item, channel.conversion.unit, channel.kind.quantity == "fraction"))
            except LookupError:
                if channel.heard_at is None:  # later, it is a message that holds only what has changed
                    text = delivery.payload[:100].decode(errors="replace")
                    self._refuse(channel, f"a payload without that path, {text!r}")
            except UnreadableError as error:
                self._refuse(channel, str(error))

    def _add(self, channel: ReadingBuffer, raw: float) -> None:
        with self.lock:
            channel.add(round(self._clock.now_s() * SECOND), raw)
            self.received += 1

    def _refuse(self, channel: ReadingBuffer, fault: str) -> None:
        """The reading before it stands until its hold limit."""
        with self.lock:
            channel.fault = fault
            self.unreadable += 1
