import json

import numpy as np
import pytest

from components.controllers.planning.program import PlanningError, Program, Solver
from components.controllers.planning.settings import SolverSettings


def solver(**settings):
    return Solver(SolverSettings(**settings))


def test_expressions_work_like_the_arrays_that_they_stand_for():
    random = np.random.default_rng(1)
    program, values, matrix, factors = Program(), random.normal(size=12), random.normal(size=(6, 6)), random.random(6)
    x, y, at_x, at_y = program.unknowns(6), program.unknowns(6), values[:6], values[6:]

    assert (matrix @ (factors * x - y / 2 + x + 3)).at(values) == pytest.approx(
        matrix @ (factors * at_x - at_y / 2 + at_x + 3)
    )
    assert (factors - x)[2:5].padded(4).at(values) == pytest.approx([*(factors - at_x)[2:5], 0])
    assert (x + 1).before(7.0).at(values) == pytest.approx([7, *at_x[:-1] + 1])
    assert (x + y + 1).sums(3).at(values) == pytest.approx((at_x + at_y + 1).reshape(2, 3).sum(axis=1))
    with pytest.raises(ValueError, match="6 and 1"):
        x + y[:1]


def test_a_remembered_structure_takes_new_numbers_and_new_zeros():
    random, values = np.random.default_rng(2), np.arange(4.0)
    for _ in range(20):
        matrix, x = random.normal(size=(3, 4)) * (random.random((3, 4)) < 0.9), Program().unknowns(4)
        assert (matrix @ (x + x.before(0.0))).at(values) == pytest.approx(matrix @ [0, 1, 3, 5])


def two_sources(need):
    """One gives up to 3 at a price of 1, and the other up to 5 at a price of 4."""
    program = Program()
    cheap, dear = program.variables(len(need), 0.0, 3.0), program.variables(len(need), 0.0, 5.0)
    program.pay(cheap + dear * 4)
    return program, cheap, dear, program.equate(cheap + dear * 0.5 + dear * 0.5, np.array(need))


def test_the_cheap_source_goes_first_and_the_last_one_sets_the_shadow_price():
    program, cheap, dear, balance = two_sources([2.0, 7.0])
    solution = solver().solve(program)
    assert solution[cheap] == pytest.approx([2, 3])
    assert solution[dear] == pytest.approx([0, 4])
    assert solution.shadow_prices(balance) == pytest.approx([1, 4])


def test_a_soft_limit_gives_way_only_where_keeping_it_costs_more_or_cannot_be_done():
    program = Program()
    heat = program.variables(3, 0.0, 5.0)
    program.pay(heat * 2)
    program.prefer_above(heat, np.array([4.0, 4.0, 9.0]), np.array([3.0, 1.0, 3.0]))
    assert solver().solve(program)[heat] == pytest.approx([4, 0, 5])


@pytest.mark.parametrize(
    ("need", "settings", "message"),
    [([9.0], {}, "Infeasible"), ([2.0, 7.0], {"iteration_limit": 0}, "Iteration limit"), ([np.nan], {}, "numbers")],
)
def test_only_an_optimum_is_a_solution(need, settings, message):
    with pytest.raises(PlanningError, match=message):
        solver(**settings).solve(two_sources(need)[0])


def test_a_loaded_solver_picks_the_same_one_of_many_optima():
    def ties(seed):
        program, random = Program(), np.random.default_rng(seed)
        x = program.variables(30, 0.0, 1.0)
        program.pay(x)
        program.prefer_above(random.integers(0, 2, (12, 30)).astype(float) @ x, 3.0, 10.0)
        return program, x

    first, second = solver(), solver()
    first.solve(ties(0)[0])
    second.load(json.loads(json.dumps(first.save())))
    for seed in range(1, 8):
        program, x = ties(seed)
        assert first.solve(program)[x].tolist() == second.solve(program)[x].tolist()
