"""Child processes: the components and the embedded broker. Each ends by itself when its input pipe closes."""

import contextlib
import subprocess
import time
from collections.abc import Collection
from dataclasses import dataclass

from bus.connection import BrokerAddress
from bus.errors import RunError
from twin.running.distributed.environment import module_command

GRACE_S = 20.0
STEADY_S = 10.0  # a process that has lived this long is restarted at once
LONGEST_BACK_OFF_S = 30.0
HUNG_S = 300.0
MAX_QUICK_DEATHS = 8  # then a run that has to wait for the component gives up


def _spawn(*arguments: str, stdout: int = subprocess.DEVNULL) -> subprocess.Popen[bytes]:
    # In a session of its own the child does not get the terminal's Ctrl-C, so the parent can end the run in order.
    command = module_command(*arguments)
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=stdout, start_new_session=True)


def _end(processes: Collection[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        for pipe in filter(None, (process.stdin, process.stdout)):
            pipe.close()
    give_up = time.monotonic() + GRACE_S
    try:
        for process in processes:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(max(give_up - time.monotonic(), 0))
    finally:
        for process in processes:
            process.kill()
            process.wait()


class EmbeddedBroker:
    def __init__(self) -> None:
        self._process = _spawn("bus.embedded_broker", stdout=subprocess.PIPE)
        assert self._process.stdout is not None
        if not (port := self._process.stdout.readline().strip()).isdigit():
            self.close()
            raise RunError("The embedded broker did not start. Try --broker with a Mosquitto.")
        self.address = BrokerAddress("127.0.0.1", int(port))

    def tend(self) -> None:
        if self._process.poll() is not None:
            self.close()
            self._process = _spawn("bus.embedded_broker", str(self.address.port))

    def close(self) -> None:
        _end([self._process])


@dataclass
class _Child:
    process: subprocess.Popen[bytes]
    started_at: float
    quick_deaths: int = 0
    restart_at: float | None = None


class Supervisor:
    """Starts components, and starts them again when they die. `external` names those that somebody else starts."""

    def __init__(self, site_name: str, broker: BrokerAddress, external: Collection[str], never_give_up: bool) -> None:
        self._site_name = site_name
        self._broker = broker
        self._external = external
        self._never_give_up = never_give_up
        self._children: dict[str, _Child] = {}

    def is_external(self, name: str) -> bool:
        return name in self._external or "all" in self._external

    def start(self, name: str) -> None:
        if not self.is_external(name):
            self._children[name] = _Child(self._spawn(name), time.monotonic())

    def stop(self, name: str) -> None:
        if child := self._children.pop(name, None):
            child.process.kill()
            _end([child.process])

    def end_if_hung(self, name: str, silent_s: float) -> None:
        """`tend` then starts it again."""
        child = self._children.get(name)
        if child and min(silent_s, time.monotonic() - child.started_at) > HUNG_S:
            child.process.kill()

    def tend(self) -> list[str]:
        """Restart the dead, and name those that were restarted just now."""
        restarted = []
        now = time.monotonic()
        for name, child in self._children.items():
            if child.process.poll() is None:
                continue
            if child.restart_at is None:
                child.quick_deaths = child.quick_deaths + 1 if now - child.started_at < STEADY_S else 0
                if child.quick_deaths > MAX_QUICK_DEATHS and child.process.returncode > 0 and not self._never_give_up:
                    raise RunError(f"{name} keeps dying, with exit status {child.process.returncode}.")
                child.restart_at = now + min(0.1 * 2 ** min(child.quick_deaths, 10), LONGEST_BACK_OFF_S)
            elif now >= child.restart_at:
                _end([child.process])
                child.process, child.started_at, child.restart_at = self._spawn(name), now, None
                restarted.append(name)
        return restarted

    def close(self) -> None:
        _end([child.process for child in self._children.values()])

    def _spawn(self, name: str) -> subprocess.Popen[bytes]:
        return _spawn("twin.running.worker", name, self._site_name, str(self._broker))
