"""A linear program that is built block by block, and its solver, HiGHS."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from bus.component import State
from components.controllers.planning.linear import Index, Linear, Numbers, Pattern
from components.controllers.planning.settings import SolverSettings
from components.quantities import Array

UNREACHABLE = 1e7  # bounds what physics does not: no plant comes near it, in K, kW or kWh


class PlanningError(Exception):
    """No plan can be made now. The message completes the sentence "There is no new plan, since ..."."""


class MissingInputError(PlanningError):
    """A forecast or an estimate has not come."""


class _SparseRows(NamedTuple):
    """The structure of a matrix as HiGHS takes it."""

    starts: NDArray[np.int32]  # each row's first entry
    columns: NDArray[np.int32]  # of each entry
    entries: Index  # to which each term adds


@lru_cache(maxsize=8)
def _sparse_rows(blocks: tuple[tuple[Pattern, int], ...], height: int, width: int) -> _SparseRows:
    """For blocks of rows, each with its first row's number. Terms of the same variable in a row share an entry."""
    cells = np.concatenate([(pattern.rows + first) * width + pattern.columns for pattern, first in blocks])
    cells, entries = np.unique(cells, return_inverse=True)
    rows, columns = np.divmod(cells, width)
    return _SparseRows(rows.searchsorted(np.arange(height)).astype(np.int32), columns.astype(np.int32), entries)


class Program:
    """Least cost within limits. Every variable has bounds, so that no price can make it unbounded."""

    def __init__(self) -> None:
        self.variable_count = self.row_count = 0
        self._bounds: list[tuple[slice, Numbers, Numbers]] = []
        self._costs: list[Linear] = []
        self._limits: list[tuple[slice, Linear, Numbers, Numbers]] = []
        self.reports: dict[str, Linear | Array] = {}

    def variables(self, count: int, low: Numbers, high: Numbers) -> Linear:
        first, self.variable_count = self.variable_count, self.variable_count + count
        self._bounds.append((slice(first, first + count), low, high))
        return Linear.variables(first, count)

    def unknowns(self, count: int) -> Linear:
        """Variables that equations will determine, such as temperatures."""
        return self.variables(count, -UNREACHABLE, UNREACHABLE)

    def pay(self, costs: Linear) -> None:
        """Add the sum of these to the cost."""
        self._costs.append(costs)

    def report(self, **series: Linear | Array) -> None:
        """Name what the plan shall tell."""
        self.reports |= series

    def require(self, values: Linear, low: Numbers = -np.inf, high: Numbers = np.inf) -> slice:
        """A hard limit. Gives its rows, by which to ask for its shadow prices."""
        rows = slice(self.row_count, self.row_count + len(values))
        self._limits.append((rows, values, low, high))
        self.row_count = rows.stop
        return rows

    def equate(self, left: Linear, right: Linear | Numbers) -> slice:
        return self.require(left - right, 0.0, 0.0)

    def prefer_above(self, values: Linear, low: Numbers, penalty: Numbers) -> slice:
        """A soft limit, with a penalty for each unit by which it is missed."""
        shortfall = self.variables(len(values), 0.0, UNREACHABLE)
        self.pay(shortfall * penalty)
        return self.require(values + shortfall, low)

    def prefer_below(self, values: Linear, high: Numbers, penalty: Numbers) -> slice:
        return self.prefer_above(-values, -high, penalty)

    def pass_to(self, highs: highspy.Highs) -> None:
        """Hand the program over as a sparse matrix by rows."""
        height, width = self.row_count, self.variable_count
        bounds, limits = np.empty((2, width)), np.empty((2, height))
        for columns, low, high in self._bounds:
            bounds[0, columns], bounds[1, columns] = low, high
        for rows, _, low, high in self._limits:
            limits[0, rows], limits[1, rows] = low, high
        limited = [values for _, values, _, _ in self._limits]
        limits -= np.concatenate([values.constant for values in limited])
        matrix = _sparse_rows(tuple((values.pattern, rows.start) for rows, values, _, _ in self._limits), height, width)
        weights = np.bincount(matrix.entries, np.concatenate([values.weights for values in limited]))
        paid = np.concatenate([cost.pattern.columns for cost in self._costs])
        costs = np.bincount(paid, np.concatenate([cost.weights for cost in self._costs]), width)
        if not np.isfinite(costs.sum() + weights.sum() + bounds.sum()):
            raise PlanningError("its inputs give numbers that are not finite")
        by_rows, minimise = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
        header, continuous = (width, height, len(weights), by_rows, minimise, 0.0), np.zeros(width, np.int32)
        status = highs.passModel(*header, costs, *bounds, *limits, matrix.starts, matrix.columns, weights, continuous)
        if status == highspy.HighsStatus.kError:
            raise PlanningError("the solver refused its numbers")


@dataclass(frozen=True)
class Solution:
    _variables: Array
    _duals: Array
    cost: float  # but for a constant

    def __getitem__(self, values: Linear | Array) -> Array:
        return values.at(self._variables) if isinstance(values, Linear) else values

    def shadow_prices(self, rows: slice) -> Array:
        """What one unit more on the right side of each of these equations would add to the cost."""
        return self._duals[rows]


class Solver:
    """Each solve starts from the last optimal basis, which is all that it keeps, and from nothing after a failure."""

    def __init__(self, settings: SolverSettings) -> None:
        self._options = {
            "output_flag": False,
            "solver": "simplex",
            "presolve": "off",  # it takes longer than it saves on programs this small
            "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest edge is dear to set up from a given basis
            "simplex_iteration_limit": settings.iteration_limit,
            "time_limit": settings.time_limit_s,
        }
        self._basis: highspy.HighsBasis | None = None
        self._shape = (0, 0)

    def solve(self, program: Program) -> Solution:
        basis, self._basis, shape = self._basis, None, (program.variable_count, program.row_count)
        warm = basis is not None and shape == self._shape
        highs = highspy.Highs()  # a fresh one, since a used one remembers more than can be saved
        for option, value in self._options.items():
            highs.setOptionValue(option, value)
        program.pass_to(highs)
        if warm:
            highs.setBasis(basis)
        highs.run()
        status = highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            if warm:
                return self.solve(program)
            raise PlanningError(f"the solver ended with “{highs.modelStatusToString(status)}”")
        self._basis, self._shape = highs.getBasis(), shape
        solution = highs.getSolution()
        return Solution(np.array(solution.col_value), np.array(solution.row_dual), highs.getObjectiveValue())

    def save(self) -> State:
        if self._basis is None:
            return {}
        statuses = {"columns": self._basis.col_status, "rows": self._basis.row_status}
        return {name: "".join(str(int(status)) for status in part) for name, part in statuses.items()}

    def load(self, state: State) -> None:
        self._basis = None
        if state:
            basis = self._basis = highspy.HighsBasis()
            basis.col_status = [highspy.HighsBasisStatus(int(digit)) for digit in state["columns"]]
            basis.row_status = [highspy.HighsBasisStatus(int(digit)) for digit in state["rows"]]
            basis.valid, basis.alien = True, False
            self._shape = (len(state["columns"]), len(state["rows"]))
