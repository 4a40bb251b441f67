"""Keeps slow results on disk, so that a running process seldom has to import pygfunction."""

import hashlib
import json
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from components.base.cache import cache_folder
from components.base.files import write_whole
from components.quantities import Array


def stored(compute: Callable[..., Array], *inputs: object) -> Array:
    """`compute(*inputs)`, to the last bit, from disk if it is there. The inputs must have an exact `repr`."""
    key = repr((compute.__name__, inputs, _recipe()))
    path = cache_folder("ground") / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.json"
    with suppress(OSError, ValueError):
        checksum, text = path.read_bytes().split(b" ", 1)
        if int(checksum) == zlib.crc32(text):
            return np.array(json.loads(text))
    text = json.dumps(compute(*inputs).tolist()).encode()
    with suppress(OSError):
        write_whole(path, b"%d %b" % (zlib.crc32(text), text))
    return np.array(json.loads(text))


@cache
def _recipe() -> tuple[object, ...]:
    """The code that results depend on is an input too."""
    names = ("g_function.py", "layout.py", "line_sources.py", "neighbours.py", "resistance.py")
    sources = (Path(__file__).with_name(name).read_bytes() for name in names)
    return *map(zlib.crc32, sources), version("pygfunction")
