"""A broker for trials, on loopback only. Run as a module, it prints its port and serves until its input closes."""

import asyncio
import logging
import socket
import sys
import warnings


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


async def _serve(port: int) -> None:
    from amqtt.broker import Broker

    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    print(port, flush=True)
    await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    logging.disable()  # amqtt logs a traceback for every client that leaves without a goodbye
    warnings.simplefilter("ignore")
    asyncio.new_event_loop().run_until_complete(_serve(int(sys.argv[1]) if sys.argv[1:] else _free_port()))
