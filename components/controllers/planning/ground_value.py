"""What heat left in the ground now is worth, when its effect on the next decades is counted.

This is the shadow cost of Cupeiro Figueroa et al. (2020), carried beyond their one year. The years are grouped into
eras that grow in length, and within an era the same twelve months repeat. The last year stands alone, so that the
brine's limits are held in it. The value is the shadow price of the heat that goes into the ground in this week.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bus.component import Inbox, State
from components.base.packing import pack, unpack
from components.controllers.planning.conditions import ExpectedConditions, seasonal_conditions
from components.controllers.planning.equipment import Equipment
from components.controllers.planning.ground import add_ground
from components.controllers.planning.operating_point import OperatingPoint
from components.controllers.planning.program import Program, Solver
from components.controllers.planning.settings import SolverSettings
from components.controllers.planning.supply import Supply
from components.plant import Plant
from components.quantities import DAY_S, HOUR_S, MONTH_S, Array

WEEK_S = 7.0 * DAY_S
ERA_STARTS = (0, 1, 3, 9, 27)
FIRST_ROUNDS = 3  # of linearising, when there is no earlier solution


class GroundValuer:
    def __init__(self, plant: Plant, years: int, co2_per_tonne: float, solver: SolverSettings) -> None:
        self._co2_per_tonne = co2_per_tonne
        self._solver = Solver(solver)
        self._steps_s = (WEEK_S, *(MONTH_S,) * (12 * years))
        starts = sorted({start for start in ERA_STARTS if start < years} | {years - 1, years})
        in_era = np.array([[first <= year < end for year in range(years)] for first, end in pairwise(starts)], float)
        yearly = (100 + plant.investment.inflation_percent) / (100 + plant.investment.discount_percent)
        worth = in_era * yearly ** np.arange(years)
        self._worth = np.repeat(worth.sum(axis=1), 12)  # of each step, in years at today's value
        self._averaging = np.kron(worth / worth.sum(axis=1, keepdims=True), np.eye(12))
        self._repeating = np.kron(in_era.T, np.eye(12))
        self._guess: OperatingPoint | None = None
        self._monthly_gain = self._gain = np.empty(0)

    def value_per_kwh(
        self,
        equipment: Equipment,
        inbox: Inbox,
        now_s: float,
        state: Sequence[float],
        week_kw: float,
        electricity_per_kwh: float,
    ) -> float:
        """`week_kw` is the heat that is expected to go into the ground in this week."""
        edges_s = now_s + WEEK_S + MONTH_S * np.arange(13.0)
        year = seasonal_conditions(equipment.plant, inbox, edges_s, electricity_per_kwh)
        eras = ExpectedConditions(
            *np.tile(year.for_planning(equipment.plant, self._co2_per_tonne), len(self._worth) // 12)
        )
        eras = eras._replace(hours=eras.hours * self._worth)
        unloaded_c, gain = equipment.ground.outlet(state, self._steps_s)
        unloaded_c, gain = self._averaging @ unloaded_c[1:], self._by_era(gain)
        guess, self._guess = self._guess, None
        rounds = 1 if guess else FIRST_ROUNDS
        guess = guess or OperatingPoint.first(unloaded_c, eras)
        for _ in range(rounds):
            value, guess = self._solve(equipment, eras, guess, unloaded_c, gain, week_kw)
        self._guess = guess
        return value

    def _by_era(self, monthly_gain: Array) -> Array:
        """The outlet in each month of each era, for a kilowatt in this week and then in each of those months."""
        if monthly_gain is not self._monthly_gain:  # it changes only with the brine's viscosity
            averaged = self._averaging @ monthly_gain[1:]
            self._monthly_gain = monthly_gain
            self._gain = np.column_stack((averaged[:, 0], averaged[:, 1:] @ self._repeating))
        return self._gain

    def _solve(
        self,
        equipment: Equipment,
        eras: ExpectedConditions,
        guess: OperatingPoint,
        unloaded_c: Array,
        gain: Array,
        week_kw: float,
    ) -> tuple[float, OperatingPoint]:
        program = Program()
        this_week_kw = program.unknowns(1)
        this_week = program.equate(this_week_kw, week_kw)
        brine = add_ground(program, gain[:, :1] @ this_week_kw + unloaded_c, gain[:, 1:])
        supply = Supply(program, equipment, eras, guess, brine)
        supply.allow_regeneration(always_full=False)
        supply.hold_brine(equipment.cut_out, cycling=0.0)
        supply.meet_needs(slice(None))
        supply.close()
        solution = self._solver.solve(program)
        found = OperatingPoint(
            *(solution[program.reports.get(name, 0 * unloaded_c)] for name in OperatingPoint._fields)
        )
        return -solution.shadow_prices(this_week).item() * HOUR_S / WEEK_S, found

    def save(self) -> State:
        return {"solver": self._solver.save(), "guess": self._guess and pack(np.array(self._guess))}

    def load(self, state: State) -> None:
        self._solver.load(state["solver"])
        rows = unpack(state["guess"], (len(OperatingPoint._fields), -1)) if state["guess"] else None
        self._guess = OperatingPoint(*rows) if rows is not None and rows.shape[1] == len(self._worth) else None
