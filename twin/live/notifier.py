"""Tells the owner of alarms and of their clearing, through Apprise, at the addresses in the environment."""

import hashlib
import json
import logging
import os
import queue
import re
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from bus.errors import InputError
from bus.messages.base import Alarm
from components.base.files import write_whole
from twin.live.recipient import CRITICAL, News, Recipient
from twin.live.standing_alarms import Key, key_of

VARIABLES = {"GEOTWIN_NOTIFY": False, "GEOTWIN_NOTIFY_CRITICAL": True}  # whether it gets only the critical alarms
STATE_FILE = "notified.json"
POLL_S = 0.5
RETRY_LIMITS_S = (2.0, 120.0)
LAST_TRY_S = 10.0

log = logging.getLogger(__name__)


@dataclass
class _Address:
    name: str  # for the log: the address itself holds a secret
    digest: str
    service: Any
    recipient: Recipient
    retry_s: float = 0.0
    retry_at_s: float = 0.0


class Notifier:
    """Open it while the twin runs. It sends from a thread of its own, so a slow service delays no tick."""

    def __init__(self, site_name: str, folder: Path, addresses: list[_Address]) -> None:
        self._site_name, self._file, self._addresses = site_name, folder / STATE_FILE, addresses
        self._now: tuple[dict[Key, Alarm], set[Key]] | None = None
        self._raised: queue.SimpleQueue[Alarm] = queue.SimpleQueue()
        self._saved = b""
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="notifier", daemon=True)

    @classmethod
    def from_environment(cls, site_name: str, folder: Path) -> Self:
        addresses = [
            _address(f"address {number} of {variable}", url, only_critical)
            for variable, only_critical in VARIABLES.items()
            for number, url in enumerate(re.split(r"[\s,]+(?=\w+://)", os.environ.get(variable, "").strip()), 1)
            if url
        ]
        return cls(site_name, folder, addresses)

    def __enter__(self) -> Self:
        if self._addresses:
            with suppress(OSError, ValueError, TypeError, KeyError):  # at worst, standing alarms are told again
                stored = json.loads(self._file.read_bytes())
                for address in self._addresses:
                    if address.digest in stored:
                        address.recipient.load(stored[address.digest])
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(LAST_TRY_S)

    def raised(self, alarm: Alarm) -> None:
        if self._addresses:
            self._raised.put(alarm)

    def show(self, standing: Iterable[Alarm], acknowledged: Iterable[Key]) -> None:
        """The alarms as they stand now."""
        self._now = {key_of(alarm): alarm for alarm in standing}, set(acknowledged)

    def _serve(self) -> None:
        while True:
            last = self._stopping.wait(POLL_S)
            while not self._raised.empty():
                alarm = self._raised.get()
                for address in self._addresses:
                    address.recipient.hear(alarm)
            for address in self._addresses:
                self._tell(address, last)
            self._save()
            if last:
                return

    def _tell(self, address: _Address, last: bool) -> None:
        now_s = time.monotonic()
        news = self._now and address.recipient.news(*self._now, now_s, last)
        if not news or (now_s < address.retry_at_s and not last):
            return
        if address.service.notify(**message_of(self._site_name, news)):
            address.recipient.delivered(news, now_s)
            address.retry_s = 0.0
            return
        if not address.retry_s:
            log.warning(
                "The owner cannot be told: %s does not take the message. It is held, and tried again.", address.name
            )
        shortest_s, longest_s = RETRY_LIMITS_S
        address.retry_s = min(max(2 * address.retry_s, shortest_s), longest_s)
        address.retry_at_s = time.monotonic() + address.retry_s

    def _save(self) -> None:
        state = json.dumps({address.digest: address.recipient.save() for address in self._addresses}).encode()
        if state != self._saved:
            with suppress(OSError):  # a full disk
                write_whole(self._file, state)
                self._saved = state


def message_of(site_name: str, news: News) -> dict[str, str]:
    """Apprise's arguments. The title names the most pressing kind of news."""
    parts = {
        "Alarm": news.raised,
        "Still standing": news.reminded,
        "Cleared": news.cleared,
        "Came and went": news.passed,
    }
    what, alarms = next((what, alarms) for what, alarms in parts.items() if alarms)
    subjects = ", ".join(f"{alarm.kind} ({alarm.signal})" for alarm in alarms[:3]) + (
        ", and more" if alarms[3:] else ""
    )
    lines = [
        f"{what}: {alarm.kind} ({alarm.signal}), since {alarm.since:%Y-%m-%d %H:%M} UTC."
        + ("" if what == "Cleared" else f" {alarm.message}")
        for what, alarms in parts.items()
        for alarm in alarms
    ]
    standing = (*news.raised, *news.reminded)
    severity = "failure" if any(alarm.kind in CRITICAL for alarm in standing) else "warning" if standing else "success"
    # An alarm may quote what a sensor sent, and a chat service would take @name for a call to that person.
    title, body = (text.replace("@", "@\u200b") for text in (f"{site_name}: {what}: {subjects}", "\n".join(lines)))
    return {"title": title, "body": body, "notify_type": severity, "body_format": "text"}


def _address(name: str, url: str, only_critical: bool) -> _Address:
    from apprise import Apprise

    logging.getLogger("apprise").setLevel(logging.CRITICAL)  # it would quote the address
    service = Apprise()
    if not service.add(url):
        raise InputError(
            f"{name}: Apprise cannot use it. Write one such as ntfys://host/topic or mailto://user:key@host."
        )
    return _Address(
        name, hashlib.sha256(f"{only_critical}{url}".encode()).hexdigest()[:8], service, Recipient(only_critical)
    )
