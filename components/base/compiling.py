"""Compiles plain Python with numba, and keeps the result on disk."""

import hashlib
import inspect
import logging
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import TypeVar, cast

import numba
from numba.extending import register_jitable

from components.base.cache import cache_folder

log = logging.getLogger(__name__)

F = TypeVar("F", bound=Callable[..., object])

# Nothing that is compiled allocates, so it can do without reference counts, which are slow to compile and to keep.
OPTIONS = {"_nrt": False, "error_model": "numpy"}
_registered: set[ModuleType] = set()


def compiled(
    function: F, name: str, called: Sequence[ModuleType], layouts: Sequence[ModuleType] = (), inline: bool = False
) -> F:
    """`function`, which may call those of the modules `called`. `layouts` define its data, and `name` its cache.

    `inline` pays where large tuples are passed in an inner loop, since a call copies them.
    """
    for module in called:
        _register(module, inline)
    folder, users_folder = _writable_cache(name, (*called, *layouts)), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        dispatcher = numba.njit(cache=folder is not None, **OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    if folder is None:
        advice = "Set GEOTWIN_CACHE to a folder that can."
        log.info("Compiling the %s in every run, since %s cannot be written. %s", name, cache_folder(name), advice)
    elif not any(Path(dispatcher.stats.cache_path).glob("*.nbc")):
        log.info("Compiling the %s, which takes up to about ten seconds. Later runs reuse it.", name)
    return cast(F, dispatcher)


def _register(module: ModuleType, inline: bool) -> None:
    if module in _registered:
        return
    _registered.add(module)
    for _, function in inspect.getmembers(module, inspect.isfunction):
        if function.__module__ == module.__name__:
            register_jitable(no_cfunc_wrapper=True, forceinline=inline, **OPTIONS)(function)


def _writable_cache(name: str, modules: Sequence[ModuleType]) -> Path | None:
    """Numba notices a change only in the outermost function's file, so the folder is named after all the sources."""
    digest = hashlib.sha256(repr((numba.__version__, OPTIONS)).encode())
    for module in modules:
        digest.update(Path(inspect.getfile(module)).read_bytes())
    folder = cache_folder(name) / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
