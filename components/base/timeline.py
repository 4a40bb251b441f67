"""A quantity over all of time, made a block at a time, so that a run of any length needs the same memory."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from components.horizon import average_steps
from components.quantities import Array

BLOCK = 2048


class Timeline:
    """Cell `i` is the mean from `i * step_s` to `(i + 1) * step_s`, in Unix seconds.

    `make(first, count)` gives cells. It is only asked for whole blocks, so a cell is the same to the last bit
    whatever was looked up before.
    """

    def __init__(self, step_s: float, make: Callable[[int, int], Array]) -> None:
        self.step_s = step_s
        self._block = lru_cache(maxsize=3)(lambda number: make(number * BLOCK, BLOCK))

    def cells(self, first: int, count: int) -> Array:
        """`count` cells, which the caller must not change."""
        number, offset = divmod(first, BLOCK)
        if offset + count <= BLOCK:
            return self._block(number)[offset : offset + count]
        blocks = [self._block(n) for n in range(number, (first + count - 1) // BLOCK + 1)]
        return np.concatenate(blocks)[offset : offset + count]

    def mean(self, begin_s: float, end_s: float) -> float:
        """The mean over one span, such as a tick."""
        first = int(begin_s // self.step_s)
        if end_s <= (first + 1) * self.step_s:
            return self._block(first // BLOCK).item(first % BLOCK)
        return self.means(begin_s, end_s - begin_s, 1).item()

    def means(self, start_s: float, step_s: float, count: int) -> Array:
        """The means over `count` equal steps."""
        edges_s = start_s + step_s * np.arange(count + 1.0)
        first = int(start_s // self.step_s)
        values = self.cells(first, math.ceil(edges_s[-1] / self.step_s) - first)
        return average_steps(first * self.step_s, self.step_s, values, edges_s)


def midpoints_s(first: int, count: int, step_s: float) -> Array:
    return (first + 0.5 + np.arange(count, dtype=float)) * step_s


def noise(seed: int, stream: int, step_s: float, memory_s: float) -> Timeline:
    """Gaussian noise of variance 1, whose correlation falls by a factor e in `memory_s`. Streams are independent."""
    kernel = np.exp(-np.arange(math.ceil(5 * memory_s / step_s)) * step_s / memory_s)
    kernel /= math.sqrt(np.sum(kernel**2))

    def white(first: int, count: int) -> Array:
        return np.random.default_rng([seed, stream, first % 2**63]).standard_normal(count)

    source = Timeline(step_s, white)
    past = len(kernel) - 1
    return Timeline(step_s, lambda first, count: np.convolve(source.cells(first - past, count + past), kernel, "valid"))
