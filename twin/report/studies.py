"""The studies' results in words, tables and charts, for the terminal and for report.html."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from components.borefield.fluids import brine_of
from twin.report.chart import Bars, Chart, Line
from twin.report.content import Cell, KeyFigure, Report, Section, Table
from twin.report.inputs import MODE_LABELS, plant_inputs, site_labels, site_values
from twin.report.papers import LEGEND, remarks, synthetic_series, tables
from twin.report.totals import cold_caveat
from twin.report.wording import celsius, counted, day, duration, listed, money, percent
from twin.site.file import controller_settings
from twin.site.model import Site
from twin.studies.optimize import Optimum
from twin.studies.papers.reproduce import Reproduction
from twin.studies.variants import Variant, label_of, spelled

_FIGURES = {
    "life_cycle_cost": "Life-cycle cost, {currency}",
    "investment": "Investment, {currency}",
    "cost": "Running cost, {currency}",
    "electricity_kwh": "Electricity, kWh",
    "backup_heat_kwh": "Backup heat, kWh",
    "air_source_heat_kwh": "Heat from air, kWh",
    "spf": "SPF",
    "seer": "SEER",
    "brine_min_c": "Lowest brine, °C",
    "brine_max_c": "Highest brine, °C",
    "discomfort_kh": "Discomfort, K·h",
    "unmet_heat_kwh": "Unmet heat, kWh",
    "unmet_cooling_kwh": "Unmet cooling, kWh",
}
_MOST_LINES = 8


def describe(site: Site, variants: Sequence[Variant]) -> str:
    period = next(each.case for each in variants if each.case).period
    span = f"{duration((period.ticks or 0) * period.step_s)} from {day(period.start, site.timezone)}"
    inputs = next(each.outcome for each in variants if each.outcome).inputs
    return f"Each case runs {span}" + "".join(f"; {topic}: {origin}" for topic, origin in inputs.items())


def sweep_table(site: Site, variants: Sequence[Variant]) -> Table:
    figures = _sweep_figures(site, variants)
    rows = [
        [*map(spelled, each.values.values()), *(each.figures.get(key) for key in figures)]
        for each in variants
        if each.outcome
    ]
    return Table("Cases", [*variants[0].values, *figures.values()], rows)


def troubles(variants: Sequence[Variant]) -> Iterator[str]:
    """An alarm may mean that the thermostats ran the plant, and not the controller."""
    for each in variants:
        if each.error:
            yield f"Failed: {each.label}. {each.error}"
        elif each.outcome and each.outcome.alarms:
            yield f"Alarms with {each.label}: {listed(each.outcome.alarms)}. “geotwin simulate” shows them in full."


def sweep_report(site: Site, variants: Sequence[Variant]) -> Report:
    done = [each for each in variants if each.outcome]
    cheapest = min(done, key=lambda each: each.figures["cost"] or 0)
    charts = [
        _sweep_chart(done, key, title)
        for key, title in _sweep_figures(site, done).items()
        if key in ("cost", "life_cycle_cost", "spf", "brine_min_c")
    ]
    return Report(
        title=site.name,
        subtitle=f"A sweep of {listed(list(variants[0].values))}, in {counted(len(variants), 'case')}",
        labels=site_labels(site),
        findings=[
            f"The least running cost, {money(cheapest.figures['cost'], site.tariff.currency)}, is that of "
            f"{cheapest.label}.{cold_caveat(cheapest.figures, [each.figures for each in done])}",
            *troubles(variants),
        ],
        sections=[Section("Results", [*charts, sweep_table(site, variants)])],
        inputs=plant_inputs(site),
        assumptions=[f"{describe(site, variants)}.", *([] if _is_under_a_year(done) else [_life_assumption(site)])],
        appendix=[site_values(site)],
    )


def design_table(optimum: Optimum) -> Table:
    designs = optimum.designs
    rows: list[Sequence[Cell]] = [
        [variable.key, *(_setting(design, variable.key) for design in designs.values())]
        for variable in optimum.variables
    ]
    for key, title in _figures(optimum.site, list(designs.values())).items():
        rows.append([title, *(design.figures.get(key) for design in designs.values())])
    return Table("Designs", ["", *designs], rows, "Running cost and energies are totals of the simulated time.")


def design_findings(optimum: Optimum) -> Iterator[str]:
    best, currency = optimum.best, optimum.site.tariff.currency
    cost = best.figures["life_cycle_cost"]
    if optimum.breaches:
        yield f"No design was found within the limits. In the nearest, {listed(optimum.breaches)}. Widen the bounds."
    if _is_under_a_year([best]):
        yield "Less than a year was simulated, and stands for all seasons. Do not build from this."
    against = "ground only" if optimum.ground_only.values else "the site as given"
    saving = optimum.saving or 0
    yield (
        f"The best design costs {money(cost, currency)} over {optimum.site.investment.years} years: "
        f"{percent(abs(saving))} {'less' if saving >= 0 else 'more'} than {against}."
    )
    if optimum.best_without_air and (plain := optimum.best_without_air.figures.get("life_cycle_cost")):
        yield f"The same design without its air source costs {money(plain, currency)}."
    yield _brine_finding(best)
    if edges := [each.key for each in optimum.variables if best.values[each.key] in (each.low, each.high)]:
        yield f"It lies on the bounds of {listed(edges)}, so a better one may lie beyond them."
    yield from troubles([best, *(design for _, design, _ in optimum.tried if design.error)])


def design_report(optimum: Optimum) -> Report:
    site, currency = optimum.site, optimum.site.tariff.currency
    designs = {name: design.figures for name, design in optimum.designs.items() if design.figures}
    investments = [figures["investment"] or 0 for figures in designs.values()]
    running = [(figures["life_cycle_cost"] or 0) - (figures["investment"] or 0) for figures in designs.values()]
    bars = [Bars("Investment", list(designs), investments), Bars("Running, at present value", list(designs), running)]
    return Report(
        title=site.name,
        subtitle=f"The design of least life-cycle cost, from {counted(len(optimum.tried), 'trial')}",
        labels=site_labels(site),
        findings=list(design_findings(optimum)),
        figures=[KeyFigure(name, money(figures["life_cycle_cost"], currency)) for name, figures in designs.items()],
        sections=[
            Section("Designs", [Chart("Life-cycle cost", f"Cost, {currency}", "Design", bars), design_table(optimum)]),
            Section(
                "The search",
                [_search_chart(optimum, variable.key) for variable in optimum.variables],
                "Rough runs are shorter, and so miss some of the ground's drift.",
            ),
        ],
        inputs=plant_inputs(site),
        assumptions=[f"{describe(site, [optimum.best])}.", _life_assumption(site)],
        appendix=[site_values(site)],
    )


def papers_report(reproductions: Mapping[str, Reproduction]) -> Report:
    each = reproductions.values()
    synthetic = sorted({topic for done in each for topic in synthetic_series(done)}, reverse=True)
    return Report(
        title="The papers, reproduced",
        subtitle=listed([done.paper.title for done in each]),
        labels=[
            MODE_LABELS["simulated"],
            *([f"Synthetic {listed(synthetic)}"] if synthetic else []),
            *(["Shortened runs"] if any(done.is_shortened for done in each) else []),
        ],
        findings=[LEGEND],
        sections=[
            Section(done.paper.title, tables(done), re.sub("`(.*?)`", r"“\1”", " ".join(remarks(done))))
            for done in each
        ],
        inputs={done.paper.title: done.paper.credit for done in each},
    )


def _brine_finding(design: Variant) -> str:
    assert design.case
    lowest_c, freezing_c = design.figures["brine_min_c"], brine_of(design.case.site.borefield).freezing_c
    text = f"Its brine falls to {celsius(lowest_c)} in the time that was simulated."
    if lowest_c is None or lowest_c > freezing_c:
        return text
    return f"{text} It would freeze at {celsius(freezing_c)}: add antifreeze, or search again with --brine-min."


def _figures(site: Site, variants: Sequence[Variant]) -> dict[str, str]:
    """Headings by key. What the plant does not have is left out."""
    return {
        key: title.format(currency=site.tariff.currency)
        for key, title in _FIGURES.items()
        if key == "cost" or any(each.figures.get(key) for each in variants)
    }


def _sweep_figures(site: Site, variants: Sequence[Variant]) -> dict[str, str]:
    left_out = ("life_cycle_cost", "investment") if _is_under_a_year(variants) else ()
    return {key: title for key, title in _figures(site, variants).items() if key not in left_out}


def _is_under_a_year(variants: Sequence[Variant]) -> bool:
    return any(each.case and each.case.years < 0.99 for each in variants)


def _life_assumption(site: Site) -> str:
    prices = site.investment
    return (
        f"The life-cycle cost is the investment and {prices.years} years at the run's mean running cost, with "
        f"{prices.inflation_percent:g} % inflation and discounted at {prices.discount_percent:g} %."
    )


def _sweep_chart(variants: Sequence[Variant], key: str, title: str) -> Chart:
    """Lines over the first varied value, if that is a number and the lines are few. Otherwise a bar for each case."""
    first, *others = variants[0].values
    groups: dict[str, list[Variant]] = {}
    for each in variants:
        groups.setdefault(label_of({name: each.values[name] for name in others}) if others else title, []).append(each)
    name = title.partition(",")[0]
    if len(groups) > _MOST_LINES or any(type(each.values[first]) not in (int, float) for each in variants):
        labels = [", ".join(map(spelled, each.values.values())) for each in variants]
        return Chart(name, title, ", ".join([first, *others]), [Bars(name, labels, _column(variants, key))])
    lines = []
    for label, group in groups.items():
        group.sort(key=lambda each: each.values[first])
        lines.append(Line(label, [each.values[first] for each in group], _column(group, key)))
    return Chart(name, title, first, lines)


def _search_chart(optimum: Optimum, key: str) -> Chart:
    groups: dict[str, list[Variant]] = {}
    for stage, design, keeps_limits in optimum.tried:
        groups.setdefault(stage.capitalize() if keeps_limits else "Beyond a limit", []).append(design)
    marks = [
        Line(name, [each.values[key] for each in group], _column(group, "life_cycle_cost"), style="points")
        for name, group in (groups | {"Best": [optimum.best]}).items()
    ]
    return Chart(key, f"Life-cycle cost, {optimum.site.tariff.currency}", key, marks)


def _column(variants: Sequence[Variant], key: str) -> list[Any]:
    return [each.figures.get(key) for each in variants]


def _setting(design: Variant, key: str) -> Cell:
    """The value that holds in this design, be it given or a default. A controller that does not run has none."""
    if design.case is None:
        return None
    site, path = design.case.site, key.split(".")
    if path[0] == "controllers" and path[1] != site.controller:
        return None
    value: Any = site
    if path[0] == "controllers":
        value, path = controller_settings(site, path[1]), path[2:]
    for name in path:
        value = getattr(value, name, None)
    value = design.values.get(key, value)
    if not isinstance(value, int | float):
        return None
    return int(value) if value == int(value) else value
