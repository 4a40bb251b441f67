"""The time at the plant. It is the wall clock's, except in a trial that runs faster.

The twin and `geotwin plant` each keep a clock and announce it. Whoever hears a clock that is ahead takes it over, so
they agree whichever starts first, and time never runs backwards when one of them is started again.
"""

import time
from datetime import UTC, datetime

from bus.connection import Delivery
from bus.messages.upkeep import TimeSignal
from bus.mqtt.codec import dump, parse
from bus.topics import site_prefix

SIGNAL_EVERY_S = 0.25


def plant_prefix(site_name: str) -> str:
    return f"plant/{site_name}/"


def plant_clock_topic(site_name: str) -> str:
    return plant_prefix(site_name) + TimeSignal.topic


def twin_clock_topic(site_name: str) -> str:
    return site_prefix(site_name) + TimeSignal.topic


class PlantClock:
    """Times are Unix seconds. Any thread may use it."""

    def __init__(self, speed: float) -> None:
        self.speed = speed
        self.other_speed: float | None = None  # of the last clock heard, if it is not ours
        self._anchor = (now_s := time.time()), now_s  # a wall time, and the plant's time then

    def now_s(self) -> float:
        return self.plant_s(time.time())

    def plant_s(self, wall_s: float) -> float:
        anchor_wall_s, anchor_plant_s = self._anchor
        return anchor_plant_s + (wall_s - anchor_wall_s) * self.speed

    def wall_s(self, plant_s: float) -> float:
        anchor_wall_s, anchor_plant_s = self._anchor
        return anchor_wall_s + (plant_s - anchor_plant_s) / self.speed

    def catch_up(self, plant_s: float, wall_s: float | None = None) -> None:
        """Jump ahead to this time, by default now. Real time is never adjusted."""
        wall_s = time.time() if wall_s is None else wall_s
        if self.speed != 1 and plant_s > self.plant_s(wall_s):
            self._anchor = wall_s, plant_s

    def signal(self) -> bytes:
        wall, plant = (datetime.fromtimestamp(time_s, UTC) for time_s in self._anchor)
        return dump(TimeSignal(at=wall, plant_time=plant, speed=self.speed))

    def hear(self, delivery: Delivery) -> bool:
        """False if it is no signal of a running clock."""
        if delivery.retained or (signal := parse(TimeSignal, delivery.payload)) is None:
            return False
        self.other_speed = None if signal.speed == self.speed else signal.speed
        if self.other_speed is None:
            self.catch_up(signal.plant_time.timestamp(), signal.at.timestamp())
        return True
