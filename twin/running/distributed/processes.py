"""Child processes: the components and the embedded broker. Each ends by itself when its input pipe closes."""

import contextlib
import subprocess

from bus.connection import BrokerAddress
from bus.errors import RunError
from twin.running.distributed.environment import module_command
from twin.running.distributed.supervisor import end


class ChildProcess:
    """A module of ours, run with these arguments."""

    def __init__(self, *arguments: str, stdout: int = subprocess.DEVNULL) -> None:
        # In a session of its own the child does not get the terminal's Ctrl-C, so the parent can end the run in order.
        command = module_command(*arguments)
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=stdout, start_new_session=True)

    def read_line(self) -> bytes:
        assert self._process.stdout is not None
        return bytes(self._process.stdout.readline().strip())

    def exit_status(self) -> int | None:
        return self._process.poll()

    def ask_to_stop(self) -> None:
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            pipe.close()

    def wait(self, timeout_s: float) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout_s)

    def kill(self) -> None:
        self._process.kill()
        self.ask_to_stop()
        self.wait(1)  # one that is stuck in a failing disk outlasts even this signal


def component_process(site_name: str, broker: BrokerAddress, name: str) -> ChildProcess:
    return ChildProcess("twin.running.worker", name, site_name, str(broker))


class EmbeddedBroker:
    def __init__(self) -> None:
        self._process = ChildProcess("bus.embedded_broker", stdout=subprocess.PIPE)
        if not (port := self._process.read_line()).isdigit():
            self.close()
            raise RunError("The embedded broker did not start. Try --broker with a Mosquitto.")
        self.address = BrokerAddress("127.0.0.1", int(port))

    def tend(self) -> None:
        if self._process.exit_status() is not None:
            self.close()
            self._process = ChildProcess("bus.embedded_broker", str(self.address.port))

    def close(self) -> None:
        end([self._process])
