"""What the two live feeds have in common as components."""

from collections.abc import Callable
from datetime import datetime

from bus.component import Component, State
from bus.messages.base import Alarm
from components.base.alarms import Alarms
from components.feeds.providers.registry import provider
from components.feeds.services.http import WebSource
from components.feeds.services.mqtt import TopicSource
from components.feeds.services.settings import ServiceSettings
from components.feeds.services.source import ReplySource
from components.feeds.services.watcher import FeedStatus, Watcher


def reply_source(settings: ServiceSettings, subject: Callable[[float], object], area: str | None = None) -> ReplySource:
    """The source that `settings.service` names. `subject` says what is wanted of a provider at a time."""
    if settings.topic and settings.broker and settings.service == "mqtt":
        return TopicSource(settings.broker, settings.topic, area)
    return WebSource(provider(str(settings.service)), subject, settings, area)


class LiveFeed(Component):
    """Only its alarms are saved state. The watcher keeps the values, which thus also outlast the run."""

    catches_up = False

    def __init__(self, watcher: Watcher) -> None:
        self._watcher = watcher
        self._alarms = Alarms()

    def _alarm_edges(self, now: datetime, status: FeedStatus, lack: str | None) -> tuple[Alarm, ...]:
        """The source fails, what is published falls short as `lack` says, or the source announces its end."""
        if not (status.confirmed or status.fault):  # the first attempt is under way
            return ()
        signal = self.writes[0].topic
        outage = (
            status.fault and f"No {signal} from {self._watcher.name}: {status.fault.rstrip('.')}. It is tried again."
        )
        warning = f"{self._watcher.name} marks our request as deprecated. Update geotwin, or change {signal}.service."
        ending = warning if status.deprecated else None
        for kind, message in (("feed-down", outage), ("feed-stale", lack), ("feed-deprecated", ending)):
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
