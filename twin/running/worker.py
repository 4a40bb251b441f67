"""One component as a process. Run as a module it is the supervisor's child, and ends when its input pipe closes."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import closing
from typing import NoReturn

from bus.component import Component
from bus.connection import BrokerAddress, Connection, Delivery
from bus.errors import InputError, RunError
from bus.mqtt.node import Node
from twin.running.assembly import Assembly
from twin.running.distributed.environment import prepare_process
from twin.running.specification import Specification

ORPHAN_GRACE_S = 15.0

log = logging.getLogger("twin.running.worker")  # as a child it is `__main__`


def build_component(name: str, specification: str, broker: BrokerAddress) -> Component:
    return Assembly(Specification.model_validate_json(specification), broker=broker).build(name)


def serve_component(
    name: str,
    site_name: str,
    broker: BrokerAddress,
    should_stop: Callable[[], bool],
    on_connected: Callable[[], None] = lambda: None,
    build: Callable[[str, str, BrokerAddress], Component] = build_component,
) -> None:
    """Serve the twin of this site until it ends."""
    connections: list[Connection] = []

    def connect(will: Delivery) -> Connection:
        connections.append(Connection(broker, will))
        return connections[0]

    node = Node(site_name, name, lambda specification: build(name, specification, broker), connect)
    on_connected()
    with closing(connections[0]), closing(node):
        while not (node.stopped or should_stop()):
            node.serve(0.1)


def _as_child(name: str, site_name: str, broker: str) -> NoReturn:
    prepare_process()
    stopping = threading.Event()

    def watch_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        stopping.set()
        threading.Event().wait(ORPHAN_GRACE_S)
        os._exit(1)  # stuck in a computation that nobody waits for

    threading.Thread(target=watch_parent, daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: stopping.set())
    try:
        serve_component(name, site_name, BrokerAddress.parse(broker), stopping.is_set)
    except InputError:
        os._exit(2)  # the parent has heard the message over the bus, or cannot reach the broker either
    except RunError as error:
        log.error("%s", error)
        os._exit(1)
    os._exit(0)  # all is written, and unloading the libraries would take longer than the rest of the shutdown


if __name__ == "__main__":
    _as_child(*sys.argv[1:])
