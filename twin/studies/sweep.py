"""Every combination of some site values and controllers."""

import csv
import io
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from bus.errors import InputError
from components.controllers.registry import find_controller
from twin.results.export import spreadsheet_cell
from twin.site.file import parse_override
from twin.site.model import Site
from twin.studies.case import Length
from twin.studies.runner import Runner, require_any
from twin.studies.variants import Values, Variant, label_of, run_variants, spelled

MOST_CASES = 10_000


def sweep(
    site: Site, varied: Mapping[str, Sequence[Any]], controllers: Sequence[str], length: Length, runner: Runner
) -> list[Variant]:
    """The last key changes fastest, and the controller faster still."""
    variants = run_variants(site, _combinations(site, varied, controllers), length, runner)
    require_any([variant.result for variant in variants])
    return variants


def parse_varied(texts: Sequence[str]) -> dict[str, list[Any]]:
    """From `KEY=A,B,C`. Each value is written as for --set, so it may be a list or a table."""
    varied: dict[str, list[Any]] = {}
    for text in texts:
        key, _, listed = (part.strip() for part in text.partition("="))
        values = _split(listed)
        if not (key and all(values)) or re.fullmatch(r"[\d.]+(:[\d.]+)+", listed):
            raise InputError(f"--vary {text}: write KEY=A,B,C, such as borefield.length_m=120,150,180.")
        if key in varied:
            raise InputError(f"--vary {key}: it is given twice. List all its values in one.")
        varied[key] = [parse_override(f"{key}={value}")[1] for value in values]
    return varied


def sweep_csv(variants: Sequence[Variant]) -> str:
    """A row for each case, with all its figures."""
    keys, figures = list(variants[0].values), next(list(each.figures) for each in variants if each.figures)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(spreadsheet_cell, [*keys, *figures, "error"]))
    for each in variants:
        values = [value if type(value) in (int, float) else spelled(value) for value in each.values.values()]
        writer.writerow(map(spreadsheet_cell, [*values, *map(each.figures.get, figures), each.error]))
    return text.getvalue()


def _combinations(site: Site, varied: Mapping[str, Sequence[Any]], controllers: Sequence[str]) -> list[Values]:
    if controllers and "controller" in varied:
        raise InputError("--vary controller and --controller both name the controllers. Use one of them.")
    axes = {**varied, **({"controller": controllers} if controllers else {})}
    if not axes:
        raise InputError("There is nothing to sweep. Give --vary KEY=A,B,C, or --controller more than once.")
    for name in axes.get("controller", ()):
        find_controller(str(name), site.controller_sources)
    if (count := math.prod(map(len, axes.values()))) > MOST_CASES:
        raise InputError(f"--vary: that makes {count:,} cases. Keep to {MOST_CASES:,}, or let `optimize` search.")
    combinations = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
    return list({label_of(values): values for values in combinations}.values())


def _split(text: str) -> list[str]:
    """At the commas outside brackets and quotes."""
    parts, depth = [""], 0
    for token in re.findall(r""""[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]
