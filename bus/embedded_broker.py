"""A broker for trials, on loopback only. Run as a module, it prints its port and serves until its input closes."""

import asyncio
import logging
import os
import socket
import sys
import threading
import warnings
from collections.abc import Callable

POLL_S = 0.1


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


async def serve(port: int, on_started: Callable[[int], object], should_stop: Callable[[], bool]) -> None:
    """On this port, or with 0 on a free one, which `on_started` is given."""
    for library in ("amqtt", "transitions", "asyncio"):  # a traceback for every client that leaves without a goodbye
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
    warnings.filterwarnings("ignore", module="amqtt")
    from amqtt.broker import Broker

    port = port or _free_port()
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    on_started(port)
    while not should_stop():
        await asyncio.sleep(POLL_S)
    await broker.shutdown()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parent = threading.Thread(target=os.read, args=(sys.stdin.fileno(), 1), daemon=True)
    parent.start()
    wanted = int(sys.argv[1]) if sys.argv[1:] else 0
    asyncio.run(serve(wanted, lambda port: print(port, flush=True), lambda: not parent.is_alive()))
