"""Hears the plant in the background, and stamps each reading with the plant's time as it arrives."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial

from bus.connection import Connection, Delivery
from components.devices.errors import DeviceError
from components.devices.fieldbus import Fieldbus
from components.devices.payloads import UnreadableError, availability_in, decode, find, number_in, steps_of
from components.devices.settings import FieldDevices
from components.gateway.channel import ReadingBuffer
from components.gateway.plant_time import PlantClock, plant_clock_topic, twin_clock_topic
from components.signals.settings import Point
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
        bridges = {topic for channel in self._channels if (topic := channel.sensor.signal.availability_topic)}
        plant_clock, twin_clock = plant_clock_topic(site_name), twin_clock_topic(site_name)
        for topic in (plant_clock, twin_clock, *bridges, *by_topic):
            connection.subscribe(topic)

        def listen() -> None:
            with closing(connection):
                while not self._stop.is_set():
                    if (delivery := connection.receive(LISTEN_S)) is None:
                        continue
                    if delivery.topic in bridges:
                        self._take_availability(delivery)
                    if delivery.topic in by_topic:
                        self._take(delivery, by_topic[delivery.topic])
                    elif self._clock.hear(delivery) and delivery.topic == plant_clock:
                        self.simulator_heard_at = time.monotonic()

        self._start(listen)

    def poll_devices(self, devices: FieldDevices, longest_s: float) -> None:
        """Each device in a thread of its own, every `poll_s` but at least every `longest_s`."""
        polled = [(channel, point) for channel in self._channels if (point := channel.sensor.signal.point)]

        def poll(points: list[Point], every_s: float) -> None:
            with closing(Fieldbus(devices)) as fieldbus:
                while not self._stop.is_set():
                    found = fieldbus.read_all(points)
                    for channel, raw in ((channel, found[point]) for channel, point in polled if point in found):
                        if isinstance(raw, DeviceError):
                            self._refuse(channel, str(raw))
                        else:
                            self._add(channel, raw)
                    self._stop.wait(every_s)

        for device, points in Fieldbus(devices).by_device(point for _, point in polled).items():
            self._start(partial(poll, points, min(device.poll_s, longest_s)))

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
            if delivery.retained and (channel.heard_at is not None or channel.decoder.is_meter or channel.is_offline):
                continue  # its age is unknown, so it serves only to begin with
            try:
                item = find(decode(delivery.payload), steps)
                raw = channel.decoder.raw_of_word(item) if isinstance(item, str | bool) else None
                self._add(
                    channel,
                    number_in(item, channel.decoder.unit.name, False) if raw is None else raw,
                    delivery.retained,
                )
            except LookupError:
                if channel.heard_at is None:  # later, it is a message that holds only what has changed
                    text = delivery.payload[:100].decode(errors="replace")
                    self._refuse(channel, f"a payload without that path, {text!r}")
            except UnreadableError as error:
                self._refuse(channel, str(error))

    def _take_availability(self, delivery: Delivery) -> None:
        """A bridge that goes offline ends its readings. One that comes online has yet to send new ones."""
        if (is_online := availability_in(delivery.payload)) is None:
            return
        with self.lock:
            for channel in self._channels:
                if channel.sensor.signal.availability_topic == delivery.topic:
                    channel.is_offline = not is_online
                    if not is_online:
                        channel.add(round(self._clock.now_s() * SECOND), math.nan)
                        channel.fault = f"nothing, as {delivery.topic} says that its bridge is offline"

    def _add(self, channel: ReadingBuffer, raw: float, is_retained: bool = False) -> None:
        with self.lock:
            channel.add(round(self._clock.now_s() * SECOND), raw, is_retained)
            self.received += 1

    def _refuse(self, channel: ReadingBuffer, fault: str) -> None:
        """The reading before it stands until its hold limit."""
        with self.lock:
            channel.fault = fault
            self.unreadable += 1
