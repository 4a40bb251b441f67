"""Our figures beside a paper's: as data, as tables and as Markdown."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

from twin.report.content import Table
from twin.report.wording import listed, number
from twin.results.totals import Totals
from twin.studies.case import Case, Failure, Outcome
from twin.studies.papers.paper import Figure, PaperTable
from twin.studies.papers.reproduce import Reproduction

LEGEND = (
    "The paper's figure stands in brackets after ours. In a fitted case, what the paper leaves out was chosen to "
    "match it. A predicted case follows from that, with nothing chosen for it."
)


def our_figure(done: Reproduction, case: str, figure: Figure) -> float | None:
    own = _measured(done, case, figure)
    if not figure.change:
        return own
    against = done.paper.cases[case].against
    base = _measured(done, against, figure) if against else None
    return 100 * (own / base - 1) if own is not None and base else None


def synthetic_series(done: Reproduction) -> list[str]:
    outcomes = [result for result in done.results.values() if isinstance(result, Outcome)]
    found = {topic for each in outcomes for topic, origin in each.inputs.items() if origin.startswith("synthetic")}
    return sorted(found, reverse=True)


def remarks(done: Reproduction) -> list[str]:
    """What the reader must know of these runs."""
    paper, synthetic = done.paper, synthetic_series(done)
    files = {file.name for case in done.cases.values() for file in (*case.site.weather.files, *case.site.prices.files)}
    lines = [f"Real data: {listed(sorted(files))}."] if files else []
    if synthetic:
        lines.append(f"Synthetic {listed(synthetic)}: the figures are no test of the paper's. Give --data for that.")
    lines.append(f"Shortened runs. {paper.quick.note}" if done.is_shortened and paper.quick else "Full runs.")
    lines += paper.notes
    alarmed: dict[str, list[str]] = {}
    for name, result in done.results.items():
        if isinstance(result, Failure):
            lines.append(f"Case {name} failed. {result.reason}")
        elif result.alarms:
            alarmed.setdefault(listed(result.alarms), []).append(name)
    for kinds, names in alarmed.items():
        lines.append(f"{'Cases' if names[1:] else 'Case'} {listed(names)} raised alarms: {kinds}.")
    return lines


def tables(done: Reproduction) -> list[Table]:
    return [table for layout in done.paper.tables if (table := _table(done, layout))]


def summary(done: Reproduction) -> dict[str, Any]:
    """What `--json` prints of a paper."""
    return {
        "credit": done.paper.credit,
        "synthetic": synthetic_series(done),
        "shortened": done.is_shortened,
        "notes": remarks(done),
        "figures": {name: figure.label for name, figure in done.paper.figures.items()},
        "cases": [_case_summary(done, name) for name in done.cases],
    }


def markdown(reproductions: Mapping[str, Reproduction]) -> str:
    blocks = [LEGEND]
    for done in reproductions.values():
        blocks += [f"## {done.paper.title}", done.paper.credit, "\n".join(f"- {line}" for line in remarks(done))]
        for table in tables(done):
            rule = ["---"] * 2 + ["--:"] * (len(table.headings) - 2)
            rows = "\n".join(f"| {' | '.join(map(str, row))} |" for row in (table.headings, rule, *table.rows))
            blocks += [f"**{table.title}**", rows]
    return "\n\n".join(blocks) + "\n"


def _case_summary(done: Reproduction, name: str) -> dict[str, Any]:
    case, result = done.paper.cases[name], done.results[name]
    return {
        "case": name,
        "label": case.label,
        "kind": _kind(done, name),
        "ours": {key: our_figure(done, name, figure) for key, figure in done.paper.figures.items()},
        "paper": case.published,
        "error": result.reason if isinstance(result, Failure) else None,
    }


def _kind(done: Reproduction, case: str) -> str:
    return "fitted" if done.paper.cases[case].fitted else "predicted"


def _table(done: Reproduction, layout: PaperTable) -> Table:
    paper = done.paper
    rows = [
        (f"{name}: {paper.cases[name].label}", _kind(done, name), *(_cell(done, name, key) for key in layout.figures))
        for name in layout.cases or paper.cases
        if name in done.cases
    ]
    return Table(layout.title, ["Case", "Kind", *(paper.figures[key].label for key in layout.figures)], rows)


def _cell(done: Reproduction, case: str, key: str) -> str:
    figure = done.paper.figures[key]
    ours, published = our_figure(done, case, figure), done.paper.cases[case].published.get(key)
    text = "failed" if isinstance(done.results[case], Failure) else _spelled(ours, figure, figure.decimals)
    if published is None:
        return text
    given_decimals = len(f"{published:g}".partition(".")[2])  # claim no more digits than the paper has
    return f"{text} ({_spelled(published, figure, max(given_decimals, min(figure.decimals, 1)))})"


def _spelled(value: float | None, figure: Figure, decimals: int) -> str:
    return ("+" if figure.change and value and round(value, decimals) > 0 else "") + number(value, decimals)


def _measured(done: Reproduction, name: str, figure: Figure) -> float | None:
    case, outcome = done.cases[name], done.results[name]
    if isinstance(outcome, Failure):
        return None
    if figure.value:
        setting: Any = reduce(getattr, figure.value.split("."), case.site)
        return float(setting)
    periods = _periods(case, outcome, figure)
    amount, whole = _sum(periods, figure.of), _sum(periods, figure.over) if figure.over else _divisor(case, figure)
    return figure.scale * amount / whole if amount is not None and whole else None


def _periods(case: Case, outcome: Outcome, figure: Figure) -> list[Totals]:
    """Those of which the figure is the sum. One that the run did not reach is empty."""
    if figure.spans:
        return [outcome.spans.get(span, {}) for span in figure.spans]
    if figure.year:
        return [outcome.years[figure.year - (figure.year > 0)] if figure.year <= len(outcome.years) else {}]
    return [outcome.totals | case.life_costs(outcome)]


def _sum(periods: list[Totals], keys: tuple[str, ...]) -> float | None:
    values = [totals[key] if totals else None for totals in periods for key in keys]
    return None if None in values else sum(value or 0 for value in values)


def _divisor(case: Case, figure: Figure) -> float | None:
    if figure.per == "m2":
        return case.site.building.floor_area_m2 if case.site.building else None
    return case.years if figure.per == "year" else 1
