"""Who is in control, who runs in shadow, and how that changes."""

import math
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Literal

from bus.errors import InputError, RunError
from bus.transport import Transport
from components.controllers.registry import require_suitable
from twin.site.model import Site

CONTROLLER_PREFIX = "controller-"
SLOW_LOAD_S = 4.0  # then whoever asked is told that it is under way

Outcome = Literal["starting", "ready", "done", "refused"]
Answer = Callable[[Outcome, str], None]


def controller_component(controller: str) -> str:
    return CONTROLLER_PREFIX + controller


@dataclass(frozen=True)
class Swap:
    controller: str
    cause: str
    answer: Answer = lambda outcome, detail: None


class Roster:
    """Requests may come from any thread. A controller that is swapped out goes on in shadow."""

    def __init__(self, site: Site, transport: Transport, controllers: tuple[str, ...]) -> None:
        self.chosen = controllers[0] if controllers else ""
        self.controllers = controllers
        self._site = site
        self._loading: Future[None] | None = None
        self._reassure_at = math.inf
        self._transport = transport
        self._requests: queue.SimpleQueue[Swap] = queue.SimpleQueue()
        self._starting: Swap | None = None
        self._ready: Swap | None = None

    @property
    def is_starting(self) -> bool:
        return self._starting is not None or not self._requests.empty()

    @property
    def upcoming(self) -> str:
        """The controller of the next tick."""
        return self._ready.controller if self._ready else self.chosen

    def request(self, swap: Swap) -> None:
        self._requests.put(swap)

    def tend(self) -> None:
        """Move the requests along, one at a time. Call it between ticks only."""
        if self._starting is None and self._requests.empty():
            return
        swap = self._starting or self._requests.get()
        try:
            self._starting = None if self._bring_up(swap) else swap
        except (InputError, RunError) as error:
            self._starting = None
            if swap.controller not in self.controllers:
                self._transport.dismiss(controller_component(swap.controller))
            swap.answer("refused", str(error))
            return
        if self._starting is None:
            if self._ready:
                self._ready.answer("refused", f"A later request chose {swap.controller} before the next tick.")
            self._ready = swap
            swap.answer("ready", "")

    def take_swap(self) -> Swap | None:
        """The swap that takes hold in the tick that is about to begin."""
        swap, self._ready = self._ready, None
        if swap:
            self.chosen = swap.controller
        return swap

    def _bring_up(self, swap: Swap) -> bool:
        if swap.controller in self.controllers:
            return True
        name = controller_component(swap.controller)
        if self._starting is None:
            self._loading, self._reassure_at = self._load(swap.controller), time.monotonic() + SLOW_LOAD_S
        if self._loading:
            if not self._loading.done():
                if time.monotonic() > self._reassure_at:
                    self._reassure_at = math.inf
                    swap.answer("starting", "")
                return False
            loading, self._loading = self._loading, None
            loading.result()
            swap.answer("starting", "")
            self._transport.prepare(name)
        if not self._transport.is_ready(name):
            return False
        self._transport.admit([name])
        self.controllers += (swap.controller,)
        return True

    def _load(self, controller: str) -> Future[None]:
        """Beside the ticks, since a plug-in may take minutes to import, or never end."""
        loading: Future[None] = Future()

        def load() -> None:
            try:
                require_suitable(controller, self._site, self._site.controller_sources)
                loading.set_result(None)
            except Exception as error:  # its `missing_parts` is anybody's code
                cause = f"controller {controller!r}: it cannot tell whether it suits ({error!r}). Repair it."
                loading.set_exception(error if isinstance(error, InputError) else InputError(cause))

        threading.Thread(target=load, name=f"loading {controller}", daemon=True).start()
        return loading
