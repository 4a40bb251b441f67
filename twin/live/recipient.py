"""What one address is told of the alarms, and when.

Each message is the difference between the alarms that stand and those that the address knows of. A message that
cannot be delivered therefore needs no queue, and an outage ends with one message.
"""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from bus.messages.base import Alarm
from components.quantities import DAY_S, HOUR_S
from twin.live.standing_alarms import Key, key_of

# The house, the plant or its history is at risk, or the twin is not at work.
CRITICAL = frozenset(
    ("brine_limit", "broker", "clock", "database", "disk", "down", "flow", "hand-back", "history", "mismatch", "write")
)
SETTLE_S = 2.0  # one fault often raises several alarms
SELF_MENDING_S = {"broker": 20.0, "down": 60.0}  # most of these are over sooner, and then not worth a message
BURST, REFILL_S = 6, 600.0  # so many messages at once, then one in this time
FLAPPING_QUIET_S = HOUR_S  # an alarm that came back within a day must stay away this long to count as cleared
REMIND_S = DAY_S
MOST_PASSED = 20


class News(NamedTuple):
    raised: list[Alarm]
    cleared: list[Alarm]
    passed: list[Alarm]  # came and went before they could be told
    reminded: list[Alarm]


class Recipient:
    """Times are the monotonic clock's."""

    def __init__(self, only_critical: bool) -> None:
        self._only_critical = only_critical
        self._told: dict[Key, Alarm] = {}
        self._untold: dict[Key, Alarm] = {}
        self._told_at_s: dict[Key, float] = {}
        self._cleared_at_s: dict[Key, float] = {}
        self._differs_since_s: dict[Key, float] = {}
        self._next_turn_s = -float("inf")  # when the messages sent so far are paid for

    def hear(self, alarm: Alarm) -> None:
        """For an alarm that may be gone again before `news` is next asked."""
        is_new = self._wants(alarm) and key_of(alarm) not in self._told and alarm.kind not in SELF_MENDING_S
        if is_new and len(self._untold) < MOST_PASSED:
            self._untold[key_of(alarm)] = alarm

    def news(
        self, alarms: Mapping[Key, Alarm], acknowledged: Collection[Key], now_s: float, last: bool = False
    ) -> News | None:
        """What is due now. `last` is for a twin that stops, and cannot wait for things to settle."""
        standing = {key: alarm for key, alarm in alarms.items() if self._wants(alarm)}
        differing = (standing.keys() ^ self._told.keys()) | self._untold.keys()
        self._differs_since_s = {key: self._differs_since_s.get(key, now_s) for key in sorted(differing)}
        waited_s = {key: now_s - since_s for key, since_s in self._differs_since_s.items()}
        ripe = [key for key, seconds in waited_s.items() if seconds >= self._patience_s(key, key in standing, now_s)]
        if not last and all(waited_s[key] < SETTLE_S for key in ripe):
            ripe = []
        news = News(
            raised=[standing[key] for key in ripe if key in standing and key not in acknowledged],
            cleared=[self._told[key] for key in ripe if key in self._told and key not in standing],
            passed=[self._untold[key] for key in ripe if key not in self._told and key not in standing],
            reminded=[
                alarm
                for key, alarm in standing.items()
                if key in self._told and alarm.kind in CRITICAL and key not in acknowledged
                if now_s - self._told_at_s.setdefault(key, now_s) >= REMIND_S
            ],
        )
        is_urgent = any(alarm.kind in CRITICAL and not self._flaps(key_of(alarm), now_s) for alarm in news.raised)
        has_turn = self._next_turn_s - now_s <= (BURST - 1) * REFILL_S
        return news if any(news) and (has_turn or is_urgent) else None

    def delivered(self, news: News, now_s: float) -> None:
        self._next_turn_s = max(self._next_turn_s, now_s) + REFILL_S
        for alarm in (*news.raised, *news.reminded):
            self._told[key_of(alarm)], self._told_at_s[key_of(alarm)] = alarm, now_s
        for alarm in (*news.cleared, *news.passed):
            self._told.pop(key_of(alarm), None)
            self._cleared_at_s[key_of(alarm)] = now_s
        for alarm in (*news.raised, *news.cleared, *news.passed):
            self._untold.pop(key_of(alarm), None)
            self._differs_since_s.pop(key_of(alarm), None)

    def save(self) -> dict[str, Any]:
        parts = {"told": self._told, "untold": self._untold}
        return {name: [alarm.model_dump(mode="json") for alarm in alarms.values()] for name, alarms in parts.items()}

    def load(self, state: dict[str, Any]) -> None:
        self._told, self._untold = (
            {key_of(alarm): alarm for alarm in map(Alarm.model_validate, state[name])} for name in ("told", "untold")
        )

    def _wants(self, alarm: Alarm) -> bool:
        return alarm.kind in CRITICAL or not self._only_critical

    def _flaps(self, key: Key, now_s: float) -> bool:
        return now_s - self._cleared_at_s.get(key, -float("inf")) < DAY_S

    def _patience_s(self, key: Key, stands: bool, now_s: float) -> float:
        if stands:
            return SELF_MENDING_S.get(key[0], 0.0)
        return FLAPPING_QUIET_S if self._flaps(key, now_s) else 0.0
