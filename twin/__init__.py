"""A digital twin for hybrid ground-source heat pump plants.

These names are the Python interface; `docs/python.md` shows them at work.
"""

import importlib
from typing import TYPE_CHECKING, Any

from _geotwin import refuse_shadowed

if TYPE_CHECKING:
    from twin.api import InputError, Options, Run, load_site, open_run, replay, simulate
    from twin.calibration.calibrate import calibrate
    from twin.outlook.outlook import outlook
    from twin.outlook.sizing import size

__all__ = [
    "InputError",
    "Options",
    "Run",
    "calibrate",
    "load_site",
    "open_run",
    "outlook",
    "replay",
    "simulate",
    "size",
]
_HOMES = {"calibrate": "twin.calibration.calibrate", "size": "twin.outlook.sizing"}

refuse_shadowed("bus", "components")


def __getattr__(name: str) -> Any:
    # On first use, because every component's process imports this package and most never need pandas.
    if name == "outlook":  # the package of that name, which can be called
        return importlib.import_module("twin.outlook")
    if name in __all__:
        return getattr(importlib.import_module(_HOMES.get(name, "twin.api")), name)
    raise AttributeError(f"module 'twin' has no attribute {name!r}")
