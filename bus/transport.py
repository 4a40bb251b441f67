"""What the clock needs of a transport."""

from collections.abc import Mapping
from typing import Protocol

from bus.messages.base import Message, Tick
from bus.messages.upkeep import Checkpoint, Health


class Transport(Protocol):
    latest: Mapping[str, Message]  # by topic, from the last whole tick

    def prepare(self, name: str) -> None:
        """Begin to bring a component up."""

    def is_ready(self, name: str) -> bool:
        """Whether it could join the next tick. Raises what stopped it from being built."""

    def admit(self, names: list[str]) -> None:
        """Let ready components take part from the next tick on, or raise their wiring faults."""

    def dismiss(self, name: str) -> None:
        """Give up on a component that was prepared, but not admitted."""

    def begin(self, tick: Tick) -> None: ...

    def serve(self, timeout_s: float) -> bool:
        """Do pending work, for no longer than the timeout. True once the tick that was begun is whole."""

    def take_checkpoints(self) -> dict[str, Checkpoint]:
        """The states that were handed in since the last call."""

    def health(self) -> dict[str, Health]: ...

    def close(self) -> None: ...
