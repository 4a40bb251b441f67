"""The numbers do not depend on how messages travel."""

import json

import pytest
from pandas.testing import assert_frame_equal

import twin
from bus.memory import MemoryTransport
from bus.messages.base import Message, Tick
from bus.mqtt.hub import Hub
from components.controllers.registry import suitable_controllers
from tests.support.command_line import geotwin_json
from tests.support.needs import shared
from tests.support.ring import bring_up
from tests.support.unruly_broker import UnrulyBroker
from twin.running.assembly import Assembly
from twin.running.specification import Specification, simulated_period
from twin.site.file import bundled_sites, load_site


def assert_same_runs(arguments, brokers, folder):
    alone = geotwin_json(*arguments, cwd=folder)
    for broker in brokers:
        spread = geotwin_json(*arguments, "--broker", broker, cwd=folder)
        assert spread | {"folder": ""} == alone | {"folder": ""}
        series = [twin.open_run(result["folder"]).series() for result in (alone, spread)]
        assert_frame_equal(*series, check_like=True, check_exact=True)
    return alone


def test_a_simulated_week_is_the_same_on_every_transport(tmp_path, mosquitto):
    arguments = ("simulate", "helsinki-house", "--days", 7, "--controller", "qualitative")
    result = assert_same_runs(arguments, ["embedded", mosquitto.url], tmp_path)
    assert result["ticks"] == 7 * 96
    assert result["totals"]["heat_pump_heat_kwh"] > 0


def test_a_replayed_week_is_the_same_on_every_transport(tmp_path, mosquitto):
    log = shared("data/measured/MeterOE403_doubleU45.csv.gz")
    arguments = ("replay", shared("sites/stavanger.toml"), log, "--start", "2025-03-27", "--days", 7)
    result = assert_same_runs(arguments, ["embedded", mosquitto.url], tmp_path)
    assert result["ticks"] == 7 * 96 - 4  # the clocks go forward in that week
    assert result["rmse_k"]["one_step"] < result["rmse_k"]["persistence"]


def work_out(transport, specification, controllers, ticks):
    heard = []
    for number in ticks:
        time = specification.period.time_of(number)
        saves = (number + 1) % 13 == 0
        transport.begin(
            Tick(tick=number, time=time, controller=controllers[0], controllers=controllers, checkpoint=saves)
        )
        while not transport.serve(0):
            pass
        heard.append({topic: json.loads(message.model_dump_json()) for topic, message in transport.latest.items()})
    return heard


@pytest.mark.parametrize("site_name", bundled_sites())
def test_shuffled_delayed_and_repeated_messages_and_restarts_change_nothing(site_name, tmp_path):
    suitable = suitable_controllers(load_site(site_name))
    site = load_site(site_name, {"controller": suitable[-1], "shadow": suitable, "savings": False})
    specification = Specification(
        site=site, mode="simulated", period=simulated_period(site, None, 9, None), folder=tmp_path
    )
    assembly = Assembly(specification)
    controllers = assembly.controllers()
    names = [name for name in assembly.components() if name != "recorder"]
    memory = MemoryTransport(assembly.build)
    bring_up(memory, names)
    expected = work_out(memory, specification, controllers, range(44))

    broker = UnrulyBroker(seed=1)
    hub = Hub(broker.link(serves_nodes=True), site.name, specification.to_json())

    def start(name):
        broker.start(site.name, name, lambda sent: Assembly(Specification.model_validate_json(sent)).build(name))

    for name in names:
        start(name)
    bring_up(hub, names)
    heard = work_out(hub, specification, controllers, range(30))
    for name in names:
        broker.kill(name)
        start(name)
    heard += work_out(hub, specification, controllers, range(30, 44))
    for mine, theirs in zip(heard, expected, strict=True):
        for topic, message in theirs.items():
            assert mine[topic] == message, topic


@pytest.mark.parametrize("site_name", ["nordic-house", "helsinki-dual-source"])
def test_a_message_that_is_built_without_validation_is_what_validation_would_give(site_name, monkeypatch):
    trusted, kinds = Message.trusted.__func__, set()

    def checked(kind, tick, fields):
        message = trusted(kind, tick, fields)
        assert repr(kind.model_validate(vars(message))) == repr(message)
        kinds.add(kind.topic)
        return message

    monkeypatch.setattr(Message, "trusted", classmethod(checked))
    run = twin.simulate(site_name, days=1)
    assert kinds == {"measurements", "readings", "truth"}
    assert twin.replay(site_name, run.folder).ticks == run.ticks
