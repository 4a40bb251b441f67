"""The fair baseline: the cheapest fixed settings of the plant's own controls, at no worse comfort."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bus.errors import InputError
from components.controllers.registry import FALLBACK
from components.plant.adjustments import Adjustment, adjustments
from components.quantities import HOUR_S, Array
from twin.api import Files
from twin.results.totals import Totals
from twin.site.file import with_overrides
from twin.site.model import Site
from twin.studies.case import Case, Failure, Length, Outcome
from twin.studies.runner import Runner

COMFORT_TOTALS = ("discomfort_kh", "unmet_heat_kwh", "unmet_cooling_kwh")  # none of them may rise
_ROUNDING = 1e-3  # in their own units
_STRIDES = (8, 4, 2, 1)  # in each setting's steps
_LEAST_GAIN = 2e-4  # of the cost: no setting is changed for less
_COMBINATIONS = 3  # tried in a round
_MOST_ROUNDS = 40
_CONFIRMED = 8

Point = tuple[int, ...]  # each setting's distance from the site's value, in its steps
Evaluate = Callable[[Sequence[Point]], Array]  # a row for each point: the cost, then what must not rise; NaN if invalid


@dataclass(frozen=True)
class Tuning:
    searched: list[Adjustment]
    settings: dict[str, float]  # those that differ from the site's, by key
    trials: int


def tune(site: Site, length: Length, logs: Files, runner: Runner) -> Tuning:
    """Search the settings that the plant's parts offer, on the plant as it really is and over the whole period.

    The search knows the period's weather and prices, which no owner does, so it errs in the baseline's favour. It runs
    on ticks of an hour where that leaves the bill the same, and what it finds is confirmed on the site's own.
    """
    site = with_overrides(site, {"controller": FALLBACK, "shadow": []})
    case = Case.of(site, length, logs)
    if not (offered := adjustments(case.site)):
        raise InputError(
            f"--tune: the controls of {site.name} have no setting to search. It needs a [building.zone] or a tank."
        )
    confirm = rough = _evaluator(case, offered, runner)
    is_billed_hourly = all(fee.minutes == 60 for _, fee in site.tariff.peak_fees())
    if site.step_s < HOUR_S and HOUR_S % site.step_s == 0 and is_billed_hourly:
        # The plant's own controls act in the simulator's inner steps, so the tick does not matter to them.
        rough = _evaluator(Case.of(with_overrides(site, {"step_minutes": 60}), length, logs), offered, runner)
    (*ranked, given), trials = search([_range(each) for each in offered], rough)
    best = next((point for point in ranked[:_CONFIRMED] if _is_better(*confirm([point, given]))), given)
    return Tuning(offered, _settings(offered, best), trials)


def with_settings(site: Site, settings: dict[str, float]) -> Site:
    """A setting is made on the plant as it really is, too."""
    true = {f"simulator.truth.{key}": value for key, value in settings.items() if key in site.simulator.truth}
    return with_overrides(site, settings | true)


def search(ranges: Sequence[tuple[int, int]], evaluate: Evaluate) -> tuple[list[Point], int]:
    """A compass search that can slide along its limits. `ranges` has the ends of each coordinate.

    Each round moves every setting up and down alone. The cheapest settings lie on the edge of comfort, where each such
    move is either dearer or colder, so the round also tries the combinations that look best if the moves' effects add.

    Returns:
        The points that beat the origin within the limits, cheapest first, then the origin; and the number tried.
    """
    known: dict[Point, Array] = {}

    def figures(points: list[Point]) -> Array:
        if new := [point for point in dict.fromkeys(points) if point not in known]:
            known.update(zip(new, evaluate(new), strict=True))
        return np.array([known[point] for point in points])

    def moved(moves: Iterable[Array]) -> list[Point]:
        return [tuple(np.clip(best + move, *np.transpose(ranges)).tolist()) for move in moves]

    best = origin = (0,) * len(ranges)
    axes = np.eye(len(ranges), dtype=int)
    (limits,) = figures([origin])
    strides = list(_STRIDES)
    for _ in range(_MOST_ROUNDS):
        moves = strides[0] * np.vstack([axes, -axes])
        points = moved(moves)
        effects = figures(points) - known[best]
        points += moved(_combined(moves, effects, known[best], limits))
        figures(points)
        if better := [point for point in points if _is_better(known[point], np.append(known[best][0], limits[1:]))]:
            best = min(better, key=lambda point: known[point][0])
        elif len(strides) > 1:
            del strides[0]
        else:
            break
    others = sorted((p for p in known if p != best and _is_better(known[p], limits)), key=lambda p: known[p][0])
    return list(dict.fromkeys([best, *others, origin])), len(known)


def _is_better(own: Array, other: Array) -> bool:
    return bool(own[0] < other[0] - _LEAST_GAIN * abs(other[0]) and (own[1:] <= other[1:] + _ROUNDING).all())


def _combined(moves: Array, effects: Array, now: Array, limits: Array) -> Iterator[Array]:
    """Sums of single moves, of which `moves` holds first all upward and then all downward ones."""
    count = moves.shape[1]
    helps = (effects[:, 0] < -_LEAST_GAIN * abs(now[0])) | (effects[:, 1:] < -_ROUNDING).any(axis=1)
    options = [[[], *([row] for row in (i, i + count) if helps[row])] for i in range(count)]
    sums = [rows for choice in itertools.product(*options) if len(rows := list(itertools.chain(*choice))) > 1]
    expected = [(now + effects[rows].sum(axis=0), rows) for rows in sums]
    hopeful = [(each[0], rows) for each, rows in expected if _is_better(each, np.append(now[0], limits[1:]))]
    for _, rows in sorted(hopeful)[:_COMBINATIONS]:
        yield moves[rows].sum(axis=0)


def _range(setting: Adjustment) -> tuple[int, int]:
    """In steps. It reaches to the site's own value, wherever that lies."""
    low, high = (round((end - setting.value) / setting.step, 6) for end in (setting.low, setting.high))
    return min(math.ceil(low), 0), max(math.floor(high), 0)


def _settings(offered: Sequence[Adjustment], point: Point) -> dict[str, float]:
    steps_of = zip(offered, point, strict=True)
    return {each.key: round(float(each.value + steps * each.step), 6) for each, steps in steps_of if steps}


def _evaluator(case: Case, offered: Sequence[Adjustment], runner: Runner) -> Evaluate:
    def evaluate(points: Sequence[Point]) -> Array:
        cases = {}
        for point in points:
            try:
                cases[str(point)] = replace(case, site=with_settings(case.site, _settings(offered, point)))
            except InputError:  # settings that do not go together
                continue
        results = runner.run(cases)
        rows = np.full((len(points), 1 + len(COMFORT_TOTALS)), np.nan)
        for row, point in zip(rows, points, strict=True):
            if isinstance(result := results.get(str(point)), Failure):  # to skip it would weaken the baseline
                raise result.error()
            if isinstance(result, Outcome):
                row[:] = _figures(result.totals)
        return rows

    return evaluate


def _figures(totals: Totals) -> list[float]:
    return [totals[key] or 0.0 for key in ("cost", *COMFORT_TOTALS)]
