"""How each of our processes is started and stopped, and what it sets up before it imports numpy."""

import atexit
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from components.base.ascii_text import print_with_stand_ins

YOUNG_OBJECTS = 50_000  # between two garbage collections


def is_debugging() -> bool:
    return bool(os.environ.get("GEOTWIN_DEBUG"))


class _StandardError:
    """Whatever `sys.stderr` is at the moment: a progress bar takes its place, to keep messages off its own line."""

    def write(self, text: str) -> int:
        return sys.stderr.write(text)

    def flush(self) -> None:
        sys.stderr.flush()


def prepare_process() -> None:
    # The matrices are small: threads only slow them, and would make the last bit depend on the machine's cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    gc.set_threshold(
        YOUNG_OBJECTS
    )  # at Python's 700, a tenth of the start-up goes to walking the libraries as they load
    atexit.register(_collect_for_the_last_time)
    print_with_stand_ins()
    logging.basicConfig(format="geotwin: %(message)s", stream=_StandardError())
    for package in ("bus", "components", "twin"):
        logging.getLogger(package).setLevel(logging.DEBUG if is_debugging() else logging.INFO)


def _collect_for_the_last_time() -> None:
    """On its way out the interpreter would walk through all the libraries several times more."""
    gc.collect()
    gc.freeze()


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """Otherwise the garbage collector walks through every burst's messages, and through all of numba and pandas."""
    thresholds = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(YOUNG_OBJECTS)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        gc.unfreeze()


def module_command(module: str, *arguments: str) -> list[str]:
    """-P keeps a user's own `components/` folder from shadowing ours."""
    return [sys.executable, "-P", "-m", module, *arguments]


@contextmanager
def on_stop_signals(action: Callable[[], None]) -> Iterator[None]:
    """Ctrl-C and SIGTERM call `action`. Only the main thread gets signals, so in another this does nothing."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {number: signal.signal(number, lambda *_: action()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def interrupt() -> None:
    raise KeyboardInterrupt
