"""Controllers that are not installed: a single Python file, or a program of its own on the broker."""

import importlib.util
import inspect
import re
import sys
import traceback
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from bus.component import Inbox
from bus.errors import InputError
from components.controllers.contract import Controller, Decision
from components.settings import Settings

ON_BROKER: Literal["mqtt"] = "mqtt"
Source = Literal["mqtt"] | Path
NAME = re.compile(r"[\w-]+")  # it becomes part of a topic and of a column


class OnBroker(Controller[Settings]):
    """Stands for a program that publishes its own proposals. The twin only waits for them."""

    def decide(self, now: datetime, inbox: Inbox) -> Decision:
        raise TypeError("a controller on the broker decides in its own process")


def parse_reference(reference: str) -> tuple[str, Source | None]:
    """The name and the source of `economic`, `folder/mine.py` or `mqtt:mine`."""
    if reference.startswith(f"{ON_BROKER}:"):
        return reference.removeprefix(f"{ON_BROKER}:"), ON_BROKER
    return (Path(reference).stem, Path(reference)) if reference.endswith(".py") else (reference, None)


def controller_from(source: Source) -> type[Controller[Any]]:
    if source == ON_BROKER:
        return OnBroker
    try:
        return _controller_in(source, source.read_bytes())
    except OSError as error:
        raise InputError(f"{source}: this controller cannot be read ({error.strerror}). Check the path.") from None


@lru_cache(maxsize=32)
def _controller_in(path: Path, code: bytes) -> type[Controller[Any]]:
    """Runs the file, once for each content that it has."""
    spec = importlib.util.spec_from_file_location(f"geotwin_controller_{path.stem}", path)
    assert spec is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        exec(compile(code, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        cause = error.msg if isinstance(error, SyntaxError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{path}, line {line}: it does not load ({cause}). Correct the file.") from None
    own = {
        kind
        for _, kind in inspect.getmembers(module, inspect.isclass)
        if issubclass(kind, Controller) and kind.__module__ == spec.name and not inspect.isabstract(kind)
    }
    last = [kind for kind in own if not any(other is not kind and issubclass(other, kind) for other in own)]
    if len(last) != 1:
        found = " and ".join(sorted(kind.__name__ for kind in last)) or "no subclass of Controller with a `decide`"
        raise InputError(f"{path}: it defines {found}. A controller's file defines exactly one.")
    return last[0]
