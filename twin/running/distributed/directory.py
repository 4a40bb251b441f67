"""Lets `swap` and `status` find a twin on this machine, whose embedded broker has a new port each time."""

import contextlib
import os
from collections.abc import Iterator

from bus.connection import BrokerAddress
from components.base.cache import cache_folder


@contextlib.contextmanager
def listed(site_name: str, broker: BrokerAddress) -> Iterator[None]:
    entry = cache_folder("running") / f"{site_name}.{os.getpid()}"
    with contextlib.suppress(OSError):  # without an entry, --broker still finds the twin
        entry.parent.mkdir(parents=True, exist_ok=True)
        entry.write_text(str(broker))
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            entry.unlink()


def brokers_of(site_name: str) -> list[BrokerAddress]:
    """The brokers of the site's running twins, the newest first."""
    import psutil

    found = {}
    for entry in cache_folder("running").glob(f"{site_name}.*"):
        with contextlib.suppress(OSError, ValueError):
            if psutil.pid_exists(int(entry.suffix[1:])):
                found[entry.stat().st_mtime] = BrokerAddress.parse(entry.read_text())
            else:
                entry.unlink()
    return [found[written] for written in sorted(found, reverse=True)]
