"""A digest of all that decides a simulation's figures, so that a stored result is never stale."""

import hashlib
import inspect
import json
from functools import cache
from importlib.metadata import version
from pathlib import Path

from bus.errors import InputError
from components.controllers.registry import find_controller
from twin.site.model import Site

_ROOT = Path(__file__).parents[2]
_SOURCES = (
    "bus/**/*.py", "components/**/*.py", "twin/*.py", "twin/site/**/*.py", "twin/running/**/*.py",
    "twin/results/**/*.py", "twin/studies/case.py",
)  # fmt: skip
_LIBRARIES = ("filterpy", "highspy", "numba", "numpy", "pandas", "pygfunction", "scipy")


def fingerprint(site: Site, *rest: object) -> str:
    """Files count by their content, so a study may be moved with its data."""
    controllers = {site.controller, *site.shadow, *(change.controller for change in site.changes if change.controller)}
    values = site.model_dump(exclude_unset=True, exclude={"optimize"})
    everything = [
        _program(),
        [_controller(name) for name in sorted(controllers - site.controller_sources.keys())],
        values,
        rest,
    ]
    return _digest(json.dumps(everything, sort_keys=True, default=_spelled).encode())


@cache
def _program() -> str:
    files = sorted(file for pattern in _SOURCES for file in _ROOT.glob(pattern))
    return _digest(b"".join(file.read_bytes() for file in files) + " ".join(map(version, _LIBRARIES)).encode())


@cache
def _controller(name: str) -> str:
    """It may come from another package, which its author is still working on."""
    return _content(Path(inspect.getfile(find_controller(name))))


def _spelled(value: object) -> str:
    return _content(value) if isinstance(value, Path) else str(value)


def _content(path: Path) -> str:
    try:
        files = sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]
        return " ".join(_digest(file.read_bytes()) for file in files)
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror}). Check the path.") from None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
