"""Follows a source in the background, so that a tick never waits, and keeps its last good values on disk."""

import contextlib
import hashlib
import json
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bus.errors import InputError
from components.base.cache import cache_folder
from components.base.dated_series import DatedSeries
from components.base.files import write_whole
from components.feeds.services.reply import Reply
from components.feeds.services.source import OutageError, ReplySource
from components.quantities import DAY_S, HOUR_S

FIRST_RETRY_S = 60.0
LONGEST_RETRY_S = HOUR_S
KEPT_DAYS = (36, 17)  # before and after the present

Series = tuple[DatedSeries, ...]


@dataclass(frozen=True)
class FeedStatus:
    series: Series  # the same object until a reply comes
    issued_s: float | None = None  # of the newest reply
    fault: str | None = None  # why the last attempt failed
    confirmed: bool = False  # the source has answered since the start, and not failed since
    deprecated: bool = False  # as the newest reply says


def retry_after_s(failures: int, pause_s: float) -> float:
    """Doubles with each failure in a row."""
    return min(min(FIRST_RETRY_S, pause_s or 1.0) * 2.0 ** min(failures - 1, 30), LONGEST_RETRY_S)


class Watcher:
    """`convert` turns a reply into series like those of `empty`. `identity` tells what they are of, without secrets."""

    def __init__(
        self, source: ReplySource, convert: Callable[[Reply], Series], empty: Series, identity: object
    ) -> None:
        self.name = source.name
        self._source = source
        self._convert = convert
        self._path = cache_folder("feeds") / f"{hashlib.sha256(repr(identity).encode()).hexdigest()[:20]}.json"
        self._status = self._recall(empty)
        self._clock_offset_s = 0.0
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._follow, name=source.name, daemon=True)

    def status(self, now_s: float) -> FeedStatus:
        """The first call starts the thread, which from then on keeps the time of the ticks."""
        self._clock_offset_s = now_s - time.monotonic()
        status = self._status
        if self._thread.ident is None:
            self._thread.start()
        return status

    def close(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join(1)  # a request under way is left to its timeout

    def _now_s(self) -> float:
        return self._clock_offset_s + time.monotonic()

    def _follow(self) -> None:
        failures = 0
        while not self._stop.is_set():
            error = self._attempt()
            failures = failures + 1 if error else 0
            if isinstance(error, OutageError):
                self._stop.wait(max(retry_after_s(failures, self._source.pause_s), error.wait_s))
            elif error and self._source.pause_s:  # a bad message is no reason to stop listening to a topic
                self._stop.wait(retry_after_s(failures, self._source.pause_s))
            else:
                self._stop.wait(self._source.pause_s)
        self._source.close()

    def _attempt(self) -> Exception | None:
        """What arrives before a failure is kept."""
        series, issued_s, deprecated = self._status.series, self._status.issued_s, self._status.deprecated
        failure: Exception | None = None
        try:
            for reply in self._source.fetch(self._now_s(), self._stop):
                now_s = self._now_s()
                span_s = now_s - KEPT_DAYS[0] * DAY_S, now_s + KEPT_DAYS[1] * DAY_S
                series = tuple(new.over(old, *span_s) for new, old in zip(self._convert(reply), series, strict=True))
                issued_s, deprecated = min(reply.issued_s or now_s, now_s), reply.deprecated
        except (OutageError, InputError) as error:
            failure = error
        except Exception as error:  # the thread must live to try again; an unknown text could hold a token
            failure = OutageError(f"an unexpected {type(error).__name__}")
        status = FeedStatus(series, issued_s, str(failure) if failure else None, failure is None, deprecated)
        if series is not self._status.series:
            self._keep(status)
        self._status = status
        return failure

    def _keep(self, status: FeedStatus) -> None:
        rows = [[one.first, one.values.tolist()] for one in status.series]
        try:
            write_whole(self._path, json.dumps({"issued_s": status.issued_s, "series": rows}).encode())
        except OSError as error:
            logging.getLogger(__name__).warning("The last forecast cannot be kept for a restart: %s", error)

    def _recall(self, empty: Series) -> FeedStatus:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            kept = json.loads(self._path.read_bytes())
            series = tuple(
                DatedSeries(blank.step_s, int(first), np.array(values, dtype=float).ravel())
                for blank, (first, values) in zip(empty, kept["series"], strict=True)
            )
            return FeedStatus(series, float(kept["issued_s"]))
        return FeedStatus(empty)
