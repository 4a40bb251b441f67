import os
import signal
import time

import psutil
import pytest

from bus.errors import InputError, RunError
from tests.support.studies import runner_in
from twin.api import load_site, simulate
from twin.studies.case import Case, Failure, Length, run_case
from twin.studies.executors import LocalProcesses, open_executor

DAY = Length(days=1)


def case(length=DAY, **values):
    return Case(load_site("helsinki-dual-source", values), length)


def test_a_case_gives_the_totals_of_a_simulation_and_is_run_once(tmp_path):
    first = runner_in(tmp_path)
    results = first.run({"a": case(), "same": case()})
    assert results["a"].totals == results["same"].totals == simulate("helsinki-dual-source", days=1).totals
    assert results["a"].inputs["weather"] == "synthetic"
    later = runner_in(tmp_path)
    assert later.run({"a": case()})["a"] == results["a"]
    assert (first.simulated, later.simulated, later.reused) == (1, 0, 1)


def test_a_damaged_result_is_made_again(tmp_path):
    before = runner_in(tmp_path).run({"a": case()})
    (stored,) = (tmp_path / "cases").iterdir()
    stored.write_text(stored.read_text()[:100])
    assert runner_in(tmp_path).run({"a": case()}) == before


def test_a_failed_case_is_told_and_not_stored(tmp_path):
    told = []
    results = runner_in(tmp_path, told=told).run({"unsuited": case(controller="self-assist"), "good": case()})
    assert isinstance(results["unsuited"], Failure) and results["unsuited"].is_bad_input
    assert results["good"].totals["cost"] > 0
    assert any("unsuited: failed" in line and "brine_heater" in line for line in told)
    assert len(list((tmp_path / "cases").iterdir())) == 1


def test_the_key_follows_values_period_and_the_content_of_files(tmp_path):
    here, moved = tmp_path / "a.csv", tmp_path / "b.csv"
    here.write_text("one"), moved.write_text("one")
    with_file = case(**{"weather.files": [here]}).key()
    assert with_file == case(**{"weather.files": [moved]}).key()
    assert case().key() == case(**{"optimize.seed": 7}).key()
    here.write_text("two")
    others = [case(), case(Length(days=2)), case(Length("2024-01-01", 1)), case(**{"simulator.seed": 2})]
    keys = [with_file, case(**{"weather.files": [here]}).key(), *(other.key() for other in others)]
    assert len(set(keys)) == len(keys)


def test_a_worker_with_other_inputs_refuses():
    with pytest.raises(RunError, match="other code, libraries or data"):
        run_case(case(), case(Length(days=2)).key())


def test_a_crash_fails_only_its_own_call():
    with LocalProcesses(2) as executor:
        calls = [(time.sleep, 0.5), (signal.raise_signal, signal.SIGKILL), (print, "noise"), (int, "x"), (abs, -3)]
        slept, crashed, printed, raised, later = (executor.submit(*call) for call in calls)
        assert (slept.result(), printed.result(), later.result()) == (None, None, 3)
        assert "killed by signal 9" in str(crashed.exception())
        assert isinstance(raised.exception(), ValueError)


def test_leaving_ends_the_calls_under_way():
    with LocalProcesses(1) as executor:
        pid = executor.submit(os.getpid).result()
        endless, waiting = executor.submit(time.sleep, 1e6), executor.submit(abs, 1)
    assert not psutil.pid_exists(pid)
    assert endless.done() and waiting.done()


@pytest.mark.parametrize(("workers", "scheduler", "words"), [(0, None, "from 1 to"), (2, "a-cluster", "one of them")])
def test_bad_choices_of_workers_are_refused(workers, scheduler, words):
    with pytest.raises(InputError, match=words), open_executor(workers, scheduler):
        pass
