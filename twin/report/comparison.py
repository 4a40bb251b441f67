"""The report of controllers side by side."""

from collections.abc import Iterator

import pandas as pd

from bus.messages.feeds import COST_PARTS
from components.controllers.registry import FALLBACK
from twin.report.alarms import alarm_finding
from twin.report.chart import COLOURS, Bars, Chart, Line, Mark
from twin.report.content import KeyFigure, Report, Section, Table
from twin.report.ground import BRINE_AXIS, near_limits
from twin.report.house import check_finding, check_table
from twin.report.inputs import period_of, run_inputs, run_labels, simulation_assumptions, site_values
from twin.report.thinning import clock_title, read_thinned, recorded_span
from twin.report.totals import cold_caveat, cost_chart, headline_rows, heat_chart
from twin.report.wording import amount, celsius, counted, energy, listed, money, percent
from twin.results.run import Run
from twin.studies.compare import TUNED_LABEL, YARDSTICK_LABEL, Comparison, Tuned

AS_IT_RAN = "The plant as it ran, and its model under its own controls"
_SAME_COST = 0.001
_SPARED_SHARE = 0.02


def comparison_report(comparison: Comparison) -> Report:
    """The first controller is the baseline."""
    runs = comparison.columns
    baseline, first = next(iter(runs.items()))
    site, currency = first.site, first.site.tariff.currency
    cases = {name: run.totals for name, run in runs.items()}
    totals = pd.DataFrame.from_dict(cases, orient="index").astype(float)
    table = Table("Totals", ["", *runs], headline_rows(cases, currency))
    bars = totals.rename({YARDSTICK_LABEL: "perfect forecasts"})
    by_controller = [cost_chart(bars, "Controller", currency), heat_chart(bars, "Controller", site)]
    for key, title, unit in (("co2_kg", "CO₂", "kg"), ("discomfort_kh", "Discomfort", "K·h")):
        by_controller.append(Chart(title, f"{title}, {unit}", "Controller", [Bars(title, bars.index, bars[key])]))
    check = comparison.model_check
    return Report(
        title=site.name,
        subtitle=f"Controllers side by side, for {period_of(first)}",
        labels=run_labels(first),
        findings=[
            *([] if check is None else [check_finding(check)]),
            *_split(totals, comparison, currency),
            *_findings(totals, comparison, currency),
            *_ground_values(comparison),
            *_alarms(comparison),
        ],
        figures=[
            KeyFigure(str(name), money(cost, currency), _against(cost, totals["cost"][baseline], name == baseline))
            for name, cost in totals["cost"].items()
        ],
        sections=[
            Section("Can the model be trusted?", [check_table(AS_IT_RAN, check or {})]),
            Section("The best fixed settings", [_settings_table(comparison.tuned)] if comparison.tuned else []),
            Section("Money, comfort and CO₂", [*by_controller, table]),
            Section("Over time", [_savings_chart(runs), _brine_chart(runs)]),
        ],
        inputs=run_inputs(first),
        assumptions=[
            "Every controller met the same plant, weather, prices and load.",
            *simulation_assumptions(site),
            *first.specification.log_notes,
        ],
        appendix=[site_values(site)],
    )


def _against(cost: float, baseline_cost: float, is_baseline: bool = False) -> str:
    if is_baseline:
        return "The baseline"
    if abs(cost - baseline_cost) <= _SAME_COST * abs(baseline_cost):
        return "about the same"
    way = "less" if cost < baseline_cost else "more"
    return f"{percent(abs(cost / baseline_cost - 1))} {way}" if baseline_cost > 0 else way


def _findings(totals: pd.DataFrame, comparison: Comparison, currency: str) -> Iterator[str]:
    controllers = list(comparison.runs)
    baseline, costs = controllers[0], totals["cost"]
    cheapest = min(controllers, key=lambda name: costs[name])
    if len(controllers) == 1:
        yield f"The {baseline} controller cost {money(costs[baseline], currency)}. No other was compared with it."
    else:
        caveat = cold_caveat(comparison.runs[cheapest].totals, [run.totals for run in comparison.runs.values()])
        yield f"The {cheapest} controller was the cheapest, at {money(costs[cheapest], currency)}.{caveat}"
    for name in controllers[1:]:
        yield (
            f"Against {baseline}, {name} cost {_against(costs[name], costs[baseline])} "
            f"({money(abs(costs[name] - costs[baseline]), currency)}). {_side_effects(totals, name, baseline)}"
        )
    if YARDSTICK_LABEL in costs:
        yield (
            f"As a yardstick, {YARDSTICK_LABEL} cost {money(costs[YARDSTICK_LABEL], currency)}. "
            "It knew the future, which no real controller does."
        )


