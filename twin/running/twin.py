"""One run from start to end, in one process or over a broker."""

import logging
import sqlite3
import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from dataclasses import dataclass
from importlib.metadata import version
from typing import TYPE_CHECKING

from bus.errors import InputError
from bus.memory import MemoryTransport
from bus.messages.base import Message
from bus.messages.control import Command
from bus.messages.upkeep import Status
from bus.transport import Transport
from components.recorder.database import RunDatabase
from twin.running.assembly import Assembly
from twin.running.clock import CHECKPOINT_NAME, POLL_S, Clock, Paced, Unpaced
from twin.running.distributed.environment import interrupt, on_stop_signals, seldom_collecting
from twin.running.distributed.network import Network, open_network
from twin.running.folder import claimed, refuse_a_live_run, set_earlier_run_aside
from twin.running.swaps import Roster, Swap

if TYPE_CHECKING:
    from components.recorder.influx_client import Influx

NETWORK_CHECKPOINT_TICKS = 64

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Options:
    """How a run is carried out. None of these changes its numbers.

    `broker` is an MQTT broker's address; without one, all runs in this process. `external` names components that are
    started elsewhere. `speed` is simulated seconds per real second. `influx` and `bucket` say where to copy the
    record. `progress` is called with the ticks done and their total, if that is known.
    """

    broker: str | None = None
    external: Sequence[str] = ()
    speed: float | None = None
    influx: str | None = None
    bucket: str = "geotwin"
    progress: Callable[[int, int | None], None] | None = None
    companions: Sequence[Callable[["Twin"], AbstractContextManager[object]]] = ()  # open while the clock runs
    one_process: bool = False  # with a broker: the components are threads, and not processes

    def __post_init__(self) -> None:
        if self.speed is not None and not self.speed > 0:
            raise InputError(f"--speed {self.speed:g}: give a number above 0, such as 3600 for an hour a second.")
        if self.external and not self.broker:
            raise InputError("--external needs --broker, where the component and the twin can meet.")


class Twin:
    """A running twin. Other threads may use `specification`, `status`, `latest`, `swap` and `stop`."""

    def __init__(self, assembly: Assembly, transport: Transport, options: Options) -> None:
        self.specification = specification = assembly.specification
        self._transport = transport
        self._network = transport if isinstance(transport, Network) else None
        self.broker = self._network.address if self._network else None
        self._options = options
        self._database: RunDatabase | None = None
        self._roster = Roster(specification.site, transport, assembly.controllers())
        self._clock = self._new_clock(assembly.schedule())
        self.run_id = self._network.run if self._network else uuid.uuid4().hex[:12]
        self.status = self._status()

    @property
    def latest(self) -> Mapping[str, Message]:
        """The messages of the last whole tick, by topic."""
        return self._transport.latest

    def swap(self, swap: Swap) -> None:
        self._roster.request(swap)

    def stop(self) -> None:
        self._clock.stop()

    def bring_up(self, names: list[str]) -> None:
        for name in names:
            self._transport.prepare(name)
        while not all([self._transport.is_ready(name) for name in names]):  # noqa: C419 (each may raise its failure)
            self._transport.serve(POLL_S)
            self._do_chores()
        self._transport.admit(names)

    def open_database(self) -> RunDatabase:
        set_earlier_run_aside(self.specification.folder)
        return RunDatabase.create(self.specification.folder, self._about())

    def run(self, database: RunDatabase) -> None:
        self._database = database
        with on_stop_signals(self.stop), seldom_collecting():
            self._run_clock()
        self._do_chores()

    def _new_clock(self, schedule: Mapping[int, str]) -> Clock:
        period, speed = self.specification.period, self._options.speed
        pace = Paced(period.step_s / speed) if speed else Unpaced()
        checkpoint_every = NETWORK_CHECKPOINT_TICKS if self._network else None
        return Clock(period, self._transport, self._roster, pace, schedule, checkpoint_every, self._do_chores)

    def _run_clock(self) -> None:
        self._clock.run(self.specification.period.ticks)

    def _about(self) -> dict[str, str]:
        return {
            "site": self.specification.site.name,
            "mode": self.specification.mode,
            "run": self.run_id,
            "specification": self.specification.to_json(),
            "geotwin": version("geotwin"),
        }

    def _do_chores(self) -> None:
        self.status = self._status()
        if self._network:
            self._network.announce(self.status)
            self._network.pass_on_mail(self.swap)
        restarted = self._network.restart_the_dead() if self._network else []
        for name in restarted:
            log.warning("%s died, and has been started again.", name)
        if self._database:
            self._record(self._database, restarted)
        if self._options.progress:
            self._options.progress(self._clock.ticks_done, self.specification.period.ticks)

    def _record(self, database: RunDatabase, restarted: list[str]) -> None:
        with suppress(sqlite3.DatabaseError):  # a full or failing disk, which the recorder reports
            for name in restarted:
                database.add_event_now("restart", "component", name, f"{name} died, and was started again.")
            if checkpoints := self._transport.take_checkpoints():
                database.set_checkpoints({**checkpoints, CHECKPOINT_NAME: self._clock.checkpoint()})

    def _status(self) -> Status:
        command = self.latest.get(Command.topic)
        chosen = self._roster.chosen or None
        return Status(
            run=self.run_id,
            site=self.specification.site.name,
            mode=self.specification.mode,
            actuating=self.specification.actuate,
            controller=command.controller if isinstance(command, Command) else chosen,
            chosen=chosen,
            controllers=self._roster.controllers,
            ticks=self._clock.ticks_done,
            plant_time=self.specification.period.time_of(self._clock.next_tick - 1),
            components=self._transport.health(),
            dropped=self._network.dropped if self._network else 0,
            folder=str(self.specification.folder),
        )


def run_twin(
    assembly: Assembly, options: Options, new_twin: Callable[[Assembly, Transport, Options], Twin] = Twin
) -> None:
    """Run to the end of the period, or until Ctrl-C. Either way the folder then holds a run that opens."""
    specification = assembly.specification
    names = assembly.components()
    influx = _influx(options)
    with claimed(specification.folder), on_stop_signals(interrupt), ExitStack() as afterwards, ExitStack() as stack:
        if specification.mode != "live":
            refuse_a_live_run(specification.folder)
        transport: Transport
        if options.broker:
            transport = stack.enter_context(
                open_network(specification, options.broker, options.external, options.one_process)
            )
        else:
            # A run in lock step has no known end, and each of its ticks waits for the answer to the last.
            unpaced = specification.mode != "live" and not options.speed and specification.period.ticks is not None
            transport = stack.enter_context(closing(MemoryTransport(assembly.build, in_bursts=unpaced)))
        twin = new_twin(assembly, transport, options)
        twin.bring_up(names)
        database = afterwards.enter_context(closing(twin.open_database()))
        if influx:
            from components.recorder.influx_writer import InfluxWriter

            afterwards.enter_context(InfluxWriter(specification.folder, influx))
        for companion in options.companions:
            stack.enter_context(companion(twin))
        twin.run(database)


def _influx(options: Options) -> "Influx | None":
    if not options.influx:
        return None
    from components.recorder.influx_client import Influx

    return Influx(options.influx, options.bucket)
