"""Lets the threads and processes of one machine take turns on a device's only connection."""

import hashlib
import sys
import threading
import time
from contextlib import suppress
from typing import BinaryIO

from components.base.cache import cache_folder

ASK_EVERY_S = 0.01

_locks: dict[str, threading.Lock] = {}


class Turns:
    """A lock on one place, which also tells each holder when the last one had its last reply.

    Between processes it is a file lock, so it ends with a process that is killed. Where the file cannot be made, only
    threads take turns.
    """

    def __init__(self, place: str) -> None:
        self.replied_at = 0.0  # monotonic, which is the same clock in all processes
        self._lock = _locks.setdefault(place, threading.Lock())
        self._path = cache_folder("connections") / hashlib.sha256(place.encode()).hexdigest()[:16]
        self._has_lock = False
        self._file: BinaryIO | None = None

    def take(self, patience_s: float) -> None:
        """Wait for the turn, but no longer than this: a process that hangs must not keep a release from the plant."""
        give_up = time.monotonic() + patience_s
        self._has_lock = self._lock.acquire(timeout=patience_s)
        with suppress(OSError, ValueError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.touch()
            self._file = self._path.open("r+b", buffering=0)
            while not _lock_file(self._file) and time.monotonic() < give_up:
                time.sleep(ASK_EVERY_S)
            self.replied_at = max(self.replied_at, min(float(self._file.read(24)), time.monotonic()))

    def give(self) -> None:
        if self._file:
            with suppress(OSError), self._file as file:
                file.seek(0)
                file.write(f"{self.replied_at:24.4f}".encode())
        if self._has_lock:
            self._lock.release()
        self._file, self._has_lock = None, False


def _lock_file(file: BinaryIO) -> bool:
    """False while another holds it."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
    return True
