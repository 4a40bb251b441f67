"""Listens, and serves from a thread beside the twin's clock."""

import errno
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

import uvicorn

from bus.errors import InputError
from twin.dashboard.access import Access
from twin.dashboard.app import create_app
from twin.dashboard.outlook_job import OutlookJob
from twin.dashboard.sources import DataSource

DEFAULT_PORTS = range(8470, 8570)
FINISH_REQUESTS_S = 2


@contextmanager
def serving(source: DataSource, host: str, port: int | None) -> Iterator[str]:
    """Gives the address. Without a port it takes the first free default one; with 0, any."""
    access, outlook = Access.from_environment(host), OutlookJob()
    config = uvicorn.Config(
        create_app(source, access, outlook),
        log_config=None,
        log_level="error",
        lifespan="off",
        ws="none",
        server_header=False,
        proxy_headers=False,
        timeout_graceful_shutdown=FINISH_REQUESTS_S,
    )
    server = uvicorn.Server(config)
    with closing(_listen(host, port)) as listener, closing(outlook):
        address = _address(listener)
        thread = threading.Thread(target=server.run, args=([listener],), name="dashboard", daemon=True)
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join(2 * FINISH_REQUESTS_S)


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for candidate in DEFAULT_PORTS if port is None else (port,):
        try:
            return socket.create_server((host, candidate), family=family)
        except (OSError, TypeError) as error:  # a name that cannot be encoded gives a TypeError
            if getattr(error, "errno", None) != errno.EADDRINUSE:
                raise InputError(
                    f"--host {host}: the dashboard cannot listen there ({error}). "
                    "Give one of this machine's addresses, and a port above 1023."
                ) from None
    taken = f"ports {DEFAULT_PORTS[0]} to {DEFAULT_PORTS[-1]} are" if port is None else f"port {port} is"
    raise InputError(f"--port: {taken} taken. Choose another, or give 0 for any free one.")


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
