"""A paho-mqtt client that is driven from its owner's work loop, and reconnects by itself."""

import contextlib
import os
import select
import socket
import ssl
import time
import uuid
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol
from urllib.parse import urlsplit

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from bus.errors import InputError

KEEP_ALIVE_S = 60
CONNECT_TIMEOUT_S = 5.0
CLOSE_TIMEOUT_S = 3.0
RECONNECT_EVERY_S = 0.5
TEND_EVERY_S = 1.0  # how often paho may look whether the connection needs a ping, or is dead
_QUICK_ACK = getattr(socket, "TCP_QUICKACK", None)  # only Linux has it


class Delivery(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False


class Link(Protocol):
    """What a transport needs of a broker. It may lose, repeat and reorder messages."""

    def subscribe(self, topic: str) -> None: ...

    def publish(self, topic: str, payload: bytes) -> object: ...

    def receive(self, timeout_s: float) -> Delivery | None: ...


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    tls: bool = False

    @classmethod
    def parse(cls, url: str) -> "BrokerAddress":
        if "@" in url:
            raise InputError(
                "broker: the address holds a user or password, which would reach logs. "
                "Set GEOTWIN_MQTT_USERNAME and GEOTWIN_MQTT_PASSWORD instead."
            )
        with contextlib.suppress(ValueError):
            parts = urlsplit(url)
            if parts.scheme in ("mqtt", "mqtts") and parts.hostname and parts.path in ("", "/"):
                tls = parts.scheme == "mqtts"
                return cls(parts.hostname, parts.port or (8883 if tls else 1883), tls)
        raise InputError(f"broker: {url!r} is not an address. Write mqtt://host:port, mqtts://host:port or embedded.")

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


class Connection:
    """For one thread. Callbacks only enqueue; the network is served inside `receive`.

    Credentials come from the environment: GEOTWIN_MQTT_USERNAME, _PASSWORD, _CA, _CERT and _KEY.
    It speaks MQTT 3.1.1 unless `version_5` is set, which not every broker accepts.
    """

    def __init__(self, address: BrokerAddress, will: Delivery | None = None, version_5: bool = False) -> None:
        self.address = address
        self.sessions = 0  # how often it has connected
        self._subscriptions: dict[str, int] = {}
        self._queue: deque[Delivery] = deque()
        self._refusal: str | None = None
        self._retry_at = self._tend_at = 0.0
        self._client = paho.Client(
            CallbackAPIVersion.VERSION2,
            client_id=f"geotwin-{uuid.uuid4().hex[:14]}",
            protocol=paho.MQTTv5 if version_5 else paho.MQTTv311,
        )
        self._client.connect_timeout = CONNECT_TIMEOUT_S
        self._client.on_connect = self._on_connect
        self._client.on_message = self._on_message
        if will is not None:
            self._client.will_set(will.topic, will.payload, qos=1, retain=will.retained)
        self._use_credentials()
        self._connect()

    @property
    def connected(self) -> bool:
        return self._client.is_connected()

    def subscribe(self, topic: str, qos: int = 0) -> None:
        if topic not in self._subscriptions:
            self._subscriptions[topic] = qos
            self._client.subscribe(topic, qos)

    def publish(self, topic: str, payload: bytes, qos: int = 0, retain: bool = False) -> bool:
        """False if the broker is away. Nothing is kept for later, since by then it would be out of date."""
        return self.connected and self._client.publish(topic, payload, qos, retain).rc == MQTTErrorCode.MQTT_ERR_SUCCESS

    def deliver(self, topic: str, payload: bytes, valid_s: int) -> ReasonCode | None:
        """Publish at QoS 1, and wait for the broker's verdict. Only MQTT 5 tells of a refusal, or of no subscriber.

        `valid_s` limits how long the broker keeps it for a subscriber that is away (MQTT 5 too). None if no verdict
        came: close the connection then, or the message is sent again when the broker returns.
        """
        if not self.connected:
            return None
        properties = None
        if self._client.protocol == paho.MQTTv5:
            properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
            properties.MessageExpiryInterval = valid_s
        verdicts: dict[int, ReasonCode] = {}
        self._client.on_publish = lambda _client, _data, number, reason, _more: verdicts.update({number: reason})
        number = self._client.publish(topic, payload, qos=1, properties=properties).mid
        self._serve_until(lambda: number in verdicts, time.monotonic() + CONNECT_TIMEOUT_S)
        self._client.on_publish = None
        return verdicts.get(number)

    def receive(self, timeout_s: float) -> Delivery | None:
        """The next message, or None if there is none yet. It may return sooner than the timeout."""
        if not self._queue:
            self._serve(timeout_s)
        return self._queue.popleft() if self._queue else None

    def close(self) -> None:
        """Send what is waiting, and leave without the last will."""
        give_up = time.monotonic() + CLOSE_TIMEOUT_S
        self._wait_for_broker(give_up)
        self._client.disconnect()
        self._serve_until(lambda: False, give_up)

    def _wait_for_broker(self, give_up: float) -> None:
        """A socket that is closed with mail unread is reset, and the broker then drops our last messages.

        So stop the mail. The broker's answer also shows that it has read all that went before.
        """
        answered: list[bool] = []
        self._client.on_unsubscribe = lambda *_: answered.append(True)
        if self._subscriptions and self.connected:
            self._client.unsubscribe(list(self._subscriptions))
            self._serve_until(lambda: bool(answered), give_up)

    def _use_credentials(self) -> None:
        environment = os.environ
        if user := environment.get("GEOTWIN_MQTT_USERNAME"):
            self._client.username_pw_set(user, environment.get("GEOTWIN_MQTT_PASSWORD"))
        if not self.address.tls:
            return
        try:
            context = ssl.create_default_context(cafile=environment.get("GEOTWIN_MQTT_CA") or None)
            if certificate := environment.get("GEOTWIN_MQTT_CERT"):
                context.load_cert_chain(certificate, environment.get("GEOTWIN_MQTT_KEY") or None)
        except OSError as error:
            raise InputError(
                f"broker: the TLS files cannot be read ({error}). Check GEOTWIN_MQTT_CA, _CERT and _KEY."
            ) from None
        self._client.tls_set_context(context)

    def _connect(self) -> None:
        try:
            self._client.connect(self.address.host, self.address.port, KEEP_ALIVE_S)
        except ssl.SSLError as error:
            raise InputError(
                f"broker {self.address}: TLS failed ({error.reason}). Name its authority's file in GEOTWIN_MQTT_CA."
            ) from None
        except (OSError, ValueError) as error:
            raise InputError(
                f"broker {self.address}: it cannot be reached ({error}). Start it, or check the address."
            ) from None
        self._serve_until(lambda: self.connected, time.monotonic() + CONNECT_TIMEOUT_S)
        if self._refusal:
            raise InputError(
                f"broker {self.address}: it refused us ({self._refusal}). "
                "Set GEOTWIN_MQTT_USERNAME and GEOTWIN_MQTT_PASSWORD."
            )
        if not self.connected:
            raise InputError(
                f"broker {self.address}: no MQTT answer. Check the port, and whether it wants mqtts:// "
                "or a client certificate (GEOTWIN_MQTT_CERT)."
            )

    def _serve_until(self, done: Callable[[], bool], give_up: float) -> None:
        """It also ends when the connection does."""
        while self._client.socket() is not None and not done() and time.monotonic() < give_up:
            self._serve(0.05)

    def _serve(self, timeout_s: float) -> None:
        """One turn of paho's loop. `Client.loop` would follow each publish with a wake-up through a second socket."""
        client = self._client
        if (stream := client.socket()) is None:
            self._reconnect(timeout_s)
            return
        decrypted = self.address.tls and isinstance(stream, ssl.SSLSocket) and stream.pending() > 0
        to_write = [stream] if client.want_write() else []
        readable, writable, _ = select.select([stream], to_write, [], 0 if decrypted else timeout_s)
        if readable or decrypted:
            client.loop_read()
            if _QUICK_ACK:
                # A stock Mosquitto holds each small packet until the last is acknowledged, and Linux delays that by
                # 40 ms unless it is told otherwise after every read.
                self._set_option(_QUICK_ACK)
        if writable:
            client.loop_write()
        if (now := time.monotonic()) >= self._tend_at:
            self._tend_at = now + TEND_EVERY_S
            client.loop_misc()

    def _reconnect(self, timeout_s: float) -> None:
        wait_s = self._retry_at - time.monotonic()
        if wait_s > 0:
            time.sleep(min(wait_s, timeout_s))
            return
        with contextlib.suppress(OSError):
            self._client.reconnect()
        self._retry_at = time.monotonic() + RECONNECT_EVERY_S

    def _set_option(self, option: int) -> None:
        try:
            if isinstance(stream := self._client.socket(), socket.socket):
                stream.setsockopt(socket.IPPROTO_TCP, option, 1)
        except OSError:  # the connection has just ended, which paho finds out for itself
            pass

    def _on_connect(self, client: paho.Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        self._refusal = str(reason) if reason.is_failure else None
        self.sessions += not reason.is_failure
        self._set_option(socket.TCP_NODELAY)
        if self._subscriptions and not reason.is_failure:
            client.subscribe(list(self._subscriptions.items()))

    def _on_message(self, _client: paho.Client, _data: Any, message: paho.MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            return
        self._queue.append(Delivery(topic, bytes(message.payload), message.retain))
