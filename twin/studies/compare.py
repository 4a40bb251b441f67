"""Controllers side by side, on the same plant, weather and prices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bus.errors import InputError
from components.controllers.registry import FALLBACK, require_suitable
from components.replay.recording import Recording
from components.signals.catalogue import CATALOGUE
from twin.results.model_check import FIGURES, ModelCheck, model_check, while_charging
from twin.results.run import Run
from twin.site.file import with_overrides
from twin.site.model import Site
from twin.studies.tune import Tuning, with_settings

YARDSTICK_CONTROLLER = "economic"
YARDSTICK_LABEL = "economic with perfect forecasts"
TUNED_LABEL = "tuned"
_PERFECT_FEEDS = {"weather.forecast": "perfect", "prices.forecast": "perfect"}


Simulate = Callable[[Site, str, Path], Run]  # runs one case, given its site, its label and its folder


@dataclass(frozen=True)
class Tuned:
    """The plant with its own controls set at their best, and the best controller on top of that."""

    tuning: Tuning
    run: Run
    planned: Run | None  # none if no other controller was compared

    def summary(self) -> dict[str, Any]:
        """What `--json` prints of it."""
        planned = self.planned and {"controller": self.planned.site.controller, "totals": self.planned.totals}
        return {
            "settings": {each.key: each.value for each in self.tuning.searched} | self.tuning.settings,
            "changed": list(self.tuning.settings),
            "totals": self.run.totals,
            "planned": planned,
            "trials": self.tuning.trials,
        }


@dataclass(frozen=True)
class Comparison:
    runs: dict[str, Run]  # by controller
    yardstick: Run | None  # what no real controller can know enough to reach
    tuned: Tuned | None = None
    model_check: ModelCheck | None = None  # if a log drove the plant

    @property
    def columns(self) -> dict[str, Run]:
        """Every run, by its heading."""
        columns = dict(self.runs)
        if self.tuned:
            columns[TUNED_LABEL] = self.tuned.run
            if planned := self.tuned.planned:
                columns[f"{TUNED_LABEL} + {planned.site.controller}"] = planned
        return columns | ({YARDSTICK_LABEL: self.yardstick} if self.yardstick else {})


def compare(
    site: Site,
    controllers: Sequence[str],
    yardstick: bool,
    folder: Path,
    simulate: Simulate,
    tune: Callable[[], Tuning] | None = None,
    log: Recording | None = None,
) -> Comparison:
    """Run each controller on the site as given.

    With `tune`, which searches the plant's own settings, the plant under its own controls is among the runs too.
    With the `log` that drives the plant, the plant under its own controls is checked against that log.
    """
    if not controllers:
        raise InputError(f"{site.name}: there is no controller to compare. Name some with --controller.")
    for name in (*controllers, *([YARDSTICK_CONTROLLER] if yardstick else [])):
        require_suitable(name, site, site.controller_sources)
    tuning = tune and tune()
    names = [FALLBACK, *controllers] if tuning and FALLBACK not in controllers else controllers
    runs = {name: simulate(_alone(site, name), name, folder / name) for name in dict.fromkeys(names)}
    tuned = _tuned(site, tuning, runs, folder, simulate) if tuning else None
    check = None
    if log:
        check = _checked(runs.get(FALLBACK) or simulate(_alone(site, FALLBACK), FALLBACK, folder / FALLBACK), log)
    if not yardstick:
        return Comparison(runs, None, tuned, check)
    perfect = with_overrides(_alone(site, YARDSTICK_CONTROLLER), _PERFECT_FEEDS)
    best = simulate(perfect, YARDSTICK_LABEL, folder / f"{YARDSTICK_CONTROLLER}.perfect")
    return Comparison(runs, best, tuned, check)


def _checked(run: Run, log: Recording) -> ModelCheck:
    fields = [figure.field for figure in FIGURES.values()]
    modelled = run.series([f"measurements.{field}" for field in fields]).set_axis(fields, axis="columns")
    derived = [CATALOGUE[name].field for name in log.derived]
    return model_check(while_charging(log.ticks), modelled, log.period.step_s, derived)


def _tuned(site: Site, tuning: Tuning, runs: dict[str, Run], folder: Path, simulate: Simulate) -> Tuned:
    def run(name: str, label: str) -> Run:
        if not tuning.settings:
            return runs[name]
        return simulate(_alone(with_settings(site, tuning.settings), name), label, folder / f"{name}.{TUNED_LABEL}")

    best = min((name for name in runs if name != FALLBACK), key=lambda name: runs[name].totals["cost"] or 0, default="")
    return Tuned(tuning, run(FALLBACK, TUNED_LABEL), run(best, f"{TUNED_LABEL} + {best}") if best else None)


def _alone(site: Site, controller: str) -> Site:
    return with_overrides(site, {"controller": controller, "shadow": []})
