"""A lock-step ring of 8 relays, each its own process, beside mosaik's. Ours includes the clock and its journal."""

import multiprocessing
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median

from bus.connection import BrokerAddress, Connection
from bus.mqtt.hub import Hub
from bus.mqtt.node import Node
from tests.support import mosaik_ring
from tests.support.ring import Relay, bring_up, kinds, work_out
from tests.support.servers import Mosquitto
from twin.running.distributed.processes import EmbeddedBroker

SIZE = 8
ROUNDS = 600
TURNS = 5


def serve(name, address):
    node = Node("ring", name, lambda _: Relay(name, SIZE), lambda will: Connection(address, will))
    while not node.stopped:
        node.serve(0.1)


def rounds_per_s(address):
    names = [str(number) for number in range(SIZE)]
    relays = [multiprocessing.Process(target=serve, args=(name, address), daemon=True) for name in names]
    for relay in relays:
        relay.start()
    with closing(Connection(address)) as connection, closing(Hub(connection, "ring", "", kinds=kinds(SIZE))) as hub:
        bring_up(hub, names)
        work_out(hub, 0)
        began = time.perf_counter()
        for number in range(1, ROUNDS + 1):
            work_out(hub, number)
        elapsed_s = time.perf_counter() - began
    for relay in relays:
        relay.join()
    return ROUNDS / elapsed_s


def on_mosquitto(settings=""):
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder), f"allow_anonymous true\n{settings}") as broker,
    ):
        return rounds_per_s(BrokerAddress.parse(broker.url))


def rates_by_broker():
    rates = {"stock Mosquitto": on_mosquitto(), "Mosquitto with set_tcp_nodelay": on_mosquitto("set_tcp_nodelay true")}
    with closing(EmbeddedBroker()) as embedded:
        rates["the embedded broker"] = rounds_per_s(embedded.address)
    return rates


def main():
    """In turns, and by medians, since a machine's speed wanders."""
    turns = [
        (mosaik_ring.rounds_per_s(separate_processes=True, rounds=ROUNDS), rates_by_broker()) for _ in range(TURNS)
    ]
    print(f"mosaik, separate processes: {median(peer for peer, _ in turns):.0f} rounds/s")
    for label in turns[0][1]:
        ratios = [rates[label] / peer for peer, rates in turns]
        print(
            f"our bus on {label}: {median(rates[label] for _, rates in turns):.0f} rounds/s, "
            f"{median(ratios):.1f} times mosaik ({min(ratios):.1f} to {max(ratios):.1f})"
        )


if __name__ == "__main__":
    main()
