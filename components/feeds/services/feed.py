"""What the two live feeds have in common as components."""

from datetime import datetime

from bus.component import Component, State
from bus.messages.base import Alarm
from components.base.alarms import Alarms
from components.feeds.services.watcher import FeedStatus, Watcher


class LiveFeed(Component):
    """Only its alarms are saved state. The watcher keeps the values, which thus also outlast the run."""

    catches_up = False

    def __init__(self, watcher: Watcher) -> None:
        self._watcher = watcher
        self._alarms = Alarms()

    def _alarm_edges(self, now: datetime, status: FeedStatus, lack: str | None) -> tuple[Alarm, ...]:
        """There are two alarms: the source fails, and what is published falls short, as `lack` says."""
        if not (status.confirmed or status.fault):  # the first attempt is under way
            return ()
        signal = self.writes[0].topic
        outage = (
            status.fault and f"No {signal} from {self._watcher.name}: {status.fault.rstrip('.')}. It is tried again."
        )
        for kind, message in (("feed-down", outage), ("feed-stale", lack)):
            if message:
                self._alarms.set(now, kind, signal, message)
            else:
                self._alarms.clear(now, kind, signal)
        return self._alarms.take()

    def save(self) -> State:
        return self._alarms.save()

    def load(self, state: State) -> None:
        if state:
            self._alarms.load(state)

    def close(self) -> None:
        self._watcher.close()
