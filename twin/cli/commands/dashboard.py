from pathlib import Path
from typing import Annotated

from typer import Argument

from twin.cli import dashboard_options as d


def command(
    run: Annotated[Path, Argument(metavar="RUN", help="The folder of a run, finished or still going")],
    host: d.Host = d.LOOPBACK,
    port: d.Port = None,
) -> None:
    """Open a run's folder in the dashboard."""
    import contextlib
    import time

    from twin.cli.output import remark
    from twin.dashboard.server import serving
    from twin.dashboard.sources import FolderSource
    from twin.running.distributed.environment import interrupt, on_stop_signals

    with (
        on_stop_signals(interrupt),
        serving(FolderSource(run), host, port) as address,
        contextlib.suppress(KeyboardInterrupt),
    ):
        remark(f"The dashboard is at {address}\nCtrl-C ends it.")
        while True:
            time.sleep(3600)
