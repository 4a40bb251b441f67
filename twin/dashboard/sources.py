"""What the dashboard looks at: a twin in this process, or a run's folder."""

import sqlite3
import threading
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal, Protocol, TypeVar

from bus.messages.base import Message, Record
from bus.messages.catalogue import MESSAGE_TYPES
from bus.messages.upkeep import Status
from twin.live.standing_alarms import key_of
from twin.live.twin import LiveTwin
from twin.results.run import Run
from twin.running.folder import LOCK_NAME
from twin.running.swaps import Outcome, Swap
from twin.running.twin import Twin

FIRST_ANSWER_S = 5.0

Phase = Literal["running", "finished", "stopped"]
M = TypeVar("M", bound=Message)


@dataclass(frozen=True)
class Snapshot:
    run: Run
    phase: Phase
    latest: Mapping[str, Message]  # the last whole tick, by topic
    status: Status | None = None  # only beside the twin

    def message(self, kind: type[M]) -> M | None:
        found = self.latest.get(kind.topic)
        return found if isinstance(found, kind) else None

    def by_controller(self, kind: type[M]) -> dict[str, M]:
        """The messages on `<topic>/<controller>`."""
        return {topic.partition("/")[2]: found for topic, found in self.latest.items() if isinstance(found, kind)}

    @property
    def time(self) -> datetime | None:
        return next((message.time for message in self.latest.values()), None)


class SwapProgress(Record):
    controller: str
    outcome: Outcome | Literal["asked"]
    detail: str = ""


class DataSource(Protocol):
    last_swap: SwapProgress | None

    def snapshot(self) -> Snapshot | None:
        """None while the twin starts or ends."""

    def swap(self, controller: str) -> SwapProgress: ...

    def acknowledge(self, kind: str, signal: str) -> bool:
        """False if no such alarm stands in a live twin that this dashboard can reach."""


class TwinSource:
    def __init__(self) -> None:
        self.last_swap: SwapProgress | None = None
        self._twin: Twin | None = None
        self._asking = threading.Lock()

    @contextmanager
    def following(self, twin: Twin) -> Iterator[None]:
        self._twin = twin
        try:
            yield
        finally:
            self._twin = None

    def snapshot(self) -> Snapshot | None:
        if (twin := self._twin) is None:
            return None
        return Snapshot(Run(twin.specification.folder), "running", twin.latest, twin.status)

    def swap(self, controller: str) -> SwapProgress:
        """Waits for the first answer. Later ones arrive in `last_swap`."""
        answered = threading.Event()

        def answer(outcome: Outcome, detail: str) -> None:
            self.last_swap = SwapProgress(controller=controller, outcome=outcome, detail=detail)
            answered.set()

        with self._asking:
            if (twin := self._twin) is None:
                return _refused(controller, "The twin is not running.")
            if self.last_swap and self.last_swap.outcome in ("asked", "starting"):
                return _refused(controller, f"The swap to {self.last_swap.controller} is still under way.")
            self.last_swap = SwapProgress(controller=controller, outcome="asked")
            twin.swap(Swap(controller, "asked for in the dashboard", answer))
        answered.wait(FIRST_ANSWER_S)
        return self.last_swap

    def acknowledge(self, kind: str, signal: str) -> bool:
        twin = self._twin
        if not isinstance(twin, LiveTwin) or (kind, signal) not in map(key_of, twin.status.alarms):
            return False
        twin.acknowledge([(kind, signal)], "in the dashboard")
        return True


class FolderSource:
    """It only reads, also while a twin still writes there."""

    def __init__(self, folder: Path) -> None:
        self.last_swap: SwapProgress | None = None
        self._folder = Run(folder).folder.absolute()

    def snapshot(self) -> Snapshot:
        run = Run(self._folder)
        with run.database() as database:
            stored = database.latest()
        kinds = {topic: MESSAGE_TYPES.get(topic.partition("/")[0]) for topic in stored}
        latest = {topic: kind.model_validate_json(stored[topic]) for topic, kind in kinds.items() if kind}
        return Snapshot(run, "finished" if run.finished else "running" if self._is_claimed() else "stopped", latest)

    def swap(self, controller: str) -> SwapProgress:
        return _refused(controller, "This dashboard only reads a run's folder. Use the twin's own, or `geotwin swap`.")

    def acknowledge(self, kind: str, signal: str) -> bool:
        return False

    def _is_claimed(self) -> bool:
        """A lock file that a power cut left behind is there, but not held."""
        address = f"{(self._folder / LOCK_NAME).resolve().as_uri()}?mode=ro"
        try:
            with closing(sqlite3.connect(address, uri=True, timeout=0)) as lock:
                lock.execute("PRAGMA schema_version")
        except sqlite3.Error as error:
            return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
        return False


def _refused(controller: str, detail: str) -> SwapProgress:
    return SwapProgress(controller=controller, outcome="refused", detail=detail)
