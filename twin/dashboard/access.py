"""Who may read the dashboard, and who may swap."""

import hmac
import ipaddress
import os
import re
import socket
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bus.errors import InputError

TOKEN_VARIABLE = "GEOTWIN_DASHBOARD_TOKEN"
NAMES_VARIABLE = "GEOTWIN_DASHBOARD_NAMES"
SHORTEST_TOKEN = 16
LONGEST_BODY_BYTES = 1024

_HOST_HEADER = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::\d{1,5})?")


class Refusal(NamedTuple):
    status: int
    detail: str


@dataclass(frozen=True)
class Access:
    names: frozenset[str]  # under which it may be called
    any_address: bool  # behind a container's or router's port mapping, it cannot know its own
    token: str | None = field(repr=False)

    @classmethod
    def from_environment(cls, host: str) -> "Access":
        token = os.environ.get(TOKEN_VARIABLE, "").strip() or None
        further = set(os.environ.get(NAMES_VARIABLE, "").lower().replace(",", " ").split())
        is_local = _is_loopback(host)
        if token is None and (further or not is_local):
            raise InputError(
                f"{NAMES_VARIABLE if is_local else f'--host {host}'}: others can reach the dashboard there, so it "
                f"needs a token. Set {TOKEN_VARIABLE} to a long random word, as from `openssl rand -hex 16`."
            )
        if token and not re.fullmatch(rf"[!-~]{{{SHORTEST_TOKEN},}}", token):
            raise InputError(
                f"{TOKEN_VARIABLE}: give at least {SHORTEST_TOKEN} ASCII characters and no spaces, "
                "as from `openssl rand -hex 16`."
            )
        own = set() if is_local else {host.lower(), socket.gethostname().lower()}
        return cls(frozenset(own | further), not is_local, token)

    def refusal(self, method: str, path: str, headers: Mapping[str, str]) -> Refusal | None:
        """None if the request may pass. The page's own files and `/healthz` tell nothing of the plant."""
        host = headers.get("host", "").lower()
        if not self._is_own(host):
            return Refusal(403, f"The dashboard is not known under this name. Add it to {NAMES_VARIABLE}.")
        if not path.startswith("/api/"):
            return None if method in ("GET", "HEAD") else Refusal(405, "Only GET is served here.")
        if _is_from_elsewhere(headers, host):
            return Refusal(403, "A page from another origin may not use the dashboard.")
        if self.token and not hmac.compare_digest(
            headers.get("authorization", "").encode(), f"Bearer {self.token}".encode()
        ):
            return Refusal(401, "Send the token, as `Authorization: Bearer TOKEN`.")
        return None if method == "GET" else _body_refusal(headers)

    def _is_own(self, host_header: str) -> bool:
        """Any other name may be a stranger's that was pointed at this machine (DNS rebinding)."""
        if not (match := _HOST_HEADER.fullmatch(host_header)):
            return False
        name = match["ipv6"] or match["name"]
        return name in self.names or _is_loopback(name) or (self.any_address and _ip_address(name) is not None)


def _is_from_elsewhere(headers: Mapping[str, str], host: str) -> bool:
    """Programs send neither header. Browsers set both, and a page cannot forge them."""
    if headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
        return True
    return "origin" in headers and headers["origin"].lower() not in (f"http://{host}", f"https://{host}")


def _body_refusal(headers: Mapping[str, str]) -> Refusal | None:
    # No form can send JSON, and a script elsewhere would need a preflight, which is never granted.
    if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        return Refusal(415, "Send JSON, with `Content-Type: application/json`.")
    length = headers.get("content-length", "")
    if "transfer-encoding" in headers or not length.isdecimal() or int(length) > LONGEST_BODY_BYTES:
        return Refusal(413, f"Send at most {LONGEST_BODY_BYTES} bytes, with a Content-Length.")
    return None


def _ip_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    address = _ip_address(host)
    return address.is_loopback if address else host.lower() == "localhost"
