"""The rules of `[steering]`: a budget of changes for each handle, and how long and how often a block may be."""

from collections.abc import Iterable
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from bus.component import State
from components.base.week import week_slots
from components.horizon import average_steps
from components.plant import Plant
from components.quantities import DAY_S, HOUR_S, Array

Value = float | bool | str | None  # None leaves the choice to the plant
Wishes = dict[str, Value]  # by handle


class Budget:
    """What each handle was last told, and when it changed in the last 24 hours.

    The last change is kept for handing a handle back, so that a spent budget leaves the plant on its own control.
    """

    def __init__(self, changes_per_day: int) -> None:
        self._most = changes_per_day
        self.told: dict[str, Value] = {}
        self._changes_s: dict[str, list[float]] = {}

    def spent(self, handle: str, now_s: float) -> float:
        """As a share of the budget."""
        return self._count(handle, now_s) / self._most

    def affords(self, handle: str, now_s: float) -> bool:
        return self._count(handle, now_s) + 2 <= self._most

    def left(self, handles: Iterable[str], times_s: Array) -> Array:
        """How many changes all these handles can bear from now until each time, besides being handed back."""
        counts = [(np.array(self._changes_s.get(each, ())) > times_s[:, None] - DAY_S).sum(axis=1) for each in handles]
        days = 1 + (times_s - times_s[0]) // DAY_S
        return np.asarray(self._most * days - 1 - np.max([0 * days, *counts], axis=0))

    def tell(self, handle: str, value: Value, now_s: float) -> None:
        """A change that the budget cannot bear hands the handle back instead."""
        if value != self.told.get(handle) and not self.affords(handle, now_s):
            value = None
        if value != self.told.get(handle):
            self._changes_s[handle] = [*self._changes_s.get(handle, ()), now_s][-self._most :]
            self.told[handle] = value

    def _count(self, handle: str, now_s: float) -> int:
        return sum(time_s > now_s - DAY_S for time_s in self._changes_s.get(handle, ()))

    def save(self) -> State:
        return {"told": dict(self.told), "changes_s": dict(self._changes_s)}

    def load(self, state: State) -> None:
        self.told, self._changes_s = dict(state["told"]), dict(state["changes_s"])


class BlockRules:
    """Our own blocks keep a rest from each other and from the grid operator's, so none lengthens another."""

    def __init__(self, plant: Plant) -> None:
        steering = plant.steering
        self.longest_s, self._step_s = steering.longest_block_hours * HOUR_S, plant.step_s
        self.rest_s = max(steering.rest_hours * HOUR_S, plant.step_s)
        self._grid_hours, self._clock = steering.grid_blocked_hours, ZoneInfo(plant.timezone)
        self.begin_s = self.end_s = 0.0  # of the last block; it ends with the last tick that was blocked

    def is_on(self, now_s: float) -> bool:
        return self.end_s > now_s - self._step_s / 2

    def objection(self, now_s: float) -> str | None:
        """Why the tick that begins now may not be blocked."""
        if now_s + self._step_s - (self.begin_s if self.is_on(now_s) else now_s) > self.longest_s + 1e-3:
            return "a block may last no longer"
        if not self.is_on(now_s) and now_s < self.end_s + self.rest_s - 1e-3:
            return "the last block was too short a while ago"
        if self._grid_hours and self.grid_share(np.array([now_s - self.rest_s, now_s + self._step_s + self.rest_s])):
            return "the grid's own block is too near"
        return None

    def block(self, now_s: float) -> None:
        self.begin_s, self.end_s = self.begin_s if self.is_on(now_s) else now_s, now_s + self._step_s

    def grid_blocks(self, now: datetime) -> bool:
        return bool(self._grid_hours) and now.astimezone(self._clock).hour in self._grid_hours

    def grid_share(self, edges_s: Array) -> Array:
        """The share of each step that the grid operator blocks."""
        if not self._grid_hours:
            return np.zeros(len(edges_s) - 1)
        first = int(edges_s[0] // HOUR_S)
        hours = week_slots(self._clock, first, int(edges_s[-1] // HOUR_S) - first + 1) % 24
        shares = average_steps(first * HOUR_S, HOUR_S, np.isin(hours, self._grid_hours).astype(float), edges_s)
        return shares.round(9)

    def save(self) -> State:
        return {"begin_s": self.begin_s, "end_s": self.end_s}

    def load(self, state: State) -> None:
        self.begin_s, self.end_s = state["begin_s"], state["end_s"]
