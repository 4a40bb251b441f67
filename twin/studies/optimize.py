"""The design of least life-cycle cost that serves the building as well as the reference does."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from bus.errors import InputError
from twin.site.errors import validated
from twin.site.file import with_overrides
from twin.site.model import Site
from twin.site.optimize import OptimizeSettings, Variable
from twin.studies.case import Failure, Length
from twin.studies.runner import Runner, require_any
from twin.studies.search import WORST, Objective, Point, pattern_search, snapped, step_sizes, swarm
from twin.studies.variants import Values, Variant, run_variants

_SWITCH_RANGES_C = {"heating_switch_c": (0, 20), "cooling_switch_c": (8, 28)}
_WITHOUT_AIR = {"air_source.installed": False, "controller": "conventional"}


@dataclass(frozen=True)
class Optimum:
    site: Site
    variables: tuple[Variable, ...]
    best: Variant
    breaches: list[str]  # the limits that even the best design does not keep
    as_given: Variant
    ground_only: Variant  # the site as given, if it has no air source and names no other reference
    best_without_air: Variant | None  # tells what the air source saves, and what the sizes do
    tried: list[tuple[str, Variant, bool]]  # each with its stage, and whether it keeps the limits

    @property
    def designs(self) -> dict[str, Variant]:
        """Those to show side by side, by their headings."""
        designs = {"Best": self.best, "As given": self.as_given}
        if self.ground_only.values:
            designs["Ground only"] = self.ground_only
        return designs | ({"Best, without air": self.best_without_air} if self.best_without_air else {})

    @property
    def saving(self) -> float | None:
        """The share of ground only's life-cycle cost that the best design saves."""
        own, reference = (design.figures.get("life_cycle_cost") for design in (self.best, self.ground_only))
        return 1 - own / reference if own is not None and reference else None

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "site": self.site.name,
            "variables": [variable.model_dump() for variable in self.variables],
            "best": self.best.summary(),
            "feasible": not self.breaches,
            "breaches": self.breaches,
            "ground_only": self.ground_only.summary(),
            "saving": self.saving,
            "as_given": self.as_given.summary(),
            "best_without_air": self.best_without_air and self.best_without_air.summary(),
            "evaluations": len(self.tried),
            "failed": [design.summary() for _, design, _ in self.tried if design.error],
        }


def optimize(site: Site, length: Length, runner: Runner) -> Optimum:
    """`length` is that of a design's simulation; by default the site's `optimize.years`."""
    settings, variables = site.optimize, site.optimize.variables or tuple(default_variables(site))
    _check(site, variables)
    full = length if length.days is not None or length.years is not None else replace(length, years=settings.years)
    short = replace(full, years=min(full.years, settings.rough_years)) if full.years else full

    runner.tell("The references")
    fine = _Stage("full runs", site, variables, full, runner)
    rough = _Stage("rough runs", site, variables, short, runner)
    runner.tell(f"The swarm: {settings.generations} generations of {settings.particles}")
    start = swarm(variables, rough.scores, settings.particles, settings.generations, settings.seed)
    runner.tell("The pattern search")
    sizes = step_sizes(variables, settings.precision)
    near = pattern_search(variables, rough.scores, start, sizes, runner.width)
    runner.tell("The pattern search, on runs of the full length")
    best = fine.designs[pattern_search(variables, fine.scores, near, sizes[-1:], runner.width)]
    require_any([best.result])

    without_air = None
    if site.air_source:
        (without_air,) = run_variants(site, [{**best.values, **_WITHOUT_AIR}], full, runner)
    tried = [
        (stage.name, design, stage.score(design).violation == 0)
        for stage in (rough, fine)
        for design in stage.designs.values()
    ]
    breaches = [text for text, _ in fine.breaches(best)]
    return Optimum(site, variables, best, breaches, fine.as_given, fine.ground_only, without_air, tried)


