"""Controllers in a single file."""

import threading
from types import SimpleNamespace

import pytest

import twin
from tests.support.servers import wait_for
from twin.running.swaps import Roster, Swap
from twin.site.file import site_path

IDLE = """
from bus.messages.control import Setpoints
from components.controllers.contract import Controller, Decision
from components.controllers.conventional import Conventional

class Idle(Controller):
    def decide(self, now, inbox):
        return Decision(Setpoints(heat_pump_enabled=False), "It rests.")
"""


def test_a_site_names_a_file_from_its_own_folder_and_the_run_opens_without_it(tmp_path):
    (tmp_path / "idle.py").write_text(IDLE)
    site = tmp_path / "home.toml"
    site.write_text(site_path("helsinki-house").read_text().replace('"conventional"', '"idle.py"'))
    run = twin.simulate(site, days=1)
    (tmp_path / "idle.py").write_text("raise SystemExit('opening a run must not run this')")
    assert set(twin.open_run(run.folder).series()["command.controller"]) == {"idle"}


@pytest.mark.parametrize(
    ("name", "source", "advice"),
    [
        ("mine.py", IDLE + "1 / 0", r"mine.py, line 9: .*ZeroDivisionError"),
        ("mine.py", "\ndef (", "mine.py, line 2"),
        ("mine.py", "x = 1", "no subclass of Controller"),
        ("mine.py", IDLE + IDLE.replace("Idle", "Other"), "Idle and Other"),
        ("economic.py", IDLE, "not one of geotwin's own"),
        ("my+own.py", IDLE, "letters, digits"),
        ("absent.py", None, "cannot be read"),
    ],
)
def test_a_file_that_cannot_work_is_refused_with_its_place(tmp_path, name, source, advice):
    if source:
        (tmp_path / name).write_text(source)
    with pytest.raises(twin.InputError, match=advice):
        twin.simulate("helsinki-house", controller=str(tmp_path / name), days=1)


def test_a_program_needs_a_broker():
    with pytest.raises(twin.InputError, match="--broker"):
        twin.simulate("helsinki-house", controller="mqtt:mine", days=1)


def asked(controller, **sources):
    """A roster that has been asked for the swap, and its answers."""
    transport = SimpleNamespace(prepare=id, dismiss=id, admit=id, is_ready=bool)
    site = twin.load_site("helsinki-house", {"controller_sources": sources})
    roster, answers = Roster(site, transport, ("conventional",)), []
    roster.request(Swap(controller, "a test", lambda *answer: answers.append(answer)))
    return roster, answers


def test_a_swap_request_never_loads_a_file(tmp_path):
    (tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()\n{IDLE}")
    roster, answers = asked(str(tmp_path / "mine.py"))
    wait_for(lambda: roster.tend() or answers, "the answer")
    assert answers[0][0] == "refused" and "named when the twin starts" in answers[0][1]
    assert not (tmp_path / "ran").exists()


def test_the_clock_goes_on_while_a_plug_in_is_imported(tmp_path, monkeypatch):
    monkeypatch.setattr(threading, "gate", threading.Event(), raising=False)
    (tmp_path / "slow.py").write_text(f"import threading\nassert threading.gate.wait(60)\n{IDLE}")
    roster, answers = asked("slow", slow=tmp_path / "slow.py")
    for _ in range(5):
        roster.tend()
    assert roster.is_starting and roster.take_swap() is None
    threading.gate.set()
    assert wait_for(lambda: roster.tend() or roster.take_swap(), "the swap").controller == "slow"
    assert answers[-1] == ("ready", "")
