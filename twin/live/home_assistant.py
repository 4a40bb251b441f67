"""Keeps Home Assistant informed of a live twin, and passes its choice of controller on."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from bus.connection import Connection, Delivery
from components.controllers.registry import suitable_controllers
from twin.live.discovery import configuration, sensors_for, state, topics_of
from twin.running.assembly import Assembly
from twin.running.swaps import Outcome, Swap
from twin.running.twin import Twin

LISTEN_S = 0.5
STATE_AT_MOST_EVERY_S = 1.0
REPEAT_EVERY_S = 30.0  # nothing is retained, so that nothing outlives the site

log = logging.getLogger(__name__)


@contextmanager
def announced(twin: Twin) -> Iterator[None]:
    """A companion for `Options`."""
    stop = threading.Event()
    thread = threading.Thread(target=_Announcer(twin).serve, args=(stop,), name="home-assistant", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(5)


class _Announcer:
    def __init__(self, twin: Twin) -> None:
        assert twin.broker is not None
        site = twin.specification.site
        self._twin = twin
        self._topics = topics_of(site.name, site.live.discovery_prefix)
        self._sensors = sensors_for(twin.status.components, Assembly(twin.specification).scored())
        self._connection = Connection(twin.broker, Delivery(self._topics.availability, b"offline"))
        self._connection.subscribe(self._topics.birth)
        self._connection.subscribe(self._topics.choice)
        self._controllers: list[str] = []
        self._session = 0
        self._state, self._state_at, self._repeat_at = b"", 0.0, 0.0

    def serve(self, stop: threading.Event) -> None:
        if self._twin.status.controllers:
            site = self._twin.specification.site
            self._controllers = suitable_controllers(site, site.controller_sources)  # slow, as it imports them all
        with closing(self._connection) as connection:
            while not stop.is_set():
                self._speak()
                if delivery := connection.receive(LISTEN_S):
                    self._hear(delivery)
            connection.publish(self._topics.availability, b"offline")

    def _speak(self) -> None:
        connection, topics, now = self._connection, self._topics, time.monotonic()
        if now >= self._repeat_at or self._session != connection.sessions:
            site = self._twin.specification.site
            described = configuration(site.name, topics, self._sensors, self._controllers, site.tariff.currency)
            connection.publish(topics.config, described)
            self._session, self._repeat_at = connection.sessions, now + REPEAT_EVERY_S
            self._state, self._state_at = b"", now + STATE_AT_MOST_EVERY_S  # it needs a moment to subscribe
        elif (
            now >= self._state_at and (new := state(self._sensors, self._twin.latest, self._twin.status)) != self._state
        ):
            if not self._state:
                connection.publish(topics.availability, b"online")
            connection.publish(topics.state, new)
            self._state, self._state_at = new, now + STATE_AT_MOST_EVERY_S

    def _hear(self, delivery: Delivery) -> None:
        if delivery.topic == self._topics.birth:
            if delivery.payload == b"online":
                self._repeat_at = 0.0
        elif delivery.retained:
            log.warning("A retained choice of controller on %s is refused. Send it plain.", delivery.topic)
        elif (name := delivery.payload.decode(errors="replace").strip()) in self._controllers:
            self._twin.swap(Swap(name, "asked for in Home Assistant", _log_refusal))


def _log_refusal(outcome: Outcome, detail: str) -> None:
    if outcome == "refused":
        log.warning("The choice in Home Assistant is refused: %s", detail)
