"""An exponential moving average."""

from components.base.checkpoint import Checkpointed, keys


class MovingAverage(Checkpointed):
    """The plain mean of all values until they span its memory, and an exponential one from then on."""

    checkpoint_keys = keys(value="value", seen_s="seen_s")

    def __init__(self, memory_s: float) -> None:
        self._memory_s = memory_s
        self.value = 0.0
        self.seen_s = 0.0

    def add(self, value: float, seconds: float) -> None:
        self.seen_s += seconds
        span_s = self.seen_s if self.seen_s < self._memory_s else self._memory_s + seconds
        self.value += (value - self.value) * seconds / span_s
