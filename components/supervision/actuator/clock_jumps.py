"""Notices when the wall clock is stepped, or the machine has slept, by comparing it with the monotonic clock."""

import time

JUMP_LIMITS_S = (5.0, 60.0)


def jump_limit_s(tick_wall_s: float) -> float:
    """A step that is shorter than this only moves one tick's edge: a tick, but 5 to 60 s."""
    least_s, most_s = JUMP_LIMITS_S
    return min(max(tick_wall_s, least_s), most_s)


class JumpDetector:
    """Ask it often: a time service's slow corrections then never add up to a jump."""

    def __init__(self, limit_s: float) -> None:
        self._limit_s = limit_s
        self._offset_s = _offset_s()

    def jump_s(self) -> float:
        """How far the wall clock has jumped since the last call, forward being positive. 0 if within the limit."""
        before_s, self._offset_s = self._offset_s, _offset_s()
        return jump_s if abs(jump_s := self._offset_s - before_s) > self._limit_s else 0.0


def _offset_s() -> float:
    while True:
        before_s, wall_s, after_s = time.monotonic(), time.time(), time.monotonic()
        if after_s - before_s < 0.1:  # else the process was held up between the two clocks
            return wall_s - before_s
