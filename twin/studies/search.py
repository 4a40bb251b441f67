"""Particle swarm, then Hooke-Jeeves, as in Bordignon et al. (2021), on pymoo. Nothing here knows of plants."""

import math
from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple

import numpy as np
from pymoo.algorithms.soo.nonconvex.pattern import exploration_move, pattern_move
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem
from pymoo.core.replacement import is_better
from pymoo.problems.static import StaticProblem

from components.quantities import Array
from twin.site.optimize import Variable

FIRST_STEP_SHARE = 0.2  # of each range; the swarm has already found the region

Point = tuple[float, ...]


class Objective(NamedTuple):
    """The less the better. Any point within the limits beats any other."""

    violation: float
    cost: float


WORST = Objective(1e30, 1e30)  # finite, since pymoo does arithmetic with it

Evaluate = Callable[[list[Point]], list[Objective]]  # the points of one call may be worked on side by side


def swarm(variables: Sequence[Variable], evaluate: Evaluate, particles: int, generations: int, seed: int) -> Point:
    # Half a step beyond each end gives the outer values as large a share of the space as the inner ones.
    problem = _problem(variables, [(variable.step or 0) / 2 for variable in variables])
    algorithm = PSO(pop_size=particles, max_velocity_rate=0.5)
    algorithm.setup(problem, termination=("n_gen", generations), seed=seed)
    while algorithm.has_next():
        population = algorithm.ask()
        scores = np.array(evaluate([snapped(variables, x) for x in population.get("X")]))
        Evaluator().eval(StaticProblem(problem, G=scores[:, :1], F=scores[:, 1:]), population)
        algorithm.tell(infills=population)
    return snapped(variables, algorithm.opt[0].X)


def pattern_search(
    variables: Sequence[Variable], evaluate: Evaluate, start: Point, sizes: Sequence[Array], width: int
) -> Point:
    """Hooke-Jeeves asks for one point at a time. To keep `width` workers busy, it is replayed with the guess that
    every unknown point is no better, which is mostly so. The guesses decide only what is evaluated early, so the answer
    is the same at any width.
    """
    known: dict[Point, Objective] = {}
    while True:
        unknown: list[Point] = []
        walk = _hooke_jeeves(variables, start, sizes)
        try:
            asked = next(walk)
            while len(unknown) < width:
                point = snapped(variables, asked.X)
                if point not in known and point not in unknown:
                    unknown.append(point)
                score = known.get(point, WORST)
                asked = walk.send(
                    Individual(X=np.array(point), F=np.array([score.cost]), G=np.array([score.violation]))
                )
        except StopIteration as end:
            if not unknown:
                return snapped(variables, end.value.X)
        known.update(zip(unknown, evaluate(unknown), strict=True))


def step_sizes(variables: Sequence[Variable], precision: float) -> list[Array]:
    """For the pattern search: halved until each variable moves by one step, or by `precision` of its range."""
    ranges = np.array([variable.high - variable.low for variable in variables])
    is_stepped = np.array([variable.step is not None for variable in variables])
    least = np.array([variable.step or precision * span for variable, span in zip(variables, ranges, strict=True)])
    sizes: list[Array] = []
    share = FIRST_STEP_SHARE
    while not sizes or (sizes[-1] > least).any():
        wanted = np.where(is_stepped, np.round(share * ranges / least) * least, share * ranges)
        sizes.append(np.maximum(wanted, least))
        share /= 2
    return sizes


def snapped(variables: Sequence[Variable], x: Sequence[float]) -> Point:
    """The nearest values that may be chosen. Continuous ones get three digits of their range, to be readable."""
    return tuple(_snapped(variable, float(value)) for variable, value in zip(variables, x, strict=True))


def _snapped(variable: Variable, value: float) -> float:
    low, high, step = variable.low, variable.high, variable.step
    if step is None:
        return min(max(round(value, 2 - math.floor(math.log10(high - low))), low), high)
    steps = min(max(round((value - low) / step), 0), math.floor((high - low) / step + 1e-9))
    value = float(f"{low + steps * step:.12g}")
    return int(value) if low.is_integer() and step.is_integer() else value


def _hooke_jeeves(variables: Sequence[Variable], start: Point, sizes: Sequence[Array]) -> Generator[Any, Any, Any]:
    """pymoo's moves under a loop of our own: its `PatternSearch` takes no seed, and has no least step."""
    problem = _problem(variables, [0] * len(variables))
    base = yield Individual(X=np.array(start, float))
    signs = np.ones(len(variables))
    for steps in sizes:
        around = base
        while True:
            around.X = around.X.astype(float)
            found = yield from exploration_move(problem, around, signs, steps, 1.0, randomize=False)
            if is_better(found, base, eps=0.0):
                direction, base = found.X - base.X, found
                signs = np.where(direction, np.sign(direction), signs)
                around = yield pattern_move(problem, base, direction, 1.0)
            elif around is base:
                break
            else:
                around = base
    return base


def _problem(variables: Sequence[Variable], margins: Sequence[float]) -> Any:
    lows, highs = np.array([(variable.low, variable.high) for variable in variables]).T
    return Problem(n_var=len(variables), n_obj=1, n_ieq_constr=1, xl=lows - margins, xu=highs + margins)
