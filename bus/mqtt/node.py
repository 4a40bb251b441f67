"""Runs one component on a broker. It fires when the tick's inputs are in, in whatever order and however often."""

import json
import logging
import os
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Protocol, runtime_checkable

from bus.component import Component, Inbox
from bus.connection import Delivery, Link
from bus.errors import InputError, RunError
from bus.messages.base import Alarm, Message, Tick
from bus.messages.control import Proposal
from bus.messages.upkeep import Checkpoint, Heartbeat, Inputs, Order
from bus.mqtt.codec import Letter, decode, dump, encode, parse
from bus.topics import group_of, site_prefix
from bus.wiring import Wiring

HEARTBEAT_EVERY_S = 1.0
FAULT_STANDS = timedelta(days=1)  # the alarm for a lost state, which takes about that long to learn again
log = logging.getLogger(__name__)


@runtime_checkable
class Listening(Protocol):
    """A component with inputs from outside the twin. Its heartbeat tells of them, even before the first tick."""

    def inputs(self) -> Inputs: ...


class Node:
    """`build` makes the component from the run's specification, which the hub sends."""

    def __init__(self, site: str, name: str, build: Callable[[str], Component], connect: Callable[[Delivery], Link]):
        self.stopped = False
        self._name = name
        self._prefix = site_prefix(site)
        self._build = build
        self._instance = uuid.uuid4().hex
        self._dropped = 0
        self._beat_at = 0.0
        self._job: _Job | None = None
        self._specification = ""
        self._heartbeat_topic = f"{self._prefix}{Heartbeat.topic}/{name}"
        self._link = connect(Delivery(self._heartbeat_topic, dump(self._heartbeat(up=False))))
        self._link.subscribe(f"{self._prefix}{Order.topic}/{name}")

    def serve(self, timeout_s: float) -> None:
        if time.monotonic() >= self._beat_at:
            self._beat()
        if delivery := self._link.receive(timeout_s):
            try:
                self._handle(delivery.topic.removeprefix(self._prefix), delivery.payload)
            except Exception as error:
                bad_input = isinstance(error, InputError)
                failure = str(error) if bad_input else f"{self._name} failed with {error!r}"
                self._beat(up=False, failure=failure, bad_input=bad_input)
                raise

    def close(self) -> None:
        """The last heartbeat tells the hub that the component has closed without a fault."""
        if self._job:
            self._job.component.close()
        self._beat(up=False)

    def _handle(self, topic: str, payload: bytes) -> None:
        if (group := group_of(topic)) == Order.topic:
            if (order := parse(Order, payload)) is None:
                self._dropped += 1
            elif order.instance == self._instance:
                self._obey(order)
        elif self._job and (kind := self._job.kinds.get(group)):
            if (letter := decode(kind, payload)) is None:
                self._dropped += 1
            elif letter.run == self._job.run:
                self._job.take(topic, letter)

    def _obey(self, order: Order) -> None:
        job = self._job if self._job and self._job.run == order.run else None
        if order.action == "stop":
            self.stopped = True
        elif order.action == "build" and job is None:
            self._specification = order.specification
            self._new_job(order.run)
            self._beat()
        elif order.action == "start" and job and (job.next_tick is None or job.next_tick < order.tick):
            (self._restored(job, order) if job.next_tick is None else job).start(order)
            self._beat()

    def _new_job(self, run: str) -> "_Job":
        if self._job:
            with suppress(RunError):  # its successor takes up what it could not finish
                self._job.component.close()
            self._job = None
        self._job = _Job(self._name, run, self._build(self._specification), self._publish)
        for group in self._job.kinds:
            self._link.subscribe(self._prefix + (f"{group}/+" if group == Proposal.topic else group))
        return self._job

    def _restored(self, job: "_Job", order: Order) -> "_Job":
        """Beside a plant, a component that cannot take up its state is still better than none."""
        try:
            if order.state is not None:
                job.component.load(json.loads(order.state))
        except Exception as error:
            if not order.live:
                raise
            job = self._new_job(order.run)
            job.fault = f"{self._name} could not take up its saved state ({error!r}), and has begun afresh."
        return job

    def _publish(self, topic: str, payload: bytes) -> None:
        self._link.publish(self._prefix + topic, payload)

    def _heartbeat(self, up: bool, failure: str | None = None, bad_input: bool = False) -> Heartbeat:
        job = self._job
        return Heartbeat(
            instance=self._instance,
            pid=os.getpid(),
            up=up,
            run=job.run if job else None,
            wiring=job.wiring if job else None,
            next_tick=job.next_tick if job else None,
            dropped=self._dropped,
            inputs=job.component.inputs() if up and job and isinstance(job.component, Listening) else None,
            failure=failure,
            bad_input=bad_input,
        )

    def _beat(self, up: bool = True, failure: str | None = None, bad_input: bool = False) -> None:
        self._link.publish(self._heartbeat_topic, dump(self._heartbeat(up, failure, bad_input)))
        self._beat_at = time.monotonic() + HEARTBEAT_EVERY_S


