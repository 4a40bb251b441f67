"""A study's local worker: it makes the pickled calls on its input, and ends at once when that pipe closes."""

import os
import pickle
import sys
import threading
from queue import SimpleQueue
from typing import NoReturn

from twin.running.distributed.environment import prepare_process


def _receive(calls: SimpleQueue[bytes]) -> NoReturn:
    try:
        while True:
            calls.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)  # the study has ended or died, and nobody waits for the call in hand


def _serve() -> NoReturn:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a controller prints must not land among the answers
    prepare_process()
    calls: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_receive, args=(calls,), daemon=True).start()
    answer: tuple[object, Exception | None]
    while True:
        try:
            answer = pickle.loads(calls.get())(), None
        except Exception as error:
            answer = None, error
        answers.write(pickle.dumps(answer))
        answers.flush()


if __name__ == "__main__":
    _serve()
