"""Where a study's cases run: in local processes, or on a Dask cluster."""

import logging
import os
import pickle
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from bus.errors import InputError, RunError
from twin.running.distributed.environment import module_command

T = TypeVar("T")

MOST_WORKERS = 256
CONNECT_TIMEOUT_S = 10

log = logging.getLogger(__name__)


@contextmanager
def open_executor(workers: int | None, scheduler: str | None) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many calls it makes at once. Leaving stops the calls that are under way."""
    if scheduler and workers is not None:
        raise InputError("--workers counts local processes, and --scheduler uses a cluster's. Give one of them.")
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"--workers {workers}: give a number from 1 to {MOST_WORKERS}.")
    if scheduler:
        with _cluster(scheduler) as opened:
            yield opened
    else:
        count = workers or _cores()
        with LocalProcesses(count) as executor:
            yield executor, count


class LocalProcesses(Executor):
    """Unlike in `ProcessPoolExecutor`, a crash fails only its own call, and `shutdown` ends the calls under way."""

    def __init__(self, workers: int) -> None:
        self._threads = ThreadPoolExecutor(workers)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}  # by the thread that waits for each
        self._scratch = tempfile.TemporaryDirectory(prefix="geotwin-", ignore_cleanup_errors=True)
        self._lock = threading.Lock()
        self._is_open = True

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        return self._threads.submit(self._call, pickle.dumps(partial(fn, *args, **kwargs)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        with self._lock:
            self._is_open = False
        for process in self._processes.values():
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes.values():
            _reap(process)
        self._scratch.cleanup()

    def _call(self, call: bytes) -> Any:
        process = self._own_process()
        assert process.stdin and process.stdout
        try:
            pickle.dump(call, process.stdin)
            process.stdin.flush()
            result, error = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            status = _reap(process)
            cause = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
            raise RunError(f"Its process {cause}. If memory ran out, use fewer --workers.") from None
        if error:
            raise error
        return result

    def _own_process(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if not self._is_open:
                raise RunError("The study has ended.")
            process = self._processes.get(threading.get_ident())
            if process is None or process.poll() is not None:
                process = self._processes[threading.get_ident()] = subprocess.Popen(
                    module_command("twin.studies.worker"),
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | {"TMPDIR": self._scratch.name},  # a killed run cannot remove its own folder
                    process_group=0,  # Ctrl-C goes to the study alone, which then ends its workers
                )
            return process


def _reap(process: subprocess.Popen[bytes]) -> int:
    with suppress(BrokenPipeError), process:
        process.kill()
    return process.wait()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'geotwin[dask]'") from None
    connect: Any = distributed.Client  # it has no types
    try:
        client = connect(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). Give it as tcp://host:8786."
        ) from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            log.warning("The cluster has no workers yet. The study waits for them.")
        executor = client.get_executor(pure=False)
        try:
            yield executor, max(threads, 1)
        finally:
            executor.shutdown(wait=False)
