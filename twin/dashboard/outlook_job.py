"""Works out the long outlook in a process of its own, when it is first asked for, so that it never delays a tick."""

import json
import logging
import os
import subprocess
import tempfile
import threading
import time
from pathlib import Path

from components.quantities import HOUR_S
from twin.report.chart import Json
from twin.report.content import Page
from twin.results.run import Run
from twin.running.distributed.environment import module_command

FRESH_S = HOUR_S
FRESH_TICKS_SHARE = 0.1  # it is worked out again once it is old, and the run has grown by this much

log = logging.getLogger(__name__)


class OutlookJob:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._page: Json | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._waiter: threading.Thread | None = None
        self._stale_at = 0.0
        self._stale_ticks = 0.0

    def page(self, run: Run) -> Json | None:
        """None until the first is ready."""
        with self._lock:
            is_busy = self._waiter is not None and self._waiter.is_alive()
            if not is_busy and time.monotonic() >= self._stale_at and run.ticks > self._stale_ticks:
                self._stale_at, self._stale_ticks = time.monotonic() + FRESH_S, run.ticks * (1 + FRESH_TICKS_SHARE)
                self._start(run.folder)
        return self._page

    def close(self) -> None:
        with self._lock:
            if self._process and self._waiter:
                process, self._process = self._process, None
                process.kill()
                self._waiter.join()

    def _start(self, folder: Path) -> None:
        scratch = tempfile.TemporaryDirectory(prefix="geotwin-")  # ours, so that it goes even if the process is killed
        self._process = subprocess.Popen(
            module_command("twin.dashboard.pages.outlook", str(folder)),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | {"TMPDIR": scratch.name},
            start_new_session=True,
        )
        self._waiter = threading.Thread(target=self._collect, args=(self._process, scratch), daemon=True)
        self._waiter.start()

    def _collect(self, process: subprocess.Popen[bytes], scratch: tempfile.TemporaryDirectory[str]) -> None:
        with scratch:
            output, errors = process.communicate()
        if process.returncode == 0:
            self._page = json.loads(output)
        elif self._process:  # not ended by us
            log.warning("The dashboard's outlook failed: %s", errors.decode(errors="replace").strip()[-500:])
            self._page = Page(findings=["The long outlook failed. “geotwin outlook” will tell why."]).to_json()
