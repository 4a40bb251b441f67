"""A digital twin for hybrid ground-source heat pump plants.

These names are the Python interface; `docs/python.md` shows them at work.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from twin.api import InputError, Options, Run, load_site, open_run, replay, simulate

__all__ = ["InputError", "Options", "Run", "load_site", "open_run", "replay", "simulate"]


def __getattr__(name: str) -> Any:
    # On first use, because every component's process imports this package and most never need pandas.
    if name in __all__:
        return getattr(importlib.import_module("twin.api"), name)
    raise AttributeError(f"module 'twin' has no attribute {name!r}")
