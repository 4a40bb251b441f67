"""Talks to a running twin over its broker."""

import time
import uuid
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import TypeVar

from bus.connection import BrokerAddress, Connection
from bus.errors import InputError, RunError
from bus.messages.base import Alarm
from bus.messages.upkeep import Acknowledgement, Health, Heartbeat, Notice, Status, SwapAnswer, SwapRequest
from bus.mqtt.codec import dump, parse
from bus.mqtt.node import HEARTBEAT_EVERY_S
from bus.topics import site_prefix
from twin.running.distributed.directory import brokers_of
from twin.site.model import Site

LISTEN_S = 3.0
REQUEST_VALID_S = 30.0
START_CONTROLLER_S = 180.0
NEXT_TICK_S = 10.0  # a swap waits this long to see the controller take over

N = TypeVar("N", bound=Notice)


def find_broker(site: Site, broker: str | None) -> BrokerAddress:
    """The one that is named; else that of the site's newest twin on this machine; else the site file's."""
    if broker and broker != "embedded":
        return BrokerAddress.parse(broker)
    if found := brokers_of(site.name):
        return found[0]
    if broker is None and site.live.broker not in (None, "embedded"):
        return find_broker(site, site.live.broker)
    raise InputError(
        f"{site.name}: no twin of it runs on a broker on this machine. "
        "Start one with --broker, or name its broker with --broker mqtt://host:port."
    )


class RemoteTwin:
    def __init__(self, site_name: str, broker: BrokerAddress) -> None:
        self._site_name = site_name
        self._prefix = site_prefix(site_name)
        self._connection = Connection(broker)

    def close(self) -> None:
        self._connection.close()

    def status(self, listen_s: float = LISTEN_S) -> Status | None:
        """None if no clock speaks."""
        return next((status for _, status in self._listen(Status, listen_s)), None)

    def status_without_clock(self) -> Status:
        """Components beat even while they wait for a clock."""
        components = {
            topic.rpartition("/")[2]: Health(up=beat.up, pid=beat.pid, dropped=beat.dropped)
            for topic, beat in self._listen(Heartbeat, 1.5 * HEARTBEAT_EVERY_S, "/+")
        }
        if not components:
            raise self._absence()
        return Status(site=self._site_name, components=components)

    def swap(self, controller: str, cause: str) -> SwapAnswer:
        """The answer is `done`, or `ready` if the next tick is further off."""
        if self.status() is None:
            raise self._absence()
        expires = datetime.now(UTC) + timedelta(seconds=REQUEST_VALID_S)
        request = SwapRequest(id=uuid.uuid4().hex, controller=controller[:200], cause=cause, expires=expires)
        self._connection.subscribe(self._prefix + SwapAnswer.topic, qos=1)
        self._connection.publish(self._prefix + SwapRequest.topic, dump(request), qos=1)
        last, wait_s = None, REQUEST_VALID_S
        while answer := next((a for _, a in self._listen(SwapAnswer, wait_s) if a.id == request.id), None):
            if answer.outcome == "refused":
                raise InputError(answer.detail)
            if answer.outcome == "done":
                return answer
            last, wait_s = answer, NEXT_TICK_S if answer.outcome == "ready" else START_CONTROLLER_S
        if last and last.outcome == "ready":
            return last
        raise RunError(f"{self._site_name}: the twin did not confirm the swap. See `geotwin status`.")

    def acknowledge(self, kind: str | None, signal: str | None, cause: str) -> list[Alarm]:
        """Silence the standing alarms of that kind and signal, or all. Gives those that are now silent."""
        if (status := self.status()) is None:
            raise self._absence()
        alarms = [alarm for alarm in status.alarms if kind in (None, alarm.kind) and signal in (None, alarm.signal)]
        if kind and not alarms:
            standing = ", ".join(f"{alarm.kind} {alarm.signal}" for alarm in status.alarms) or "none"
            raise InputError(f"{self._site_name}: no such alarm stands. These do: {standing}.")
        if not (keys := {(alarm.kind, alarm.signal) for alarm in alarms}):
            return []
        expires = datetime.now(UTC) + timedelta(seconds=REQUEST_VALID_S)
        request = Acknowledgement(alarms=tuple(keys), cause=cause, expires=expires)
        self._connection.publish(self._prefix + Acknowledgement.topic, dump(request), qos=1)
        for _, status in self._listen(Status, REQUEST_VALID_S):
            if keys & {(alarm.kind, alarm.signal) for alarm in status.alarms} <= set(status.acknowledged):
                return alarms
        raise RunError(f"{self._site_name}: the twin did not take the acknowledgement. May this account write to it?")

    def _absence(self) -> InputError:
        address = self._connection.address
        return InputError(
            f"{self._site_name}: no twin of it runs on {address}. Start one, or check the site and broker."
        )

    def _listen(self, kind: type[N], listen_s: float, suffix: str = "") -> Iterator[tuple[str, N]]:
        topic = self._prefix + kind.topic
        self._connection.subscribe(topic + suffix)
        give_up = time.monotonic() + listen_s
        while time.monotonic() < give_up:
            delivery = self._connection.receive(0.05)
            is_ours = delivery and not delivery.retained and delivery.topic.startswith(topic)
            if delivery and is_ours and (notice := parse(kind, delivery.payload)):
                yield delivery.topic, notice
