"""The components as threads of one process."""

import subprocess
import sys
import threading

from pandas.testing import assert_frame_equal

import twin
from bus.connection import BrokerAddress
from tests.support.servers import wait_for
from twin.running.distributed import threads


def test_the_numbers_are_those_of_a_run_without_a_broker(tmp_path):
    arguments = {"controller": "economic", "days": 0.25}
    options = twin.Options("embedded", one_process=True)
    threaded = twin.simulate("helsinki-house", **arguments, out=tmp_path / "threads", options=options)
    plain = twin.simulate("helsinki-house", **arguments, out=tmp_path / "plain")
    assert_frame_equal(threaded.series(), plain.series(), check_like=True, check_exact=True)
    assert not {"broker", "recorder", "freeze guard"} & {thread.name for thread in threading.enumerate()}


def test_a_thread_in_an_endless_loop_can_be_ended(monkeypatch):
    def spin(*_, **__):
        has_begun.set()
        while True:
            pass

    has_begun = threading.Event()
    monkeypatch.setattr(threads, "serve_component", spin)
    monkeypatch.setattr(threading, "excepthook", lambda _: None)
    worker = threads.ComponentThread("site", BrokerAddress("127.0.0.1", 1), "controller-a")
    assert has_begun.wait(120) and worker.exit_status() is None
    worker.kill()
    assert wait_for(worker.exit_status, "its end") < 0


def test_compiled_code_that_stops_every_thread_ends_the_process():
    script = (
        "import time; from twin.running.distributed.threads import shared_interpreter\n"
        "with shared_interpreter(1.0):\n"
        "    time.sleep(0.1); sum(range(10**15))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=300)
    assert done.returncode == 1 and "Timeout" in done.stderr and 'File "<string>", line 3' in done.stderr
