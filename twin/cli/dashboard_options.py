"""The dashboard's options, and its start, for every command that serves it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from twin.running.twin import Twin

LOOPBACK = "127.0.0.1"

Host = Annotated[
    str, Option(metavar="ADDRESS", help="Where the dashboard listens; off loopback, set GEOTWIN_DASHBOARD_TOKEN")
]
Port = Annotated[
    int | None, Option(metavar="N", min=0, max=65535, help="The dashboard's port; by default 8470 or the next free one")
]
NoDashboard = Annotated[bool, Option("--no-dashboard", help="Serve no dashboard")]


@contextmanager
def dashboard_companions(
    host: str, port: int | None, wanted: bool
) -> Iterator[tuple[Callable[["Twin"], AbstractContextManager[object]], ...]]:
    """Serves at once, while the twin is still starting. Pass what it gives as `Options.companions`."""
    if not wanted:
        yield ()
        return
    from twin.cli.output import remark
    from twin.dashboard.server import serving
    from twin.dashboard.sources import TwinSource

    source = TwinSource()
    with serving(source, host, port) as address:
        remark(f"The dashboard is at {address}")
        yield (source.following,)