class _Job:
    """A component's part in one run."""

    def __init__(self, name: str, run: str, component: Component, publish: Callable[[str, bytes], None]) -> None:
        self.run = run
        self.component = component
        self.wiring = Wiring.of(component)
        read: tuple[type[Message], ...] = (Tick, *component.reads, *component.may_read, *component.reads_previous)
        self.kinds: dict[str, type[Message]] = {kind.topic: kind for kind in read}
        self.next_tick: int | None = None
        self.fault: str | None = None  # for an alarm in the next tick
        self._name = name
        self._publish = publish
        self._written: tuple[str, ...] = ()
        self._live = False
        self._has_previous = False
        self._failing = False
        self._fault_until: datetime | None = None
        self._mail: dict[int, dict[str, Letter]] = {}
        self._last_read: dict[str, Message] = {}
        self._last_written: dict[str, Message] = {}
        self._last_sent: list[tuple[str, bytes]] = []

    def start(self, order: Order) -> None:
        self.next_tick = order.tick
        self._written, self._live, self._has_previous = order.written, order.live, order.has_previous
        self._mail = {tick: letters for tick, letters in self._mail.items() if tick >= order.tick - 1}
        self._advance()

    def take(self, topic: str, letter: Letter) -> None:
        number = letter.message.tick
        if self.next_tick is not None and number < self.next_tick:
            if number < self.next_tick - 1:
                return
            if topic == Tick.topic:  # the hub asks again, so our answer may have been lost
                for sent in self._last_sent:
                    self._publish(*sent)
        self._mail.setdefault(number, {}).setdefault(topic, letter)
        self._advance()

    def _advance(self) -> None:
        while self.next_tick is not None and self.next_tick in self._mail and (ready := self._gather(self.next_tick)):
            self._fire(*ready)
            self._mail.pop(self.next_tick - 1, None)
            self.next_tick += 1
            self._has_previous = True

    def _gather(self, number: int) -> tuple[Tick, Inbox] | None:
        letters = self._mail[number]
        if Tick.topic not in letters or not isinstance(tick := letters[Tick.topic].message, Tick):
            return None
        try:
            wanted = {topic: letters[topic] for topic in self.wiring.inputs(self._written, tick.controllers)}
            if self._has_previous:
                wanted |= {topic: self._mail[number - 1][topic] for topic in self.wiring.previous_inputs(self._written)}
        except KeyError:
            return None
        self._last_read = {topic: letter.completed(self._last_read.get(topic)) for topic, letter in wanted.items()}
        return tick, Inbox(self._last_read)

    def _fire(self, tick: Tick, inbox: Inbox) -> None:
        written = dict(zip(self.wiring.writes, self._step(tick, inbox), strict=True))
        # A newcomer begins at a checkpoint, and a restarted reader just after one, so there all is sent whole.
        known = {} if tick.checkpoint else self._last_written
        self._last_sent = [(topic, encode(message, self.run, known.get(topic))) for topic, message in written.items()]
        self._last_written = {} if tick.checkpoint else written
        for sent in self._last_sent:
            self._publish(*sent)
        if tick.checkpoint:
            checkpoint = Checkpoint(run=self.run, tick=tick.tick, state=json.dumps(self.component.save()))
            self._last_sent.append((f"{Checkpoint.topic}/{self._name}", dump(checkpoint)))
            self._publish(*self._last_sent[-1])

    def _step(self, tick: Tick, inbox: Inbox) -> Sequence[Message]:
        try:
            messages = self.component.step(tick, inbox)
        except Exception as error:
            if not self._live:
                raise
            # A restart would meet the same input again, so beside a plant the component skips the tick instead.
            bare = [kind(tick=tick.tick, time=tick.time) for kind in self.component.writes]
            if self._failing and not self._fault_until:
                return bare
            self._failing, self._fault_until = False, None
            log.exception("%s skips tick %d", self._name, tick.tick)
            return self._with_alarm(bare, tick, f"{self._name} raised {error!r}, and skips ticks. See its log.")
        if self.fault and not self._failing:
            fault, self.fault, self._fault_until = self.fault, None, tick.time + FAULT_STANDS
            return self._with_alarm(messages, tick, fault)
        if self._fault_until and tick.time < self._fault_until:
            return messages
        self._fault_until = None
        return self._with_alarm(messages, tick, f"{self._name} works again.") if self._failing else messages

    def _with_alarm(self, messages: Sequence[Message], tick: Tick, text: str) -> list[Message]:
        self._failing = not self._failing
        alarm = Alarm(
            time=tick.time, kind="component", signal=self._name, message=text, since=tick.time, active=self._failing
        )
        first, *rest = messages
        return [first.model_copy(update={"alarms": (*first.alarms, alarm)}), *rest]
