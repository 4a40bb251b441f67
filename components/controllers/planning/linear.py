"""Vectors of expressions that are linear in a program's variables, with the arithmetic of numpy arrays.

From one plan to the next a program keeps its structure and changes its numbers. So an expression is split into a
`Pattern`, which is worked out once and then remembered, and the weights and constants.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from components.quantities import Array

Index = NDArray[np.intp]
Numbers = Array | float

MOST_REMEMBERED_TERMS = 2048  # in a sum; dense programs that never repeat would otherwise fill the memory

_remembered = lru_cache(maxsize=512)


@dataclass(frozen=True, eq=False)
class Pattern:
    """Term `t` puts variable `columns[t]` into element `rows[t]`. Patterns compare by identity, which is quick."""

    rows: Index
    columns: Index


_NO_TERMS = Pattern(np.empty(0, np.intp), np.empty(0, np.intp))


@_remembered
def _joined(first: Pattern, second: Pattern) -> Pattern:
    return Pattern(np.concatenate((first.rows, second.rows)), np.concatenate((first.columns, second.columns)))


@_remembered
def _moved(pattern: Pattern, start: int, stop: int, to: int) -> tuple[Pattern, Index]:
    """The elements from `start` to `stop`, placed from `to`, and which terms those are."""
    terms = np.flatnonzero((pattern.rows >= start) & (pattern.rows < stop))
    return Pattern(pattern.rows[terms] + (to - start), pattern.columns[terms]), terms


@_remembered
def _summed(pattern: Pattern, size: int) -> Pattern:
    return Pattern(pattern.rows // size, pattern.columns)


@lru_cache(maxsize=16)  # these can be large
def _mixed(pattern: Pattern, is_used: bytes) -> tuple[Pattern, Index]:
    """For a table with a row for each new element and a column for each term: its used cells, and their places."""
    cells = np.flatnonzero(np.frombuffer(is_used, np.bool_))
    rows, terms = np.divmod(cells, max(len(pattern.rows), 1))
    return Pattern(rows, pattern.columns[terms]), cells


class Linear:
    """Element `i` is `constant[i]`, plus each of the pattern's terms for it times its entry in `weights`.

    Expressions share their arrays, so none may be changed in place.
    """

    __slots__ = ("constant", "pattern", "weights")
    __array_ufunc__ = None  # makes numpy leave `array * linear` to this class

    def __init__(self, pattern: Pattern, weights: Array, constant: Array) -> None:
        self.pattern, self.weights, self.constant = pattern, weights, constant

    @staticmethod
    def of(constant: Array) -> Linear:
        return Linear(_NO_TERMS, np.empty(0), constant)

    @staticmethod
    @_remembered
    def variables(first: int, count: int) -> Linear:
        """One element for each of `count` variables, from number `first`."""
        return Linear(Pattern(np.arange(count), np.arange(first, first + count)), np.ones(count), np.zeros(count))

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: Linear | Numbers) -> Linear:
        if not isinstance(other, Linear):
            return Linear(self.pattern, self.weights, self.constant + other)
        if len(other.constant) != len(self.constant):
            raise ValueError(f"cannot add expressions of {len(self)} and {len(other)} elements")
        weights = np.concatenate((self.weights, other.weights))
        join = _joined if len(weights) <= MOST_REMEMBERED_TERMS else _joined.__wrapped__
        return Linear(join(self.pattern, other.pattern), weights, self.constant + other.constant)

    def __mul__(self, factor: Numbers) -> Linear:
        by_term = factor[self.pattern.rows] if isinstance(factor, np.ndarray) else factor
        return Linear(self.pattern, self.weights * by_term, self.constant * factor)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Linear:
        return Linear(self.pattern, -self.weights, -self.constant)

    def __sub__(self, other: Linear | Numbers) -> Linear:
        return self + -other

    def __rsub__(self, other: Numbers) -> Linear:
        return -self + other

    def __truediv__(self, divisor: Numbers) -> Linear:
        return self * (1 / divisor)

    def __rmatmul__(self, matrix: Array) -> Linear:
        weights = matrix.take(self.pattern.rows, axis=1) * self.weights
        pattern, cells = _mixed(self.pattern, (weights != 0).tobytes())
        return Linear(pattern, weights.take(cells), matrix @ self.constant)

    def __getitem__(self, part: slice) -> Linear:
        start, stop, _ = part.indices(len(self.constant))
        pattern, terms = _moved(self.pattern, start, stop, 0)
        return Linear(pattern, self.weights[terms], self.constant[start:stop])

    def sums(self, size: int) -> Linear:
        """The sum of each run of `size` elements."""
        return Linear(_summed(self.pattern, size), self.weights, self.constant.reshape(-1, size).sum(axis=1))

    def padded(self, length: int) -> Linear:
        """With zeros added at the end."""
        constant = np.zeros(length)
        constant[: len(self.constant)] = self.constant
        return Linear(self.pattern, self.weights, constant)

    def before(self, first: float) -> Linear:
        """For states at the ends of steps, the states at their beginnings."""
        pattern, terms = _moved(self.pattern, 0, len(self.constant) - 1, 1)
        constant = np.empty(len(self.constant))
        constant[0], constant[1:] = first, self.constant[:-1]
        return Linear(pattern, self.weights[terms], constant)

    def at(self, variables: Array) -> Array:
        """The elements' values for given values of the variables."""
        terms = self.weights * variables[self.pattern.columns]
        return self.constant + np.bincount(self.pattern.rows, terms, len(self.constant))
