"""A broker that is short of time must not be buried under repeats of what it has yet to deliver."""

from collections import deque
from types import SimpleNamespace

import pytest

from bus.connection import Delivery
from bus.mqtt import hub as hub_module
from bus.mqtt import node as node_module
from bus.mqtt.hub import Hub
from tests.support.ring import Relay, bring_up, kinds, work_out
from tests.support.unruly_broker import UnrulyBroker

SIZE, TICKS = 8, 40


class SlowBroker(UnrulyBroker):
    """It delivers in order, at so many messages a second, on a clock of its own."""

    def __init__(self, per_s):
        super().__init__(seed=0)
        self.now_s, self.queue, self._each_s = 0.0, deque(), 1 / per_s

    def link(self, will=None, serves_nodes=False):
        link = super().link(will, serves_nodes)
        link.receive = lambda timeout_s: self._receive(link)
        return link

    def publish(self, topic, payload):
        self.queue += [(link, Delivery(topic, payload)) for link in self.links if link.wants(topic)]
        assert len(self.queue) < 2000, "the backlog grows without end"

    def _receive(self, link):
        if link.serves_nodes:
            self.now_s += self._each_s
            if self.queue:
                reader, delivery = self.queue.popleft()
                reader.waiting.append(delivery)
            for node, _ in self.nodes.values():
                node.serve(0)
        return link.waiting.pop(0) if link.waiting else None


@pytest.mark.parametrize("deadline_s", [None, 10.0], ids=["simulated", "live"])
def test_ticks_go_on_where_one_takes_the_broker_longer_than_the_hub_waits(monkeypatch, deadline_s):
    broker = SlowBroker(per_s=25)
    for module in (hub_module, node_module):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: broker.now_s))
    hub = Hub(broker.link(serves_nodes=True), "ring", "", deadline_s, kinds=kinds(SIZE))
    names = [str(number) for number in range(SIZE)]
    for name in names:
        broker.start("ring", name, lambda _, name=name: Relay(name, SIZE))
    bring_up(hub, names)
    values = [work_out(hub, number, checkpoint_every=1)[f"hop-{SIZE - 1}"].value for number in range(TICKS)]
    assert values[-1] - values[-2] == SIZE * TICKS  # in the last tick every relay spoke for itself
