"""Arrays in a saved state: exact, NaN included, and many times quicker than lists of numbers."""

import base64

import numpy as np

from components.quantities import Array


def pack(array: Array) -> str:
    return base64.b64encode(array.astype("<f8").tobytes()).decode()


def unpack(text: str, shape: tuple[int, ...]) -> Array:
    return np.frombuffer(base64.b64decode(text), "<f8").astype(float).reshape(shape)
