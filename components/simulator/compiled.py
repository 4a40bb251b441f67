"""Compiles the loop with numba, and keeps the result on disk.

The physics modules know nothing of numba. They also run as plain Python, on `numpy.recarray` views.
"""

from collections.abc import Callable
from functools import cache

from components.base.compiling import compiled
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
    signals,
    sources,
    thermostats,
    variables,
)

PHYSICS = (exchangers, loop_physics, performance, tank_physics)
MODULES = (accounts, building_side, compressor, ground_loop, hydronics, loop, signals, sources, thermostats, *PHYSICS)


@cache
def compiled_tick() -> Callable[..., None]:
    """`loop.run_tick`, for arrays of records."""
    return compiled(loop.run_tick, "simulator", MODULES, (parameters, variables))
