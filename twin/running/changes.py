"""Settings that change at a date: the component is built anew, and takes over its own state."""

from bisect import bisect_right
from collections.abc import Callable, Sequence

from bus.component import Component, Inbox, State
from bus.errors import InputError
from bus.messages.base import Message, Tick
from twin.running.specification import Specification
from twin.site.file import with_overrides
from twin.site.model import Site

_FIXED = ("name", "timezone", "step_minutes", "location", "weather", "log", "signals", "recording", "controller")


def sites_over_time(specification: Specification, *, decides: bool = False) -> list[tuple[int, Site]]:
    """Each set of values, with the first tick in which it holds.

    A component that `decides` does so for the tick after its own, and so takes the new values one tick sooner.
    """
    first_tick = specification.tick_at if decides else specification.tick_from
    sites = [(0, specification.site)]
    for change in sorted(specification.site.changes, key=lambda change: change.on):
        if not change.set:
            continue
        before = sites[-1][1]
        after = with_overrides(before, change.set)
        for key in Site.model_fields:
            old, new = getattr(before, key), getattr(after, key)
            if (key in _FIXED and old != new) or (old is None) != (new is None):
                raise InputError(f"changes, on {change.on}: {key} cannot change, come or go in the course of a run.")
        sites.append((first_tick(change.on), after))
    return sites


class Changing(Component):
    def __init__(self, sites: Sequence[tuple[int, Site]], build: Callable[[Site], Component]) -> None:
        self._sites = sites
        self._build = build
        self._phase = 0
        self._inner = inner = build(sites[0][1])
        self.reads, self.may_read, self.reads_previous = inner.reads, inner.may_read, inner.reads_previous
        self.writes, self.catches_up = inner.writes, inner.catches_up

    def topic_for(self, kind: type[Message]) -> str:
        return self._inner.topic_for(kind)

    def step(self, tick: Tick, inbox: Inbox) -> Sequence[Message]:
        phase = bisect_right(self._sites, tick.tick, key=lambda entry: entry[0]) - 1
        if phase != self._phase:
            self.load({"phase": phase, "inner": self._inner.save()})
        return self._inner.step(tick, inbox)

    def save(self) -> State:
        return {"phase": self._phase, "inner": self._inner.save()}

    def load(self, state: State) -> None:
        if state["phase"] != self._phase:
            self._inner.close()
            self._phase = state["phase"]
            self._inner = self._build(self._sites[self._phase][1])
        self._inner.load(state["inner"])

    def close(self) -> None:
        self._inner.close()
