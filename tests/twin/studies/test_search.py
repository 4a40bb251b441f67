"""The search, on functions whose least value is known."""

import pytest

from twin.site.optimize import Variable
from twin.studies.search import WORST, Objective, pattern_search, snapped, step_sizes, swarm

VARIABLES = [
    Variable(key="count", low=1, high=40, step=1),
    Variable(key="volume", low=0.5, high=3, step=0.5),
    Variable(key="temperature", low=-10, high=30),
]
FINE = step_sizes(VARIABLES, 0.002)


def bowl(point):
    count, volume, temperature = point
    return Objective(0, (count - 13) ** 2 + 8 * (volume - 2) ** 2 + (temperature - 4.2 - 0.1 * (count - 13)) ** 2)


class Counting:
    def __init__(self, score=bowl):
        self.score, self.batches = score, []

    def __call__(self, points):
        self.batches.append(points)
        return [self.score(point) for point in points]

    @property
    def points(self):
        return [point for batch in self.batches for point in batch]


def search(evaluate, width=1, seed=1):
    return pattern_search(VARIABLES, evaluate, swarm(VARIABLES, evaluate, 8, 5, seed), FINE, width)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_it_finds_whole_and_continuous_values(seed):
    count, volume, temperature = search(Counting(), seed=seed)
    assert (count, volume, temperature) == (13, 2, pytest.approx(4.2, abs=0.11))
    assert type(count) is int


def test_the_swarm_does_better_than_its_first_generation():
    evaluate = Counting()
    found = swarm(VARIABLES, evaluate, 10, 15, 1)
    assert bowl(found) == min(map(bowl, evaluate.points)) < min(map(bowl, evaluate.batches[0]))


def test_only_values_that_may_be_chosen_are_tried():
    evaluate = Counting()
    search(evaluate, width=4)
    for count, volume, temperature in evaluate.points:
        assert count in range(1, 41) and volume in (0.5, 1, 1.5, 2, 2.5, 3) and -10 <= temperature <= 30


def test_the_seed_decides_the_trials():
    first, again, other = Counting(), Counting(), Counting()
    search(first), search(again), search(other, seed=2)
    assert first.points == again.points != other.points


def test_more_workers_give_the_same_answer_in_fewer_rounds():
    narrow, wide = Counting(), Counting()
    start = (30, 0.5, 20.0)
    assert pattern_search(VARIABLES, narrow, start, FINE, 1) == pattern_search(VARIABLES, wide, start, FINE, 2)
    assert len(wide.batches) < 0.75 * len(narrow.batches)
    assert len(set(wide.points)) == len(wide.points)


def test_a_limit_comes_before_cost_even_from_a_start_beyond_it():
    evaluate = Counting(lambda point: Objective(max(20 - point[0], 0), bowl(point).cost))
    assert pattern_search(VARIABLES, evaluate, (3, 1.0, 0.0), FINE, 1)[:2] == (20, 2)


def test_failed_points_are_passed_by():
    assert search(Counting(lambda point: WORST if point[0] < 16 else bowl(point)))[:2] == (16, 2)


def test_a_step_that_does_not_divide_the_range_stays_within_it():
    variable = Variable(key="x", low=0.1, high=1, step=0.2)
    assert [snapped([variable], [x])[0] for x in (-5, 0.29, 0.68, 1.1)] == [0.1, 0.3, 0.7, 0.9]
