"""Listens for replies on an MQTT topic."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator

from bus.connection import BrokerAddress, Connection
from bus.errors import InputError
from components.feeds.replies import read_reply
from components.feeds.services.reply import NotPublishedError, Reply
from components.feeds.services.source import OutageError

LISTEN_S = 0.2
RETAINED_WITHIN_S = 2.0


class TopicSource:
    """Any reply that `read_reply` knows may come. Being data and no command, it may be retained."""

    name = "the MQTT topic"
    pause_s = 0.0

    def __init__(self, broker: str, topic: str, area: str | None = None) -> None:
        self._address = BrokerAddress.parse(broker)
        self._topic = topic
        self._area = area
        self._connection: Connection | None = None

    def fetch(self, now_s: float, stop: threading.Event) -> Iterator[Reply]:
        # A new connection that stays quiet is an answer too: the outage is over.
        give_up = math.inf if self._connection else time.monotonic() + RETAINED_WITHIN_S
        connection = self._connection or self._connect()
        while not stop.is_set() and time.monotonic() < give_up:
            if (delivery := connection.receive(LISTEN_S)) is not None and delivery.payload:
                with contextlib.suppress(NotPublishedError):
                    yield read_reply(delivery.payload, self._area)
                return
            if not connection.connected:
                self.close()
                raise OutageError(f"the broker {self._address} went away")

    def _connect(self) -> Connection:
        try:
            self._connection = Connection(self._address)
        except InputError as error:
            raise OutageError(str(error).rstrip(".")) from None
        self._connection.subscribe(self._topic, qos=1)
        return self._connection

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None
