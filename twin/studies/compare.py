"""Controllers side by side, on the same plant, weather and prices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from bus.errors import InputError
from components.controllers.registry import require_suitable
from twin.results.run import Run
from twin.site.file import with_overrides
from twin.site.model import Site

YARDSTICK_CONTROLLER = "economic"
YARDSTICK_LABEL = "economic with perfect forecasts"
_PERFECT_FEEDS = {"weather.forecast": "perfect", "prices.forecast": "perfect"}


@dataclass(frozen=True)
class Comparison:
    runs: dict[str, Run]  # by controller
    yardstick: Run | None  # what no real controller can know enough to reach


def compare(
    site: Site, controllers: Sequence[str], yardstick: bool, folder: Path, simulate: Callable[[Site, str, Path], Run]
) -> Comparison:
    """`simulate` runs one case, given its site, its label and its folder."""
    if not controllers:
        raise InputError(f"{site.name}: there is no controller to compare. Name some with --controller.")
    for name in (*controllers, *([YARDSTICK_CONTROLLER] if yardstick else [])):
        require_suitable(name, site)

    def alone(name: str) -> Site:
        return with_overrides(site, {"controller": name, "shadow": []})

    runs = {name: simulate(alone(name), name, folder / name) for name in dict.fromkeys(controllers)}
    if not yardstick:
        return Comparison(runs, None)
    perfect = with_overrides(alone(YARDSTICK_CONTROLLER), _PERFECT_FEEDS)
    return Comparison(runs, simulate(perfect, YARDSTICK_LABEL, folder / f"{YARDSTICK_CONTROLLER}.perfect"))
