"""`--one-process`: the components and the embedded broker as threads, which share one copy of the libraries.

They talk over the broker just as processes do, so deadlines, restarts and every number stay the same.
"""

import asyncio
import ctypes
import faulthandler
import logging
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from bus.component import Component
from bus.connection import BrokerAddress
from bus.errors import InputError, RunError
from twin.running.worker import build_component, serve_component

KILLED = -9
UNWIND_S = 1.0
BROKER_START_S = 120.0
SWITCH_S = 0.001  # a thread that computes gives way this often; with Python's 5 ms it would slow every message

log = logging.getLogger(__name__)
_building = threading.Lock()  # threads that import the same packages at once can see them half made


class ComponentThread:
    """Python cannot kill a thread, only raise an exception in it. One that is stuck in a call stays down."""

    def __init__(self, site_name: str, broker: BrokerAddress, name: str) -> None:
        self._site_name, self._broker, self._name = site_name, broker, name
        self._component: Component | None = None
        self._status, self._is_killed = KILLED, False
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, name=name, daemon=True)
        self._thread.start()

    def exit_status(self) -> int | None:
        return None if self._thread.is_alive() else self._status

    def ask_to_stop(self) -> None:
        self._stopping.set()

    def wait(self, timeout_s: float) -> None:
        self._thread.join(timeout_s)

    def kill(self) -> None:
        if self._is_killed or not self._thread.is_alive():
            return
        self._is_killed = True
        self.ask_to_stop()
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(self._thread.ident or 0), ctypes.py_object(SystemExit)
        )
        self.wait(UNWIND_S)
        if self._thread.is_alive() and self._component and not self._component.catches_up:
            with suppress(RunError):  # it faces the plant, where its own threads must not go on
                self._component.close()

    def _serve(self) -> None:
        try:
            serve_component(self._name, self._site_name, self._broker, self._stopping.is_set, build=self._build)
            self._status = 0
        except InputError:  # the twin has heard the message over the bus, or cannot reach the broker either
            self._status = 2
        except Exception as error:
            log.error("%s: %s", self._name, error, exc_info=not isinstance(error, RunError))
            self._status = 1

    def _build(self, name: str, specification: str, broker: BrokerAddress) -> Component:
        with _building:
            self._component = build_component(name, specification, broker)
        return self._component


class BrokerThread:
    """The embedded broker."""

    def __init__(self) -> None:
        from bus.embedded_broker import serve

        ports: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._stopping = threading.Event()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(serve(0, ports.put, self._stopping.is_set)), name="broker", daemon=True
        )
        self._thread.start()
        try:
            self.address = BrokerAddress("127.0.0.1", ports.get(timeout=BROKER_START_S))
        except queue.Empty:
            raise RunError("The embedded broker did not start. Try --broker with a Mosquitto.") from None

    def tend(self) -> None:
        if not self._thread.is_alive():
            raise RunError("The embedded broker has stopped.")

    def close(self) -> None:
        self._stopping.set()
        self._thread.join(UNWIND_S)


@contextmanager
def shared_interpreter(frozen_s: float) -> Iterator[None]:
    """Compiled code that hangs while it holds the interpreter's lock stops every thread, the actuator's too.

    After `frozen_s` of that, the process prints where each thread stands and exits with 1, for its service manager.
    """
    stopping = threading.Event()

    def put_off() -> None:
        while not stopping.is_set():
            faulthandler.dump_traceback_later(frozen_s, exit=True, file=2)
            stopping.wait(frozen_s / 10)
        faulthandler.cancel_dump_traceback_later()

    thread = threading.Thread(target=put_off, name="freeze guard", daemon=True)
    switch_s = sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_S)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
        sys.setswitchinterval(switch_s)
