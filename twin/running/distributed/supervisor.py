"""Starts a run's components, and starts them again when they die or hang."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Protocol

from bus.errors import RunError

GRACE_S = 20.0
STEADY_S = 10.0  # a worker that has lived this long is restarted at once
LONGEST_BACK_OFF_S = 30.0
MAX_QUICK_DEATHS = 8  # then a run that has to wait for the component gives up


class Worker(Protocol):
    """A process or a thread."""

    def exit_status(self) -> int | None:
        """None while it runs, and negative if it was killed."""

    def ask_to_stop(self) -> None: ...

    def wait(self, timeout_s: float) -> None: ...

    def kill(self) -> None:
        """It does no harm to one that has ended, and frees what that still holds."""


def end(workers: Collection[Worker]) -> None:
    """In good order if they can, and else by force."""
    for worker in workers:
        worker.ask_to_stop()
    give_up = time.monotonic() + GRACE_S
    try:
        for worker in workers:
            worker.wait(max(give_up - time.monotonic(), 0))
    finally:
        for worker in workers:
            worker.kill()


@dataclass
class _Child:
    worker: Worker
    started_at: float
    quick_deaths: int = 0
    restart_at: float | None = None


class Supervisor:
    """`spawn` starts the named component. `external` names those that somebody else starts."""

    def __init__(self, spawn: Callable[[str], Worker], external: Collection[str], never_give_up: bool) -> None:
        self._spawn = spawn
        self._external = external
        self._never_give_up = never_give_up
        self._children: dict[str, _Child] = {}

    def is_external(self, name: str) -> bool:
        return name in self._external or "all" in self._external

    def start(self, name: str) -> None:
        if not self.is_external(name):
            self._children[name] = _Child(self._spawn(name), time.monotonic())

    def stop(self, name: str) -> None:
        """For good."""
        self.kill(name)
        self._children.pop(name, None)

    def kill(self, name: str) -> None:
        """`tend` then starts it again."""
        if child := self._children.get(name):
            child.worker.kill()

    def age_s(self, name: str) -> float | None:
        """Since its last start. None unless it is ours, and running."""
        child = self._children.get(name)
        return time.monotonic() - child.started_at if child and child.worker.exit_status() is None else None

    def tend(self) -> list[str]:
        """Restart the dead, and name those that were restarted just now."""
        restarted = []
        now = time.monotonic()
        for name, child in self._children.items():
            if (status := child.worker.exit_status()) is None:
                continue
            if child.restart_at is None:
                child.quick_deaths = child.quick_deaths + 1 if now - child.started_at < STEADY_S else 0
                if child.quick_deaths > MAX_QUICK_DEATHS and status > 0 and not self._never_give_up:
                    raise RunError(f"{name} keeps dying, with exit status {status}.")
                child.restart_at = now + min(0.1 * 2 ** min(child.quick_deaths, 10), LONGEST_BACK_OFF_S)
            elif now >= child.restart_at:
                child.worker.kill()
                child.worker, child.started_at, child.restart_at = self._spawn(name), now, None
                restarted.append(name)
        return restarted

    def close(self) -> None:
        end([child.worker for child in self._children.values()])
