"""Compiles the loop with numba, and keeps the result on disk.

The physics modules know nothing of numba. They also run as plain Python, on `numpy.recarray` views.
"""

import hashlib
import inspect
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numba
from numba.extending import register_jitable

from components.base.cache import cache_folder
from components.plant import exchangers
from components.plant.heat_pump import performance
from components.plant.hydronics import physics as loop_physics
from components.plant.tank import physics as tank_physics
from components.simulator import (
    accounts,
    building_side,
    compressor,
    ground_loop,
    hydronics,
    loop,
    parameters,
    sources,
    thermostats,
    variables,
)

PHYSICS = (exchangers, loop_physics, performance, tank_physics)
MODULES = (accounts, building_side, compressor, ground_loop, hydronics, loop, sources, thermostats, *PHYSICS)

# The loop allocates nothing, so it can do without reference counts, which are slow to compile and to keep.
OPTIONS = {"_nrt": False, "error_model": "numpy"}


@cache
def compiled_tick() -> Callable[..., None]:
    """`loop.run_tick`, for arrays of records."""
    for module in MODULES:
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__:
                register_jitable(no_cfunc_wrapper=True, **OPTIONS)(function)

    folder, users_folder = _writable_cache(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        tick: Callable[..., None] = numba.njit(cache=folder is not None, **OPTIONS)(loop.run_tick)
    finally:
        numba.config.CACHE_DIR = users_folder
    return tick


def _writable_cache() -> Path | None:
    """Numba notices a change only in the outermost function's file, so the folder is named after all the sources."""
    digest = hashlib.sha256(repr((numba.__version__, OPTIONS)).encode())
    for module in (*MODULES, parameters, variables):
        digest.update(Path(inspect.getfile(module)).read_bytes())
    folder = cache_folder("simulator") / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
