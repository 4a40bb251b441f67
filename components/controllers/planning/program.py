"""A linear program that is built block by block, and its solver, HiGHS."""

from dataclasses import dataclass

import highspy
import numpy as np

from bus.component import State
from components.controllers.planning.linear import Linear, Numbers
from components.controllers.planning.settings import SolverSettings
from components.quantities import Array

UNREACHABLE = 1e7  # bounds what physics does not: no plant comes near it, in K, kW or kWh


class PlanningError(Exception):
    """No plan can be made now. The message completes the sentence "There is no new plan, since ..."."""


class MissingInputError(PlanningError):
    """A forecast or an estimate has not come."""


class Program:
    """Least cost within limits. Every variable has bounds, so that no price can make it unbounded."""

    def __init__(self) -> None:
        self.variable_count = 0
        self._lows: list[Array] = []
        self._highs: list[Array] = []
        self._costs: list[Linear] = []
        self._limits: list[tuple[Linear, Numbers, Numbers]] = []
        self._row_count = 0
        self.reports: dict[str, Linear | Array] = {}

    def variables(self, count: int, low: Numbers, high: Numbers) -> Linear:
        rows, zeros = np.arange(count), np.zeros(count)
        self._lows.append(zeros + low)
        self._highs.append(zeros + high)
        self.variable_count += count
        return Linear(rows, rows + (self.variable_count - count), np.ones(count), zeros)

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
        self._limits.append((values, low, high))
        self._row_count += len(values)
        return slice(self._row_count - len(values), self._row_count)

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
        """Hand the program over as a sparse matrix by rows, with the terms of the same variable summed."""
        width, limits = self.variable_count, self._limits
        firsts = np.cumsum([0, *(len(values) for values, _, _ in limits)])
        cells = [
            (values.rows + first) * width + values.columns
            for (values, _, _), first in zip(limits, firsts[:-1], strict=True)
        ]
        cell = np.concatenate(cells)
        order = np.argsort(cell, kind="stable")
        cell = cell[order]
        distinct = np.flatnonzero(np.diff(cell, prepend=-1))
        weights = np.add.reduceat(np.concatenate([values.weights for values, _, _ in limits])[order], distinct)
        rows, columns = np.divmod(cell[distinct], width)
        paid, prices = zip(*((cost.columns, cost.weights) for cost in self._costs), strict=True)
        costs = np.bincount(np.concatenate(paid), np.concatenate(prices), width)
        lows, tops = np.concatenate(self._lows), np.concatenate(self._highs)
        row_lows = np.concatenate([low - values.constant for values, low, _ in limits])
        row_tops = np.concatenate([high - values.constant for values, _, high in limits])
        if not np.isfinite(costs.sum() + weights.sum() + lows.sum() + tops.sum()):
            raise PlanningError("its inputs give numbers that are not finite")
        starts = np.searchsorted(rows, np.arange(len(row_lows)))
        by_rows, minimise = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
        header = (width, len(row_lows), len(weights), by_rows, minimise, 0.0)
        matrix = (starts.astype(np.int32), columns.astype(np.int32), weights)
        status = highs.passModel(*header, costs, lows, tops, row_lows, row_tops, *matrix, np.zeros(width, np.int32))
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
        highs = highspy.Highs()  # a fresh one, since a used one remembers more than can be saved
        for option, value in self._options.items():
            highs.setOptionValue(option, value)
        basis, self._basis = self._basis, None
        program.pass_to(highs)
        shape = (highs.getNumCol(), highs.getNumRow())
        warm = basis is not None and shape == self._shape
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
