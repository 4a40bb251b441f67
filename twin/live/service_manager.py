"""Tells systemd that the twin is alive, by the protocol of sd_notify(3), so that `WatchdogSec` can end a hung one."""

import os
import socket
import time
from contextlib import suppress


class ServiceManager:
    """It does nothing unless systemd has named its socket."""

    def __init__(self) -> None:
        path = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + path[1:] if path.startswith("@") else path
        limit_us = os.environ.get("WATCHDOG_USEC", "")
        self._every_s = min(int(limit_us) / 4e6, 5.0) if limit_us.isdigit() else 5.0
        self._due_s = 0.0

    def alive(self) -> None:
        """Call it from the clock's own loop: it is that loop's hanging which must show."""
        if self._address and time.monotonic() >= self._due_s:
            self._due_s = time.monotonic() + self._every_s
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
                link.sendto(b"READY=1\nWATCHDOG=1", socket.MSG_DONTWAIT, self._address)