def default_variables(site: Site) -> Iterator[Variable]:
    """From half to one and a half times what the site has."""
    field = site.borefield
    if field.layout and field.layout.count and field.count > 2:
        yield Variable(key="borefield.layout.count", low=field.count // 2, high=field.count * 3 // 2, step=1)
    else:
        yield Variable(
            key="borefield.length_m", low=round(field.length_m / 2), high=round(field.length_m * 1.5), step=1
        )
    if tank := site.tank:
        yield Variable(key="tank.volume_l", low=tank.volume_l / 2, high=tank.volume_l * 1.5, step=tank.volume_l / 4)
    if site.controller == "source-switch":
        for name, (low_c, high_c) in list(_SWITCH_RANGES_C.items())[: 2 if site.reversible else 1]:
            yield Variable(key=f"controllers.source-switch.{name}", low=low_c, high=high_c)


def parse_variable(text: str) -> dict[str, Any]:
    """An entry of `optimize.variables`, from `KEY=LOW:HIGH` or `KEY=LOW:HIGH:STEP`."""
    key, _, bounds = text.partition("=")
    numbers = bounds.split(":")
    if len(numbers) not in (2, 3):
        raise InputError(f"--vary {text}: write KEY=LOW:HIGH or KEY=LOW:HIGH:STEP, such as tank.volume_l=200:800:100.")
    given = dict(zip(("key", "low", "high", "step"), (key.strip(), *numbers), strict=False))
    return validated(Variable, given, f"--vary {text}").model_dump(exclude_unset=True)


def _check(site: Site, variables: Sequence[Variable]) -> None:
    """A wrong key or bound would otherwise show only as a swarm of failed cases."""
    if not site.heat_pump:
        raise InputError(f"{site.name}: it has no [heat_pump], so there is no running cost to weigh. Add the plant.")
    for variable in variables:
        inside = variable.low + (variable.step or (variable.high - variable.low) / 2**0.5)
        for wanted in (variable.low, variable.high, inside):
            try:
                with_overrides(site, _values([variable], snapped([variable], [wanted])))
            except InputError as error:
                fix = "Give it a step, such as 1." if wanted == inside else "Correct its key or its bounds."
                raise InputError(f"optimize.variables, {variable.key}: {error} {fix}") from None


def _values(variables: Sequence[Variable], point: Point) -> Values:
    return {variable.key: value for variable, value in zip(variables, point, strict=True)}


class _Stage:
    """Scores designs in runs of one length, against references of that same length."""

    def __init__(self, name: str, site: Site, variables: Sequence[Variable], length: Length, runner: Runner) -> None:
        self.name = name
        self.designs: dict[Point, Variant] = {}
        self._variables = variables
        self._settings: OptimizeSettings = site.optimize
        self._run = partial(run_variants, site, length=length, runner=runner)
        ground_only = (_WITHOUT_AIR if site.air_source else {}) | site.optimize.ground_only
        self.as_given, self.ground_only = self._run([{}, ground_only])
        for reference in (self.as_given, self.ground_only):
            if isinstance(reference.result, Failure):
                raise reference.result.error()

    def scores(self, points: list[Point]) -> list[Objective]:
        new = [point for point in dict.fromkeys(points) if point not in self.designs]
        self.designs.update(zip(new, self._run([_values(self._variables, point) for point in new]), strict=True))
        return [self.score(self.designs[point]) for point in points]

    def score(self, design: Variant) -> Objective:
        """The cost is rounded, or the search would spend its runs on the last few coins."""
        if (cost := design.figures.get("life_cycle_cost")) is None:
            return WORST
        unit = self._settings.tolerance * abs(self.ground_only.figures["life_cycle_cost"] or 1)
        return Objective(sum(size for _, size in self.breaches(design)), round(cost / unit))

    def breaches(self, design: Variant) -> Iterator[tuple[str, float]]:
        """Each in words, and its size on a scale where a kelvin of brine is 1.

        Without the limits on service, the cheapest plant would be one that leaves the building cold.
        """
        settings, references = self._settings, (self.as_given, self.ground_only)
        lowest_c, highest_c = design.figures["brine_min_c"], design.figures["brine_max_c"]
        if settings.brine_min_c is not None and lowest_c is not None and lowest_c < settings.brine_min_c:
            text = f"the brine falls to {lowest_c:.1f} °C, below {settings.brine_min_c:g} °C"
            yield text, settings.brine_min_c - lowest_c
        if settings.brine_max_c is not None and highest_c is not None and highest_c > settings.brine_max_c:
            text = f"the brine rises to {highest_c:.1f} °C, above {settings.brine_max_c:g} °C"
            yield text, highest_c - settings.brine_max_c
        if (excess := _unmet_share(design) - min(map(_unmet_share, references)) - settings.unmet_share) > 0:
            yield f"{_unmet_share(design):.1%} of the demand goes unmet", 100 * excess
        if (excess := _discomfort_kh(design) - min(map(_discomfort_kh, references)) - settings.discomfort_kh) > 0:
            yield f"the discomfort is {_discomfort_kh(design):,.0f} K·h a year", excess / 100


def _unmet_share(design: Variant) -> float:
    def kwh(*names: str) -> float:
        return sum(design.figures[f"{name}_kwh"] or 0 for name in names)

    unmet_kwh = kwh("unmet_heat", "unmet_cooling")
    return unmet_kwh and unmet_kwh / (unmet_kwh + kwh("heating", "hot_water", "cooling"))


def _discomfort_kh(design: Variant) -> float:
    assert design.case
    return (design.figures["discomfort_kh"] or 0) / design.case.years
