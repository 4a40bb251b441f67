"""A digital twin for hybrid ground-source heat pump plants.

These names are the Python interface; `docs/python.md` shows them at work.
"""

import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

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


def _refuse_shadowed_packages() -> None:
    """Our packages have common names, so a user's own `components/` or `bus.py` may be found in their place."""
    for name in ("bus", "components"):
        found = importlib.util.find_spec(name)
        if found and found.origin and Path(found.origin).resolve().parents[1] != Path(__file__).resolve().parents[1]:
            raise ImportError(
                f"geotwin needs its own package {name!r}, but Python finds {found.origin} first. "
                "Rename that, or start Python with -P, which leaves the script's folder out of the search."
            )


_refuse_shadowed_packages()


def __getattr__(name: str) -> Any:
    # On first use, because every component's process imports this package and most never need pandas.
    if name == "outlook":  # the package of that name, which can be called
        return importlib.import_module("twin.outlook")
    if name in __all__:
        return getattr(importlib.import_module(_HOMES.get(name, "twin.api")), name)
    raise AttributeError(f"module 'twin' has no attribute {name!r}")
