import pytest

from bus.errors import InputError, RunError
from bus.memory import MemoryTransport
from bus.mqtt import hub as hub_module
from bus.mqtt import node as node_module
from bus.mqtt.codec import MAX_PAYLOAD_BYTES
from bus.mqtt.hub import Hub
from bus.wiring import Wiring, stages
from tests.support.ring import Relay, bring_up, hop, kinds, work_out
from tests.support.unruly_broker import UnrulyBroker

NAMES = ["0", "1", "2"]


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(hub_module, "ASK_AGAIN_S", 0.01)
    monkeypatch.setattr(node_module, "HEARTBEAT_EVERY_S", 0.01)


def start(broker, name, relay=Relay):
    broker.start("ring", name, lambda _: relay(name, 3))


def ring_on(broker, relay=Relay, **options):
    hub = Hub(broker.link(serves_nodes=True), "ring", "", kinds=kinds(3), **options)
    for name in NAMES:
        start(broker, name, relay)
    bring_up(hub, NAMES)
    return hub


def values(transport, ticks, checkpoint_every=8):
    return [work_out(transport, number, checkpoint_every)["hop-2"].value for number in ticks]


def undisturbed(count):
    transport = MemoryTransport(lambda name: Relay(name, 3))
    bring_up(transport, NAMES[::-1])
    return values(transport, range(count))


def test_memory_fires_each_component_after_what_it_reads():
    assert undisturbed(3) == [3, 9, 18]


@pytest.mark.parametrize("seed", range(3))
def test_shuffled_repeated_and_lost_messages_change_nothing(seed):
    assert values(ring_on(UnrulyBroker(seed, lose=0.05)), range(30)) == undisturbed(30)


@pytest.mark.parametrize("victim", NAMES)
@pytest.mark.parametrize("at_tick", [3, 8, 13])
def test_a_restarted_component_catches_up_from_its_checkpoint(victim, at_tick):
    broker = UnrulyBroker(at_tick)
    hub = ring_on(broker)
    before = values(hub, range(at_tick))
    broker.kill(victim)
    start(broker, victim)
    assert before + values(hub, range(at_tick, 20)) == undisturbed(20)


def test_a_live_run_goes_on_without_a_dead_component_and_takes_it_back():
    broker = UnrulyBroker(1)
    hub = ring_on(broker, deadline_s=60)
    values(hub, range(3), 1)
    broker.kill("1")
    while hub.health()["1"].up:
        hub.serve(0)
    assert work_out(hub, 3, 1)["hop-1"].value == 0  # the bare message stands in
    start(broker, "1")
    while hub.take_checkpoints().get("1", hop(1)).__dict__.get("tick") != 3:
        hub.serve(0)
    messages = work_out(hub, 4, 1)
    assert messages["hop-1"].value == messages["hop-0"].value + 5  # it has counted the tick that it missed


def test_a_live_run_does_not_wait_for_a_late_component():
    broker = UnrulyBroker(1)
    hub = ring_on(broker, deadline_s=0.05)
    broker.nodes.pop("1")  # it hangs: no will, and no answer
    assert work_out(hub, 0, 1)["hop-1"].value == 0


class Faulty(Relay):
    def step(self, tick, inbox):
        if tick.tick in (1, 2) and self.writes == (hop(1),):
            raise ZeroDivisionError
        return super().step(tick, inbox)


def test_beside_a_plant_an_exception_raises_one_alarm_and_stops_nothing():
    hub = ring_on(UnrulyBroker(1), Faulty, deadline_s=60)
    edges = [(number, alarm.active) for number in range(5) for alarm in work_out(hub, number, 1)["hop-1"].alarms]
    assert edges == [(1, True), (3, False)]


def test_in_lock_step_an_exception_ends_the_run():
    broker = UnrulyBroker(1)
    hub = ring_on(broker, Faulty)
    with pytest.raises(ZeroDivisionError):
        values(hub, range(2))
    broker.nodes.pop("1")
    with pytest.raises(RunError, match="1 failed with ZeroDivisionError"):
        while True:
            hub.serve(0)


def test_rubbish_is_counted_and_dropped():
    broker = UnrulyBroker(1, repeat=0)
    hub = ring_on(broker)
    rubbish = [
        b"",
        b"\xff\xfe",
        b"[" * 9999,
        b'{"run": 1}',
        b'{"run":"x","tick":0,"time":"x"}',
        b" " * MAX_PAYLOAD_BYTES * 2,
    ]
    for payload in rubbish:
        broker.publish("geotwin/ring/hop-0", payload)
    assert values(hub, range(10)) == undisturbed(10)
    while hub.dropped < len(rubbish) or hub.health()["1"].dropped < len(rubbish):
        hub.serve(0)
    assert (hub.dropped, hub.health()["1"].dropped, hub.health()["2"].dropped) == (6, 6, 0)


def test_wiring_faults_are_reported_together():
    def build(name):
        relay = Relay(name[0], 4)
        relay.reads = (relay.heard,)
        return relay

    with pytest.raises(InputError) as error:
        bring_up(MemoryTransport(build), ["0", "1", "1b"])
    assert "1 and 1b both write hop-1" in str(error.value)
    assert "0 reads hop-3, which no component" in str(error.value)
    with pytest.raises(InputError, match="wait for each other"):
        bring_up(MemoryTransport(build), ["0", "1", "2", "3"])


class Follower(Relay):
    """It hears the ring's last relay, and is no part of the loop."""

    def __init__(self):
        super().__init__("3", 4)
        self.values = []

    def step(self, tick, inbox):
        self.values.append(inbox[hop(2)].value)
        return super().step(tick, inbox)


def in_bursts(follower, relay=Relay):
    transport = MemoryTransport(lambda name: follower if name == "3" else relay(name, 3), in_bursts=True)
    bring_up(transport, ["3", *NAMES])
    return transport


def test_a_loop_is_one_stage_and_what_follows_it_another():
    wirings = {name: Wiring.of(Follower() if name == "3" else Relay(name, 3)) for name in ["3", *NAMES[::-1]]}
    assert stages(wirings) == [NAMES, ["3"]]


def test_bursts_change_nothing_and_closing_does_the_last_ticks():
    transport = in_bursts(follower := Follower())
    lags = [number - work_out(transport, number, 1000)["hop-3"].tick for number in range(200)]
    transport.close()
    assert max(lags) > 0
    assert follower.values == undisturbed(200)


def test_the_ticks_before_a_failure_in_a_burst_reach_the_last_stage():
    class Failing(Relay):
        def step(self, tick, inbox):
            if tick.tick == 100:
                raise RunError("broken")
            return super().step(tick, inbox)

    transport = in_bursts(follower := Follower(), Failing)
    with pytest.raises(RunError, match="broken"):
        values(transport, range(200), 1000)
    transport.close()
    assert follower.values == undisturbed(100)
