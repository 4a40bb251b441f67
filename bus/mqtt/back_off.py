"""When to send again. A slow broker looks just like one that loses messages, and repeats would slow it further."""


class BackOff:
    """Each wait is twice as long as the last, up to `longest_s`. Times are on the monotonic clock."""

    def __init__(self, now_s: float, first_s: float, longest_s: float) -> None:
        self._longest_s = longest_s
        self._wait_s = min(first_s, longest_s)
        self._due_s = now_s + self._wait_s
        self.has_waited = False

    def is_due(self, now_s: float) -> bool:
        """If so, the next wait begins."""
        if now_s <= self._due_s:
            return False
        self._wait_s = min(2 * self._wait_s, self._longest_s)
        self._due_s, self.has_waited = now_s + self._wait_s, True
        return True
