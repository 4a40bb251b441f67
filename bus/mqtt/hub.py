"""The clock's end of the MQTT transport.

The hub keeps each component's last checkpoint and every message since. From these it brings back a process that died,
and sends again whatever a broker lost. In a live run it answers for a component that is down or late.
"""

import time
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from bus.connection import Delivery, Link
from bus.errors import InputError, RunError
from bus.messages.base import Message, Tick
from bus.messages.catalogue import MESSAGE_TYPES
from bus.messages.upkeep import Checkpoint, Health, Heartbeat, Inputs, Order
from bus.mqtt.back_off import BackOff
from bus.mqtt.codec import Letter, decode, dump, encode, parse
from bus.topics import group_of, site_prefix
from bus.wiring import Wiring, firing_order, written_topics

ASK_AGAIN_S = 1.0  # at first; a tick gets twice what the last one took, if that is more
LONGEST_WAITS = 8  # times that
SILENT_S = 30.0  # without a heartbeat or a message for this long, a process counts as down
RESEND_TICKS = 64  # at a time; a stock Mosquitto queues 1,000 messages for a client
JOURNAL_TICKS = 3000  # in a live run, a component that is down for longer loses the ticks before


@dataclass
class _Member:
    checkpoint: Checkpoint | None = None
    heartbeat: Heartbeat | None = None
    wiring: Wiring | None = None
    heard_at: float = 0.0
    first_tick: int | None = None  # None until it has been in a tick
    answered: int = -1  # the last tick for which it spoke itself
    overdue_in: int | None = None  # the last tick in which it was awaited in vain
    restarts: int = 0
    resent: range = range(0)  # the ticks that are on their way to it again
    resending: BackOff | None = None
    is_guest: bool = False  # it knows nothing of heartbeats, orders or checkpoints

    @property
    def up(self) -> bool:
        if self.is_guest:
            return True
        return self.heartbeat is not None and self.heartbeat.up and time.monotonic() - self.heard_at < SILENT_S

    def is_worth_waiting_for(self, tick: int) -> bool:
        """If it was not awaited in the last tick, and this one follows at once, its answer may be on its way."""
        return self.up and self.answered >= tick - (1 if self.overdue_in == tick - 1 else 2)


