"""Vectors of expressions that are linear in a program's variables, with the arithmetic of numpy arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from components.quantities import Array

Index = NDArray[np.intp]
Numbers = Array | float

_NO_INDEX = np.empty(0, np.intp)


class Linear:
    """Element `i` is `constant[i]`, plus `weights[t]` times variable `columns[t]` for each term with `rows[t] == i`."""

    __slots__ = ("columns", "constant", "rows", "weights")
    __array_ufunc__ = None  # makes numpy leave `array * linear` to this class

    def __init__(self, rows: Index, columns: Index, weights: Array, constant: Array) -> None:
        self.rows, self.columns, self.weights, self.constant = rows, columns, weights, constant

    @classmethod
    def of(cls, constant: Array) -> Linear:
        return cls(_NO_INDEX, _NO_INDEX, np.empty(0), constant)

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: Linear | Numbers) -> Linear:
        if not isinstance(other, Linear):
            return Linear(self.rows, self.columns, self.weights, self.constant + other)
        if len(other) != len(self):
            raise ValueError(f"cannot add expressions of {len(self)} and {len(other)} elements")
        return Linear(
            np.concatenate((self.rows, other.rows)),
            np.concatenate((self.columns, other.columns)),
            np.concatenate((self.weights, other.weights)),
            self.constant + other.constant,
        )

    def __mul__(self, factor: Numbers) -> Linear:
        by_term = factor[self.rows] if isinstance(factor, np.ndarray) else factor
        return Linear(self.rows, self.columns, self.weights * by_term, self.constant * factor)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Linear:
        return Linear(self.rows, self.columns, -self.weights, -self.constant)

    def __sub__(self, other: Linear | Numbers) -> Linear:
        return self + -other

    def __rsub__(self, other: Numbers) -> Linear:
        return -self + other

    def __truediv__(self, divisor: Numbers) -> Linear:
        return self * (1 / divisor)

    def __rmatmul__(self, matrix: Array) -> Linear:
        weights = matrix[:, self.rows] * self.weights
        rows, terms = np.nonzero(weights)
        return Linear(rows, self.columns[terms], weights[rows, terms], matrix @ self.constant)

    def __getitem__(self, part: slice) -> Linear:
        start, stop, _ = part.indices(len(self))
        kept = (self.rows >= start) & (self.rows < stop)
        return Linear(self.rows[kept] - start, self.columns[kept], self.weights[kept], self.constant[start:stop])

    def sums(self, size: int) -> Linear:
        """The sum of each run of `size` elements."""
        return Linear(self.rows // size, self.columns, self.weights, self.constant.reshape(-1, size).sum(axis=1))

    def padded(self, length: int) -> Linear:
        """With zeros added at the end."""
        constant = np.concatenate((self.constant, np.zeros(length - len(self))))
        return Linear(self.rows, self.columns, self.weights, constant)

    def before(self, first: float) -> Linear:
        """For states at the ends of steps, the states at their beginnings."""
        kept = self.rows < len(self) - 1
        constant = np.concatenate(([first], self.constant[:-1]))
        return Linear(self.rows[kept] + 1, self.columns[kept], self.weights[kept], constant)

    def at(self, variables: Array) -> Array:
        """The elements' values for given values of the variables."""
        return self.constant + np.bincount(self.rows, self.weights * variables[self.columns], len(self))
