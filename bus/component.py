"""The one contract that every component keeps, whichever transport carries it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar, cast

from bus.messages.base import Message, Tick
from bus.messages.control import Proposal

State = dict[str, Any]
M = TypeVar("M", bound=Message)


def proposal_topic(controller: str) -> str:
    return f"{Proposal.topic}/{controller}"


class Inbox:
    """The messages that a component may see in one tick."""

    __slots__ = ("_by_topic",)

    def __init__(self, by_topic: Mapping[str, Message]) -> None:
        self._by_topic = by_topic

    @classmethod
    def of(cls, *messages: Message) -> "Inbox":
        return cls({message.topic: message for message in messages})

    def __getitem__(self, kind: type[M]) -> M:
        """A message that the component `reads`."""
        return self._by_topic[kind.topic]  # type: ignore[return-value]

    def get(self, kind: type[M]) -> M | None:
        """A message that it `may_read` or `reads_previous`, if there is one."""
        return self._by_topic.get(kind.topic)  # type: ignore[return-value]

    def proposal(self, controller: str) -> Proposal:
        """The proposal of one of the tick's controllers."""
        return cast(Proposal, self._by_topic[proposal_topic(controller)])

    def all(self) -> Mapping[str, Message]:
        """Every message, by topic."""
        return self._by_topic


class Component(ABC):
    """A deterministic function of its inputs and its saved state.

    `step` is called once for each tick, in order, and returns one message of each type in `writes`. A message that
    never came (a live run, with its writer down) arrives bare, with every field at its default.
    """

    reads: tuple[type[Message], ...] = ()
    may_read: tuple[type[Message], ...] = ()  # waited for only if the run has a writer
    reads_previous: tuple[type[Message], ...] = ()  # the tick before; this is what closes a loop
    writes: tuple[type[Message], ...] = ()
    catches_up = True  # False for one that faces the real world, and must skip the ticks that it missed

    @abstractmethod
    def step(self, tick: Tick, inbox: Inbox) -> Sequence[Message]: ...

    def topic_for(self, kind: type[Message]) -> str:
        """The topic on which it writes messages of this type."""
        return kind.topic

    def save(self) -> State:
        """All that a fresh instance needs to go on with the same results to the last bit, as JSON data."""
        return {}

    def load(self, state: State) -> None:  # noqa: B027 (a component without state needs none)
        """Take up a saved state. The settings may have changed since it was saved."""

    def close(self) -> None:  # noqa: B027
        """Release files, threads and connections."""
