"""The report of a replayed log, or of a live plant's record."""

from collections.abc import Iterator
from datetime import datetime

import pandas as pd

from components.borefield.fluids import brine_limits_c
from twin.report import ground
from twin.report.alarms import alarm_finding, events_section
from twin.report.bill import bill_table
from twin.report.chart import Chart
from twin.report.content import KeyFigure, Report, Section
from twin.report.inputs import period_of, run_inputs, run_labels, site_values
from twin.report.performance import Performance, performance_figures, performance_findings, performance_section
from twin.report.savings import savings_findings
from twin.report.thinning import clock_title, read_thinned, recorded_span
from twin.report.wording import amount, celsius, day, percent
from twin.results.run import Run
from twin.results.scores import fluid_errors_k, lacks_load

_POOR_FIT_K = 0.5
_HEAT = "borefield.heat_kw"


def replay_report(run: Run, performance: Performance, score_from: datetime | None) -> Report:
    site, ticks = run.site, run.series(ground.GROUND_COLUMNS)
    rmse_k = fluid_errors_k(ticks, score_from)
    scored = [f"Errors count from {day(score_from, site.timezone)}."] if score_from else []
    fit = [chart(ticks, site) for chart in (ground.prediction_chart, ground.residual_chart, ground.bias_chart)]
    return Report(
        title=site.name,
        subtitle=f"{'A replay' if run.mode == 'replayed' else 'The record'} of {period_of(run)}",
        labels=run_labels(run),
        findings=[
            *savings_findings(run),
            *_fit_findings(rmse_k, ticks),
            *_brine_findings(run),
            *performance_findings(performance),
            alarm_finding(run),
        ],
        figures=[*ground.error_figures(rmse_k), *_brine_figures(run), *performance_figures(performance)],
        sections=[
            Section("The twin's ground model", fit),
            _load(run),
            performance_section(performance, with_ground=True, derived=run.derived),
            Section("Cost", [bill_table(run)]),
            events_section(run),
        ],
        inputs=run_inputs(run),
        assumptions=[
            "Predictions use the temperatures known a tick or a day earlier, and the logged load.",
            *scored,
            *run.specification.log_notes,
        ],
        appendix=[site_values(site)],
    )


def _fit_findings(rmse_k: dict[str, float | None], ticks: pd.DataFrame) -> Iterator[str]:
    one_step_k, day_ahead_k, free_k, yesterday_k = (rmse_k[key] for key in ground.ERROR_NAMES)
    if lacks_load(ticks) and ticks[ground.MEASURED].count():
        yield "The heat that flowed to the ground is not known, so the twin could not be checked against the plant."
        return
    if one_step_k is None:
        why = "in the scored period" if ticks[ground.MEASURED].count() else "while the pump ran"
        yield f"There is no brine reading {why}, so the twin could not be checked against the plant."
        return
    text = f"The twin predicted the next brine reading with a typical error of {amount(one_step_k, 'K', 2)}"
    text += "." if day_ahead_k is None else f", and that a day ahead with {amount(day_ahead_k, 'K', 2)}."
    if yesterday_k is not None:
        text += f" Repeating the reading of the day before gives {amount(yesterday_k, 'K', 2)}."
    yield text
    if free_k is not None:
        advice = " “geotwin calibrate” fits the ground's values to the log." if free_k > _POOR_FIT_K else ""
        yield f"With no correction from the readings, the ground model is off by {amount(free_k, 'K', 2)}.{advice}"


def _brine_findings(run: Run) -> Iterator[str]:
    if (lowest_c := run.daily.lowest(ground.MEASURED)) is not None:
        low_c, high_c = brine_limits_c(run.site.borefield)
        outlet_c = run.daily.lowest("measurements.ground_outlet_c")
        yield (
            f"The mean brine was between {celsius(lowest_c)} and {celsius(run.daily.highest(ground.MEASURED))}. "
            f"The limits of {celsius(low_c)} and {celsius(high_c)} apply where it leaves the ground"
            + ("." if outlet_c is None else f", and there it read no less than {celsius(outlet_c)}.")
        )


def _brine_figures(run: Run) -> Iterator[KeyFigure]:
    if (lowest_c := run.daily.lowest(ground.MEASURED)) is not None:
        yield KeyFigure("Lowest brine", celsius(lowest_c), f"Highest {celsius(run.daily.highest(ground.MEASURED))}")


def _load(run: Run) -> Section:
    points = read_thinned(run, [_HEAT], *recorded_span(run))
    marks, note = points.marks(_HEAT, "Heat into the ground", "blue"), f"Extraction is negative. {points.note}"
    if derived := run.derived.get("ground_heat"):
        note = f"Derived from {derived['from']}, to about ±{percent(float(derived['uncertainty']))}. {note}"
    return Section("The load", [Chart("Ground heat", "Heat, kW", clock_title(run.site.timezone), marks, note)])