class Hub:
    """`deadline_s` makes the run live."""

    def __init__(
        self,
        link: Link,
        site: str,
        specification: str,
        deadline_s: float | None = None,
        kinds: Mapping[str, type[Message]] = MESSAGE_TYPES,
    ) -> None:
        self.run = uuid.uuid4().hex[:12]
        self.latest: Mapping[str, Message] = {}
        self.dropped = 0
        self.other_mail: list[Delivery] = []  # on topics that the hub's owner subscribed to
        self.restored: dict[str, Checkpoint] = {}  # of a run that is being continued, for the components to come
        self._link = link
        self._prefix = site_prefix(site)
        self._specification = specification
        self._deadline_s = deadline_s
        self._kinds = kinds
        self._members: dict[str, _Member] = {}
        self._wirings: dict[str, Wiring] = {}
        self._writers: dict[str, str] = {}
        self._journal: dict[int, dict[str, bytes]] = {}
        self._tick: Tick | None = None
        self._letters: dict[str, Letter] = {}
        self._whole = True
        self._begun_at = self._excused_at = self._took_s = 0.0
        self._asking = self._back_off()
        self._new_checkpoints: dict[str, Checkpoint] = {}
        for group in (Heartbeat.topic, Checkpoint.topic):
            link.subscribe(f"{self._prefix}{group}/+")

    def prepare(self, name: str) -> None:
        self._members[name] = _Member(checkpoint=self.restored.pop(name, None))

    def expect_guest(self, name: str, wiring: Wiring) -> None:
        """In place of `prepare`, for a program that only reads the tick's messages and publishes its own."""
        self._members[name] = _Member(wiring=wiring, is_guest=True)

    def is_ready(self, name: str) -> bool:
        member = self._members[name]
        if member.heartbeat:
            _raise_failure(member.heartbeat)
        return member.up and member.wiring is not None

    def admit(self, names: list[str]) -> None:
        wirings = self._wirings | {name: wiring for name in names if (wiring := self._members[name].wiring)}
        firing_order(wirings)
        self._wirings = wirings
        self._writers = {topic: name for name, wiring in wirings.items() for topic in wiring.writes}
        for topic in written_topics(wirings):
            self._link.subscribe(self._prefix + topic)

    def dismiss(self, name: str) -> None:
        if name in self._members:
            self._order(name, "stop")
            del self._members[name]

    def begin(self, tick: Tick) -> None:
        self._tick, self._letters, self._whole = tick, {}, False
        self._begun_at = self._excused_at = time.monotonic()
        self._asking = self._back_off()
        self._journal[tick.tick] = {Tick.topic: encode(tick, self.run)}
        for name in self._wirings:
            member = self._members[name]
            if member.first_tick is None:
                member.first_tick, member.answered = tick.tick, tick.tick - 1
                self._start(name, tick.tick)
        self._link.publish(self._prefix + Tick.topic, self._journal[tick.tick][Tick.topic])
        if self._deadline_s is not None:
            for name in self._wirings:
                if not self._members[name].is_worth_waiting_for(tick.tick):
                    self._answer_for(name, tick)

    def serve(self, timeout_s: float) -> bool:
        if delivery := self._link.receive(timeout_s):
            self._handle(delivery)
        if self._tick and not self._whole:
            self._tend(self._tick)
        return self._whole

    def take_checkpoints(self) -> dict[str, Checkpoint]:
        taken, self._new_checkpoints = self._new_checkpoints, {}
        return taken

    def health(self) -> dict[str, Health]:
        return {
            name: Health(
                up=member.up,
                pid=member.heartbeat.pid if member.heartbeat else None,
                restarts=member.restarts,
                dropped=member.heartbeat.dropped if member.heartbeat else 0,
            )
            for name, member in self._members.items()
        }

    def inputs(self) -> Inputs:
        """What the components say of their inputs from outside."""
        said = [m.heartbeat.inputs for m in self._members.values() if m.heartbeat and m.heartbeat.inputs]
        waiting_for = tuple(name for inputs in said for name in inputs.waiting_for)
        return Inputs(heard=sum(inputs.heard for inputs in said), waiting_for=waiting_for)

    def silent_s(self, name: str) -> float:
        """For how long a component that has spoken has not."""
        member = self._members[name]
        return time.monotonic() - member.heard_at if member.heartbeat else 0.0

    def is_settled(self) -> bool:
        """Whether all that are up have done the last tick, and handed in their state."""
        return self._tick is None or self._has_saved(self._tick, lambda member: member.up)

    def wait_longer(self) -> None:
        """Begin the deadline anew."""
        self._excused_at = time.monotonic()

    def close(self) -> None:
        for name in self._members:
            self._order(name, "stop")

    def _handle(self, delivery: Delivery) -> None:
        topic = delivery.topic.removeprefix(self._prefix)
        group, _, name = topic.partition("/")
        if topic in self._writers:
            if (letter := decode(self._kinds[group], delivery.payload)) is None:
                self.dropped += 1
            elif letter.run == self.run:
                self._on_letter(topic, letter, delivery.payload)
        elif group == Heartbeat.topic:
            if (heartbeat := parse(Heartbeat, delivery.payload)) is None:
                self.dropped += 1
            elif name in self._members and not delivery.retained:
                self._on_heartbeat(name, heartbeat)
        elif group == Checkpoint.topic:
            if (checkpoint := parse(Checkpoint, delivery.payload)) is None:
                self.dropped += 1
            elif name in self._members and checkpoint.run == self.run:
                self._on_checkpoint(name, checkpoint)
        else:
            self.other_mail.append(delivery)

    def _on_letter(self, topic: str, letter: Letter, payload: bytes) -> None:
        number = letter.message.tick
        if number not in self._journal or self._journal[number].get(topic) == payload:
            return  # too old to matter, a repeat, or our own answer on its behalf
        member = self._members[self._writers[topic]]
        member.answered, member.heard_at = max(member.answered, number), time.monotonic()
        self._journal[number].setdefault(topic, payload)
        if self._tick and number == self._tick.tick:
            self._letters.setdefault(topic, letter)

    def _on_checkpoint(self, name: str, checkpoint: Checkpoint) -> None:
        member = self._members[name]
        member.answered = max(member.answered, checkpoint.tick)
        if member.checkpoint is None or checkpoint.tick > member.checkpoint.tick:
            member.checkpoint = self._new_checkpoints[name] = checkpoint

    def _on_heartbeat(self, name: str, heartbeat: Heartbeat) -> None:
        member = self._members[name]
        known = member.heartbeat
        if known and known.instance != heartbeat.instance:
            if known.up and not heartbeat.up and not heartbeat.failure:
                return  # the last will of a process that has been replaced
            member.restarts, member.resent = member.restarts + 1, range(0)
        elif known and known.failure:
            return
        member.heartbeat, member.heard_at = heartbeat, time.monotonic()
        if name in self._wirings and self._deadline_s is None:
            _raise_failure(heartbeat)  # the same input would make it fail again
        if not heartbeat.up:
            return
        if heartbeat.run != self.run:
            self._order(name, "build", specification=self._specification)
            return
        member.wiring = heartbeat.wiring
        if self._tick and member.first_tick is not None:
            self._help_along(name, heartbeat.next_tick, self._tick.tick)

    def _help_along(self, name: str, next_tick: int | None, current: int) -> None:
        oldest = current if self._skips_missed_ticks(name) else min(self._journal)
        if next_tick is None or next_tick < oldest:
            self._start(name, current)
        elif next_tick < current - 1 or (next_tick <= current and self._is_overdue(name, next_tick)):
            self._catch_up(name, next_tick, current)

    def _is_overdue(self, name: str, next_tick: int) -> bool:
        """One that waits for another's answer in the open tick lacks nothing that the hub has."""
        assert self._tick
        if self._whole:
            return time.monotonic() - self._begun_at > ASK_AGAIN_S
        return self._asking.has_waited and (next_tick < self._tick.tick or name in self._holding_up(self._tick))

    def _catch_up(self, name: str, first: int, current: int) -> None:
        """What is on its way already goes again only after a wait in which the component has not got further."""
        member = self._members[name]
        if first not in member.resent:
            member.resent, member.resending = range(first, min(first + RESEND_TICKS, current + 1)), self._back_off()
            self._resend(name, first)
        elif first > member.resent.start:
            member.resent, member.resending = range(first, member.resent.stop), self._back_off()
        elif member.resending and member.resending.is_due(time.monotonic()):
            self._resend(name, first)

    def _back_off(self) -> BackOff:
        return BackOff(time.monotonic(), max(2 * self._took_s, ASK_AGAIN_S), LONGEST_WAITS * ASK_AGAIN_S)

    def _skips_missed_ticks(self, name: str) -> bool:
        return self._deadline_s is not None and not self._wirings[name].catches_up

    def _start(self, name: str, current: int) -> None:
        member = self._members[name]
        assert member.first_tick is not None
        saved = member.checkpoint
        first = max(member.first_tick, saved.tick + 1 if saved else 0, min(self._journal))
        if self._skips_missed_ticks(name):
            first = max(first, current)
        self._order(
            name,
            "start",
            tick=first,
            state=saved.state if saved else None,
            has_previous=first > member.first_tick and first - 1 in self._journal,
            written=tuple(self._writers),
            live=self._deadline_s is not None,
        )
        if first < current:
            self._catch_up(name, first, current)

    def _resend(self, name: str, first: int) -> None:
        wiring = self._wirings[name]
        now = {Tick.topic, *wiring.reads, *wiring.may_read}
        for number in range(first, first + RESEND_TICKS):
            for tick, groups in ((number - 1, set(wiring.reads_previous)), (number, now)):
                for topic, payload in self._journal.get(tick, {}).items():
                    if group_of(topic) in groups:
                        self._link.publish(self._prefix + topic, payload)

    def _tend(self, tick: Tick) -> None:
        if len(self._letters) == len(self._writers) and (self._deadline_s is not None or self._has_saved(tick)):
            self._finish(tick)
            return
        now = time.monotonic()
        if self._asking.is_due(now):
            self._link.publish(self._prefix + Tick.topic, self._journal[tick.tick][Tick.topic])
            for name in self._holding_up(tick):
                if self._members[name].is_guest:  # it may have joined since, and cannot ask
                    self._resend(name, tick.tick)
        if self._deadline_s is not None:
            overdue = now - self._excused_at > self._deadline_s
            for name in self._holding_up(tick):
                if overdue or not self._members[name].up:
                    self._answer_for(name, tick)
                    self._members[name].overdue_in = tick.tick
                    self._excused_at = now  # those who waited for it get their own time

    def _savers(self) -> list[_Member]:
        return [member for name in self._wirings if not (member := self._members[name]).is_guest]

    def _has_saved(self, tick: Tick, counts: Callable[[_Member], bool] = lambda _: True) -> bool:
        saved = (member.checkpoint for member in self._savers() if counts(member))
        return not tick.checkpoint or all(checkpoint and checkpoint.tick == tick.tick for checkpoint in saved)

    def _holding_up(self, tick: Tick) -> list[str]:
        """Those that have all their inputs, and have not answered."""
        have = self._letters.keys()
        return [
            name
            for name, wiring in self._wirings.items()
            if not have >= set(wiring.writes) and have >= set(wiring.inputs(self._writers, tick.controllers))
        ]

    def _answer_for(self, name: str, tick: Tick) -> None:
        for topic in self._wirings[name].writes:
            if topic not in self._letters:
                bare = self._kinds[group_of(topic)](tick=tick.tick, time=tick.time)
                self._letters[topic] = Letter(self.run, bare, ())
                self._journal[tick.tick][topic] = encode(bare, self.run)
                self._link.publish(self._prefix + topic, self._journal[tick.tick][topic])

    def _finish(self, tick: Tick) -> None:
        self._whole, self._took_s = True, time.monotonic() - self._begun_at
        self.latest = {topic: letter.completed(self.latest.get(topic)) for topic, letter in self._letters.items()}
        if tick.checkpoint:
            saved = (member.checkpoint for member in self._savers())
            oldest = max(min(checkpoint.tick if checkpoint else 0 for checkpoint in saved), tick.tick - JOURNAL_TICKS)
            for number in [number for number in self._journal if number < oldest]:
                del self._journal[number]

    def _order(self, name: str, action: str, **details: Any) -> None:
        if heartbeat := self._members[name].heartbeat:
            order = Order.model_validate({"run": self.run, "instance": heartbeat.instance, "action": action, **details})
            self._link.publish(f"{self._prefix}{Order.topic}/{name}", dump(order))


def _raise_failure(heartbeat: Heartbeat) -> None:
    if heartbeat.failure:
        raise (InputError if heartbeat.bad_input else RunError)(heartbeat.failure)
