"""Asks a web service, within limits of size and time, and keeps its token out of every text."""

import logging
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from urllib.parse import quote_plus

import httpx

from bus.errors import InputError
from components.feeds.replies import read_reply
from components.feeds.services.reply import MAX_REPLY_BYTES, TOO_LARGE, NotPublishedError, Reply
from components.feeds.services.settings import ServiceSettings
from components.feeds.services.source import OutageError
from components.quantities import HOUR_S

BAN_S = 600  # ENTSO-E's, after a 429
LONGEST_WAIT_S = 6 * HOUR_S

Query = dict[str, str]


def _drop_query(record: logging.LogRecord) -> bool:
    """httpx logs each request's address, and tokens travel in its query."""
    if isinstance(record.args, tuple):
        record.args = tuple(arg.copy_with(query=None) if isinstance(arg, httpx.URL) else arg for arg in record.args)
    return True


logging.getLogger("httpx").addFilter(_drop_query)


class WebSource:
    """`queries` gives the requests to make at a time. `secret` joins each of them."""

    def __init__(
        self,
        name: str,
        url: str,
        queries: Callable[[float], list[Query]],
        settings: ServiceSettings,
        secret: Query | None = None,
        area: str | None = None,
    ) -> None:
        self.name = name
        self.pause_s = self._refresh_s = settings.refresh_minutes * 60
        self._url = url
        self._queries = queries
        self._secret = secret or {}
        self._area = area
        self._timeout_s = settings.timeout_s
        self._client: httpx.Client | None = None

    def fetch(self, now_s: float, stop: threading.Event) -> Iterator[Reply]:
        try:
            for query in self._queries(now_s):
                if not stop.is_set() and (reply := self._ask(query)):
                    yield reply
        except InputError as error:
            raise InputError(self._scrubbed(str(error))) from None

    def close(self) -> None:
        if self._client is not None:
            self._client.close()

    def _ask(self, query: Query) -> Reply | None:
        status, headers, body = self._get(query)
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
            if status == httpx.codes.OK:
                raise
            raise _refusal(status, headers, str(error)) from None
        if status != httpx.codes.OK:
            raise _refusal(status, headers, "")
        self.pause_s = max(self._refresh_s, _seconds_until(headers, "expires", 0))
        return reply

    def _get(self, query: Query) -> tuple[int, httpx.Headers, bytes]:
        headers = {"User-Agent": f"geotwin/{version('geotwin')}", "Accept-Encoding": "gzip"}
        self._client = self._client or httpx.Client(headers=headers, timeout=self._timeout_s)
        try:
            with self._client.stream("GET", self._url, params=query | self._secret) as response:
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