def _split(totals: pd.DataFrame, comparison: Comparison, currency: str) -> Iterator[str]:
    """What better settings save, and what a controller adds to them."""
    if (tuned := comparison.tuned) is None:
        return
    given, set_once = totals["cost"][FALLBACK], totals["cost"][TUNED_LABEL]
    changes = [
        f"{each.key} from {each.value:g} to {tuned.tuning.settings[each.key]:g}"
        for each in tuned.tuning.searched
        if each.key in tuned.tuning.settings
    ]
    if changes:
        yield (
            f"Set {counted(len(changes), 'value')} once, and the plant's own controls cost {_against(set_once, given)} "
            f"({money(given - set_once, currency)}), at no worse comfort: {listed(changes)}."
        )
    else:
        yield "The plant's own controls are well set: no other settings were cheaper at the same comfort."
    if tuned.planned:
        name = tuned.planned.site.controller
        cost = totals["cost"][label := f"{TUNED_LABEL} + {name}"]
        yield (
            f"What planning adds: on top of those settings, {name} cost {_against(cost, set_once)} "
            f"({money(abs(set_once - cost), currency)}). {_side_effects(totals, label, TUNED_LABEL)}"
        )


def _settings_table(tuned: Tuned) -> Table:
    tuning = tuned.tuning
    rows = [
        (f"{each.label}, {each.unit}", f"{each.value:g}", f"{tuning.settings.get(each.key, each.value):g}", each.key)
        for each in tuning.searched
    ]
    note = (
        f"The cheapest of {tuning.trials} trials with no worse comfort. They suit this period's weather: "
        "tune over a whole year before you set them."
    )
    return Table("The plant's own controls", ["", "As given", "Tuned", "Site key"], rows, note)


def _side_effects(totals: pd.DataFrame, name: str, baseline: str) -> str:
    """A saving that was bought with cold rooms or a colder ground must not pass unremarked."""
    own, base = (totals.T[each].to_dict() for each in (name, baseline))
    changes = []
    for key, what, least, spelled in (
        ("discomfort_kh", "discomfort", 0.5, lambda value: amount(value, "K·h")),
        ("unmet_heat_kwh", "unmet heat", 0.5, energy),
        ("co2_kg", "CO₂", 0.01 * base["co2_kg"], lambda value: amount(value, "kg")),
        ("brine_min_c", "the lowest brine", 0.3, celsius),
    ):
        if abs(own[key] - base[key]) > least:
            way = "rose" if own[key] > base[key] else "fell"
            changes.append(f"{what} {way} from {spelled(base[key])} to {spelled(own[key])}")
    return f"With it, {listed(changes)}." if changes else "Comfort, CO₂ and the brine were much the same."


def _ground_values(comparison: Comparison) -> Iterator[str]:
    """A controller that looks years ahead pays now for a warmer ground, which no bill of this run shows."""
    (baseline, first), *others = comparison.runs.items()
    for name, run in others:
        spared_kwh = _net_extraction_kwh(first) - _net_extraction_kwh(run)
        values = run.daily.frame("sum").get(column := f"proposal/{name}.ground_value_per_kwh")
        if values is not None and spared_kwh > _SPARED_SHARE * abs(_net_extraction_kwh(first)):
            per_kwh = values.sum() / run.daily.frame("count")[column].sum()
            yield (
                f"{name} left {energy(spared_kwh)} more in the ground than {baseline}. By its own estimate that saves "
                f"{money(spared_kwh * per_kwh, run.site.tariff.currency)} later, which its cost does not count."
            )


def _net_extraction_kwh(run: Run) -> float:
    return (run.totals["ground_extracted_kwh"] or 0.0) - (run.totals["ground_injected_kwh"] or 0.0)


def _alarms(comparison: Comparison) -> Iterator[str]:
    for name, run in comparison.runs.items():
        if fallback := next((alarm for alarm in run.alarms if alarm["kind"] == "fallback"), None):
            yield f"The figures of {name} are in part those of the thermostats. {fallback['message']}"
        elif run.alarms:
            yield f"Under {name}: {alarm_finding(run)}"


def _savings_chart(runs: dict[str, Run]) -> Chart:
    columns = [f"bill.{part}" for part in COST_PARTS]
    spent = {name: run.daily.frame("sum").filter(columns).sum(axis="columns").cumsum() for name, run in runs.items()}
    (baseline, first), *_ = runs.items()
    days = pd.DatetimeIndex(spent[baseline].index)
    midnights = days[:1].append(days + pd.Timedelta(days=1))  # a day's saving is known at its end
    lines = [
        Line(name, midnights, [0.0, *(spent[baseline] - costs)], COLOURS[position % len(COLOURS)])
        for position, (name, costs) in enumerate(spent.items())
        if name != baseline
    ]
    y_title = f"Saved so far, {first.site.tariff.currency}"
    return Chart(f"Saving against {baseline}", y_title, "Day", lines)


def _brine_chart(runs: dict[str, Run]) -> Chart:
    column, site = "truth.brine_min_c", next(iter(runs.values())).site
    points = {name: read_thinned(run, [column], *recorded_span(run)) for name, run in runs.items()}
    lowest_c = pd.concat([each.low[column] for each in points.values()])
    marks: list[Mark] = [Line(name, each.clock, each.low[column]) for name, each in points.items()]
    marks += near_limits(site, lowest_c.min(), lowest_c.max())
    return Chart("Lowest brine", BRINE_AXIS, clock_title(site.timezone), marks)
