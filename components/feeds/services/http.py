"""Asks a web service, within limits of size and time, and keeps its token out of every text.

A redirect is not followed, since the token travels in the address.
"""

import logging
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from typing import Any
from urllib.parse import quote_plus

import httpx

from bus.errors import InputError
from components.feeds.replies import read_reply
from components.feeds.services.provider import Provider, Query
from components.feeds.services.reply import MAX_REPLY_BYTES, TOO_LARGE, NotPublishedError, Reply
from components.feeds.services.settings import ServiceSettings
from components.feeds.services.source import OutageError
from components.quantities import HOUR_S

BAN_S = 600  # ENTSO-E's, after a 429
LONGEST_WAIT_S = 6 * HOUR_S

_GOOD = (httpx.codes.OK, httpx.codes.NON_AUTHORITATIVE_INFORMATION)  # by 203, MET Norway warns of a product's end


def _drop_query(record: logging.LogRecord) -> bool:
    """httpx logs each request's address, and tokens travel in its query."""
    if isinstance(record.args, tuple):
        record.args = tuple(arg.copy_with(query=None) if isinstance(arg, httpx.URL) else arg for arg in record.args)
    return True


logging.getLogger("httpx").addFilter(_drop_query)
log = logging.getLogger(__name__)


class WebSource:
    """`subject` gives what is wanted of the provider at a time. Raises InputError if that cannot be asked for."""

    def __init__(
        self,
        provider: Provider[Any],
        subject: Callable[[float], object],
        settings: ServiceSettings,
        area: str | None = None,
    ) -> None:
        self.name = provider.name
        self.pause_s = self._refresh_s = settings.refresh_minutes * 60
        self._queries: Callable[[float], list[Query]] = lambda now_s: provider.queries(subject(now_s))
        self._queries(time.time())  # so that an unknown area stops the start
        access = provider.access()
        self._url, self._secret = settings.base_url(access.base_url) + provider.path, access.secret
        self._area = area
        self._timeout_s = settings.timeout_s
        self._user_agent = " ".join(filter(None, (f"geotwin/{version('geotwin')}", settings.contact)))
        self._modified: dict[str, str] = {}  # the Last-Modified of each query's last reply that was taken
        self._client: httpx.Client | None = None
        if provider.wants_contact and not settings.contact:
            log.warning("%s may refuse requests that name nobody. Set `contact` to your e-mail address.", self.name)

    def fetch(self, now_s: float, stop: threading.Event) -> Iterator[Reply]:
        try:
            queries = {str(query): query for query in self._queries(now_s)}
            self._modified = {key: date for key, date in self._modified.items() if key in queries}
            for key, query in queries.items():
                if stop.is_set():
                    return
                status, headers, body = self._get(query, self._modified.get(key))
                if reply := self._reply_in(status, headers, body):
                    yield reply
                    self._modified[key] = headers.get("last-modified", "")
        except InputError as error:
            raise InputError(self._scrubbed(str(error))) from None

    def close(self) -> None:
        if self._client is not None:
            self._client.close()

    def _reply_in(self, status: int, headers: httpx.Headers, body: bytes) -> Reply | None:
        """None if there is nothing new."""
        if status == httpx.codes.NOT_MODIFIED:
            self._wait_until_expiry(headers)
            return None
        if status == httpx.codes.TOO_MANY_REQUESTS:
            raise OutageError("it asks for fewer requests (HTTP 429)", _seconds_until(headers, "retry-after", BAN_S))
        if status == httpx.codes.NO_CONTENT or (status == httpx.codes.NOT_FOUND and b"no content available" in body):
            return None
        for secret in self._secret.values():  # before any text is cut short, which could leave half of it
            body = body.replace(secret.encode(), b"***")
        try:
            reply = read_reply(body, self._area)
        except NotPublishedError:  # ENTSO-E says this with any status
            return None
        except InputError as error:
            if status in _GOOD:
                raise
            raise _refusal(status, headers, str(error)) from None
        if status not in _GOOD:
            raise _refusal(status, headers, "")
        self._wait_until_expiry(headers)
        return reply if status == httpx.codes.OK else replace(reply, deprecated=True)

    def _wait_until_expiry(self, headers: httpx.Headers) -> None:
        self.pause_s = max(self._refresh_s, _seconds_until(headers, "expires", 0))

    def _get(self, query: Query, modified: str | None) -> tuple[int, httpx.Headers, bytes]:
        headers = {"User-Agent": self._user_agent, "Accept-Encoding": "gzip"}
        self._client = self._client or httpx.Client(headers=headers, timeout=self._timeout_s)
        condition = {"If-Modified-Since": modified} if modified and modified.isascii() else {}
        try:
            with self._client.stream("GET", self._url, params=query | self._secret, headers=condition) as response:
                return response.status_code, response.headers, self._body(response)
        except (httpx.HTTPError, httpx.InvalidURL, zlib.error) as error:
            raise OutageError(self._scrubbed(f"the request failed ({type(error).__name__}: {error})")) from None

    def _body(self, response: httpx.Response) -> bytes:
        """Unpacked here, since httpx would unpack a piece whole however much it grows."""
        give_up = time.monotonic() + self._timeout_s
        unpacker = zlib.decompressobj(wbits=31) if response.headers.get("content-encoding") == "gzip" else None
        body, received = bytearray(), 0
        for piece in response.iter_raw():
            received += len(piece)
            body += unpacker.decompress(piece, MAX_REPLY_BYTES + 1 - len(body)) if unpacker else piece
            if max(received, len(body)) > MAX_REPLY_BYTES:
                raise OutageError(TOO_LARGE)
            if time.monotonic() > give_up:
                raise OutageError(f"its reply took more than {self._timeout_s:g} s")
        return bytes(body)

    def _scrubbed(self, text: str) -> str:
        for secret in self._secret.values():
            text = text.replace(secret, "***").replace(quote_plus(secret), "***")
        return text


def _refusal(status: int, headers: httpx.Headers, complaint: str) -> OutageError:
    if status in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
        return OutageError(f"it refused access (HTTP {status}); check the token and the service's terms")
    said = f": {complaint}" if " sent an " in complaint else ""  # the service's own words, not ours on its layout
    return OutageError(f"it answered HTTP {status}{said}", _seconds_until(headers, "retry-after", 0))


def _seconds_until(headers: httpx.Headers, name: str, default_s: float) -> float:
    """From a header that holds seconds, or a date by the server's own clock."""
    try:
        text = headers[name]
        if text.isdecimal():
            return min(int(text), LONGEST_WAIT_S)
        seconds = (parsedate_to_datetime(text) - parsedate_to_datetime(headers["date"])).total_seconds()
    except (KeyError, TypeError, ValueError):
        return default_s
    return min(seconds, LONGEST_WAIT_S)
