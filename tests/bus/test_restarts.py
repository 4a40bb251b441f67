from datetime import UTC, datetime

import pytest

from bus.component import Component
from bus.messages.base import Forecast, Message
from bus.messages.upkeep import Checkpoint
from bus.mqtt import hub as hub_module
from bus.mqtt import node as node_module
from bus.mqtt.hub import Hub
from tests.support.ring import bring_up, hop, work_out
from tests.support.unruly_broker import UnrulyBroker

NOW = datetime(2025, 1, 1, tzinfo=UTC)


class Outlook(Message):
    topic = "outlook"

    forecast: Forecast | None = None


class Forecaster(Component):
    writes = (Outlook,)
    forecast = Forecast(issued=NOW, start=NOW, step_s=60)

    def step(self, tick, inbox):
        return (Outlook(tick=tick.tick, time=tick.time, forecast=self.forecast),)


class Reader(Component):
    """Counts the ticks in which it had the forecast."""

    reads = (Outlook,)
    writes = (hop(0),)
    count = 0

    def step(self, tick, inbox):
        self.count += inbox[Outlook].forecast is not None
        return (hop(0)(tick=tick.tick, time=tick.time, value=self.count),)

    def save(self):
        return {"count": self.count}

    def load(self, state):
        self.count = state["count"]


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(hub_module, "ASK_AGAIN_S", 0.01)
    monkeypatch.setattr(node_module, "HEARTBEAT_EVERY_S", 0.01)


def started(broker, **options):
    hub = Hub(broker.link(serves_nodes=True), "a", "", kinds={"outlook": Outlook, "hop-0": hop(0)}, **options)
    broker.start("a", "forecaster", lambda _: Forecaster())
    broker.start("a", "reader", lambda _: Reader())
    return hub


@pytest.mark.parametrize("at_tick", [3, 8, 11])
def test_a_restarted_reader_gets_a_forecast_that_has_not_changed(at_tick):
    broker = UnrulyBroker(at_tick)
    hub = started(broker)
    bring_up(hub, ["forecaster", "reader"])
    for number in range(14):
        if number == at_tick:
            broker.kill("reader")
            broker.start("a", "reader", lambda _: Reader())
        assert work_out(hub, number, checkpoint_every=8)["hop-0"].value == number + 1


def test_beside_a_plant_a_state_that_does_not_load_gives_a_fresh_start_and_an_alarm():
    hub = started(UnrulyBroker(1), deadline_s=60)
    hub.restored = {"reader": Checkpoint(tick=4, state='{"of": "another version"}')}
    bring_up(hub, ["forecaster", "reader"])
    first, second, *later = (work_out(hub, number, 1)["hop-0"] for number in range(5, 30))  # hours
    assert (first.value, second.value) == (1, 2)
    assert "could not take up its saved state" in first.alarms[0].message
    assert [one.tick for one in (second, *later) if one.alarms] == [29] and not later[-1].alarms[0].active
