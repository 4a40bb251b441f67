import re
import textwrap
from itertools import groupby

import pytest

import twin
from components.controllers.registry import controller_names, find_controller
from tests.support.command_line import geotwin, geotwin_json, installed_package, refusal, running
from tests.support.live import Watch

PLUGIN = """
    from bus.messages.control import Setpoints
    from components.controllers.contract import Controller, Decision

    class Idle(Controller):
        def decide(self, now, inbox):
            return Decision(Setpoints(heat_pump_enabled=False), "It rests.")

    class Fragile(Idle):
        def decide(self, now, inbox):
            return 1 / 0 if 6 <= now.hour < 8 else super().decide(now, inbox)
"""


@pytest.fixture
def plugin(tmp_path):
    controllers = {"idle": "Idle", "fragile": "Fragile", "broken": "Absent"}
    return installed_package(tmp_path, "theirs", textwrap.dedent(PLUGIN), controllers)


def turns(series):
    return [name for name, _ in groupby(series["command.controller"])]


def test_a_running_twin_takes_any_suitable_controller_and_ends_cleanly(tmp_path, mosquitto, plugin):
    where = ("helsinki-house", "--broker", mosquitto.url)
    arguments = ("--shadow", "qualitative", "--speed", 9000, "--external", "tank", "--out", "run")
    with (
        running("simulate", *where, *arguments, cwd=tmp_path, env=plugin) as simulation,
        running("component", "tank", *where, cwd=tmp_path) as tank,
    ):
        watch = Watch(simulation, "helsinki-house", mosquitto.url)
        watch.until(lambda now: now.ticks, "the first tick")
        before = geotwin_json("status", *where, cwd=tmp_path)
        assert before["controller"] == "conventional"
        assert before["components"]["tank"]["pid"] == tank.process.pid
        assert before["components"].keys() >= {"borefield", "tank", "recorder"}
        assert len({health["pid"] for health in before["components"].values() if health["up"]}) == len(
            before["components"]
        )

        assert "already runs" in refusal("simulate", *where, cwd=tmp_path)
        assert "[air_source]" in refusal("swap", *where, "source-switch", cwd=tmp_path)
        assert "does not load" in refusal("swap", *where, "broken", cwd=tmp_path)
        for controller in ("qualitative", "idle"):  # one in shadow, one that is not running
            geotwin_json("swap", *where, controller, cwd=tmp_path)
            watch.until(lambda now, name=controller: now.controller == name, "the swap")
            assert geotwin_json("status", *where, cwd=tmp_path)["controller"] == controller
        watch.ticks_more(5)
        after = geotwin_json("status", *where, cwd=tmp_path)["components"]
        assert all(after[name]["pid"] == health["pid"] for name, health in before["components"].items())

        assert simulation.interrupt() == []
        assert tank.process.wait(60) == 0
        assert "Traceback" not in simulation.said

    run = twin.open_run(tmp_path / "run")
    series = run.series()
    assert turns(series) == ["conventional", "qualitative", "idle"]
    assert run.events.query("type == 'swap'")["signal"].tolist() == ["qualitative", "idle"]
    assert series["proposal/qualitative.reason"].notna().all()
    idle = series[series["command.controller"] == "idle"]
    assert idle.index[0] == series["proposal/idle.reason"].first_valid_index()  # in the very tick in which it joined
    assert (idle["measurements.heat_pump_heat_kw"].iloc[3:] == 0).all()
    assert not run.finished
    assert len((tmp_path / "run/series.csv").read_text().splitlines()) == run.ticks + 1


def test_the_arbiter_falls_back_while_the_controller_raises_and_says_so(tmp_path, plugin):
    result = geotwin_json(
        "simulate", "helsinki-house", "--days", 1, "--controller", "fragile", cwd=tmp_path, env=plugin
    )
    assert turns(twin.open_run(result["folder"]).series()) == ["fragile", "conventional", "fragile"]
    (alarm,) = [alarm for alarm in result["alarms"] if alarm["kind"] == "fallback"]
    assert "ZeroDivisionError" in alarm["message"]
    assert (alarm["time"], alarm["cleared"]) == ("2023-01-01T06:00:00Z", "2023-01-01T08:00:00Z")


def test_a_comparison_says_who_fell_back_and_who_is_cheap_by_leaving_the_house_cold(tmp_path, plugin):
    controllers = [word for name in ("conventional", "fragile") for word in ("--controller", name)]
    arguments = ("helsinki-house", *controllers, "--days", 3, "--set", "backup=none")
    said = geotwin("compare", *arguments, cwd=tmp_path, env=plugin).stdout
    assert re.search(r"fragile controller was the cheapest, .* But it had .* of unmet heat", said)
    assert re.search(r"fragile are in part those of the thermostats.*ZeroDivisionError", said)


def test_the_controller_and_settings_change_at_a_date():
    change = {"on": "2023-01-03", "controller": "qualitative", "set": {"borefield.ground.temperature_c": 12}}
    plain, changed = (
        twin.simulate("helsinki-house", days=4, overrides={"changes": changes}) for changes in ([], [change])
    )
    before, after = changed.series(end="2023-01-02T23:45"), changed.series(start="2023-01-03")
    assert (turns(before), turns(after)) == (["conventional"], ["qualitative"])
    assert before["truth.electricity_kw"].equals(plain.series(end="2023-01-02T23:45")["truth.electricity_kw"])
    assert changed.totals["brine_max_c"] > plain.totals["brine_max_c"] + 2


def test_a_controller_that_is_installed_later_is_found(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    assert "latecomer" not in controller_names()
    installed_package(tmp_path, "later", textwrap.dedent(PLUGIN), {"latecomer": "Idle"})
    assert find_controller("latecomer").__name__ == "Idle"
    monkeypatch.undo()
    with pytest.raises(twin.InputError, match="none of that name"):  # which also forgets it again
        find_controller("absent")
