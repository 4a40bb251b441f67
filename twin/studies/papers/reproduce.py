"""Turns a paper's cases into simulations, and runs them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bus.errors import InputError
from twin.api import configured_site
from twin.site.file import with_overrides
from twin.studies.case import Case, Failure, Length
from twin.studies.papers.paper import Paper, Setup, SizingRule
from twin.studies.runner import Result, Runner, require_any


@dataclass(frozen=True)
class Reproduction:
    paper: Paper
    is_shortened: bool
    cases: dict[str, Case]  # by the paper's names for them
    results: dict[str, Result]


def reproduce(
    papers: Mapping[str, Paper],
    runner: Runner,
    data: Path | None = None,
    quick: bool = False,
    only: Sequence[str] = (),
) -> dict[str, Reproduction]:
    """All papers' cases run together, so that no worker idles between papers."""
    chosen = {
        title: {name: _case(paper, name, data, quick) for name in _with_baselines(paper, only)}
        for title, paper in papers.items()
    }
    unsized: dict[tuple[str, str], Failure] = {}
    for title, paper in papers.items():
        shares = {name: share for name in chosen[title] if (share := paper.cases[name].sized)}
        if not (paper.sizing and shares):
            continue
        size = least_size(paper.sizing, _case(paper, paper.sizing.case, data, quick), runner)
        for name, share in shares.items():
            if isinstance(size, Failure):
                unsized[title, name] = size
            else:
                chosen[title][name] = _with_value(chosen[title][name], paper.sizing.key, round(share * size))

    ready = {(title, name): case for title, cases in chosen.items() for name, case in cases.items()}
    ready = {names: case for names, case in ready.items() if names not in unsized}
    done = runner.run({f"{title}, case {name}": case for (title, name), case in ready.items()})
    require_any([*done.values(), *unsized.values()])
    results = dict(zip(ready, done.values(), strict=True)) | unsized
    return {
        title: Reproduction(
            paper, quick and paper.quick is not None, chosen[title], {n: results[title, n] for n in chosen[title]}
        )
        for title, paper in papers.items()
    }


def least_size(sizing: SizingRule, case: Case, runner: Runner) -> int | Failure:
    """Bisection, with a cut for each worker."""
    sizes = range(sizing.low, sizing.high + 1, sizing.step)
    too_small, enough = -1, len(sizes)  # positions in `sizes`
    while (gap := enough - too_small) > 1:
        parts = min(runner.width + 1, gap)
        cuts = [too_small + gap * part // parts for part in range(1, parts)]
        results = runner.run({f"{sizing.key}={sizes[cut]}": _with_value(case, sizing.key, sizes[cut]) for cut in cuts})
        for cut, result in zip(cuts, results.values(), strict=True):
            if isinstance(result, Failure):
                return result
            if not result.totals[sizing.total]:
                enough = cut
                break
            too_small = cut
    if not 0 < enough < len(sizes):
        return Failure(f"The least {sizing.key} without {sizing.total} is not from {sizing.low} to {sizing.high}.")
    return sizes[enough]


def _with_value(case: Case, key: str, value: int) -> Case:
    return replace(case, site=with_overrides(case.site, {key: value}))


def _with_baselines(paper: Paper, only: Sequence[str]) -> list[str]:
    if unknown := [name for name in only if name not in paper.cases]:
        raise InputError(f"--case {unknown[0]}: {paper.title} has no such case. It has: {', '.join(paper.cases)}.")
    wanted = {*only, *(paper.cases[name].against for name in only)}
    return [name for name in paper.cases if name in wanted or not only]


def _case(paper: Paper, name: str, data: Path | None, quick: bool) -> Case:
    layers: list[Setup] = [paper, paper.cases[name], *([paper.quick] if quick and paper.quick else [])]

    def last(field: str) -> Any:
        return next((value for layer in reversed(layers) if (value := getattr(layer, field))), None)

    weather, prices = (
        [_find(data, file) for file in last(feed) or ()] if data else [] for feed in ("weather", "prices")
    )
    values = {key: value for layer in layers for key, value in layer.set.items()}
    site = configured_site(last("site"), values, weather=weather, prices=prices)
    return Case(site, Length(last("start"), last("days"), None if last("days") else last("years")), paper.spans)


def _find(data: Path, name: str) -> Path:
    if not data.is_dir():
        raise InputError(f"--data {data}: there is no such folder. Name the one that holds the weather and prices.")
    found = [data / name, *data.glob(f"*/{name}"), *data.glob(f"*/*/{name}")]
    if path := next((path for path in found if path.is_file()), None):
        return path
    raise InputError(f"--data {data}: it holds no {name}. Put it there, or leave out --data for synthetic series.")
