"""The two InfluxDB endpoints that versions 1, 2 and 3 share, reached through influxdb-client."""

import json
import os
from typing import Any
from urllib.parse import urlsplit

from influxdb_client import InfluxDBClient
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from bus.errors import InputError

TIMEOUT_MS = 15_000

Pairs = list[tuple[str, str]]


class InfluxError(Exception):
    """`status` is the HTTP status, or None if there was no answer."""

    def __init__(self, status: int | None, detail: str) -> None:
        super().__init__(f"HTTP {status}: {detail}" if status else f"no answer: {detail}")
        self.status = status


def identifier(name: str) -> str:
    """A name as InfluxQL takes it, whatever is in it."""
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


class Influx:
    """The token is INFLUXDB_TOKEN (`user:password` in 1.x), and the organisation of 2.x is INFLUXDB_ORG."""

    def __init__(self, url: str, bucket: str) -> None:
        if "@" in url:
            raise InputError("InfluxDB: the address holds a password, which would reach logs. Set INFLUXDB_TOKEN.")
        if not _is_http(url):
            raise InputError(f"InfluxDB: {url!r} is not an address. Write http://host:8086 or https://host:8086.")
        self.url = url.rstrip("/")
        self.bucket = bucket
        self._organisation = os.environ.get("INFLUXDB_ORG")
        self._has_v2_endpoint = True
        token = os.environ.get("INFLUXDB_TOKEN") or None
        self._client = InfluxDBClient(self.url, token=token, org=self._organisation or "-", timeout=TIMEOUT_MS)
        self._writer = self._client.write_api(write_options=SYNCHRONOUS)

    def write(self, lines: list[str]) -> None:
        """Lines with times in milliseconds. It returns only once the server has acknowledged them."""
        body = "\n".join(lines)
        if self._has_v2_endpoint:
            try:
                self._writer.write(self.bucket, record=body, write_precision="ms")
                return
            except ApiException as error:
                # Before 1.8 there is no such endpoint. 2.x wants an organisation on it, but none on the old one.
                if error.status != 404 and not (error.status == 400 and "org" in str(error.body).lower()):
                    raise _refusal(error) from None
            except HTTPError as error:
                raise InfluxError(None, type(error).__name__) from None
        self._request("POST", "/write", [("db", self.bucket), ("precision", "ms")], "text/plain; charset=utf-8", body)
        self._has_v2_endpoint = False

    def query(self, influxql: str) -> list[dict[str, Any]]:
        """The series that one statement gives, with times in milliseconds."""
        # Version 1 wants a POST for a statement that changes something, and version 3 takes a POST only as a form.
        parameters = [("db", self.bucket), ("epoch", "ms"), ("q", influxql)]
        if influxql.upper().startswith(("SELECT", "SHOW")):
            reply = json.loads(self._request("GET", "/query", parameters))
        else:
            reply = json.loads(
                self._request("POST", "/query", [], "application/x-www-form-urlencoded", form=parameters)
            )
        result = (reply.get("results") or [reply])[0]
        if "error" in result:  # such an error comes with status 200
            raise InfluxError(200, str(result["error"]))
        return list(result.get("series", []))

    def close(self) -> None:
        self._client.close()

    def _request(
        self,
        method: str,
        path: str,
        parameters: Pairs,
        content_type: str = "",
        body: str = "",
        form: Pairs | None = None,
    ) -> bytes:
        headers = {"Accept": "application/json"} | ({"Content-Type": content_type} if content_type else {})
        try:
            response = self._client.api_client.call_api(
                path,
                method,
                query_params=parameters,
                header_params=headers,
                body=body.encode() or None,
                post_params=form,
                _preload_content=False,
                _return_http_data_only=True,
            )
            return bytes(response.data)
        except ApiException as error:
            raise _refusal(error) from None
        except HTTPError as error:
            raise InfluxError(None, type(error).__name__) from None


def _is_http(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0 and not parts.query
    except ValueError:
        return False


def _refusal(error: Any) -> InfluxError:
    body = error.body.decode(errors="replace") if isinstance(error.body, bytes) else str(error.body or error.reason)
    return InfluxError(error.status or None, " ".join(body.split())[:300])
