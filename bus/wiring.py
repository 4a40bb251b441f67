"""Who reads and writes what, checked before the start."""

from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from bus.component import Component, proposal_topic
from bus.errors import InputError
from bus.messages.base import Record
from bus.messages.control import Proposal
from bus.topics import group_of


class Wiring(Record):
    """A component's declarations, as topics."""

    reads: tuple[str, ...] = ()
    may_read: tuple[str, ...] = ()
    reads_previous: tuple[str, ...] = ()
    writes: tuple[str, ...] = ()
    catches_up: bool = True

    @classmethod
    def of(cls, component: Component) -> "Wiring":
        return cls(
            reads=tuple(kind.topic for kind in component.reads),
            may_read=tuple(kind.topic for kind in component.may_read),
            reads_previous=tuple(kind.topic for kind in component.reads_previous),
            writes=tuple(map(component.topic_for, component.writes)),
            catches_up=component.catches_up,
        )

    def inputs(self, written: Collection[str], controllers: Iterable[str]) -> list[str]:
        """The topics to wait for in a tick. To read proposals is to read those of all the tick's controllers."""
        declared = (*self.reads, *self.may_read)
        topics = [topic for topic in declared if topic in written]
        if Proposal.topic in declared:
            topics += map(proposal_topic, controllers)
        return topics

    def previous_inputs(self, written: Collection[str]) -> list[str]:
        return [topic for topic in self.reads_previous if topic in written]


def written_topics(wirings: Mapping[str, Wiring]) -> list[str]:
    return [topic for wiring in wirings.values() for topic in wiring.writes]


def firing_order(wirings: Mapping[str, Wiring]) -> list[str]:
    """The components, each after all that it reads. All wiring faults are reported together."""
    faults = []
    writers: dict[str, list[str]] = {}
    for name, wiring in wirings.items():
        if not wiring.writes:
            faults.append(f"{name} writes nothing, so nobody can tell when it has done a tick")
        for topic in wiring.writes:
            writers.setdefault(topic, []).append(name)
    faults += [f"{' and '.join(names)} both write {topic}" for topic, names in writers.items() if len(names) > 1]

    graph: dict[str, list[str]] = {}
    for name, wiring in wirings.items():
        groups = {*wiring.reads, *wiring.may_read}
        graph[name] = [writer for topic, names in writers.items() if group_of(topic) in groups for writer in names]
        unwritten = [topic for topic in wiring.reads if topic not in map(group_of, writers)]
        faults += [f"{name} reads {topic}, which no component of this run writes" for topic in unwritten]
    try:
        order = list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        faults.append(f"{' → '.join(error.args[1])} wait for each other; one must read the previous tick")
    if faults:
        raise InputError("The components do not fit together:\n" + "\n".join(f"  {fault}" for fault in faults))
    return order


def stages(wirings: Mapping[str, Wiring]) -> list[list[str]]:
    """The components in groups, each of which needs nothing from a later one, in any tick.

    Those in a closed loop share a group, in their firing order. Any other has a group to itself.
    """
    upstream = {}
    for name, wiring in wirings.items():
        heard = {*wiring.reads, *wiring.may_read, *wiring.reads_previous}
        upstream[name] = {name} | {other for other in wirings if heard & set(map(group_of, wirings[other].writes))}
    for through in wirings:  # Warshall's transitive closure
        for sources in upstream.values():
            if through in sources:
                sources |= upstream[through]
    groups: dict[frozenset[str], list[str]] = {}
    for name in firing_order(wirings):
        groups.setdefault(frozenset(upstream[name]), []).append(name)
    return [groups[sources] for sources in sorted(groups, key=len)]
