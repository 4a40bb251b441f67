"""Where a live feed's replies come from."""

import threading
from collections.abc import Iterator
from typing import Protocol

from components.feeds.services.reply import Reply


class OutageError(Exception):
    """A source could not be reached, or refused. The text is for the user, and holds no secret."""

    def __init__(self, text: str, wait_s: float = 0) -> None:
        super().__init__(text)
        self.wait_s = wait_s  # what the source asked for


class ReplySource(Protocol):
    """Used from one background thread."""

    name: str
    pause_s: float  # after a good answer

    def fetch(self, now_s: float, stop: threading.Event) -> Iterator[Reply]:
        """Wait for an answer, which is empty if there is nothing new. Raises OutageError or InputError."""

    def close(self) -> None: ...
