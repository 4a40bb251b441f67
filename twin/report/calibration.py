"""The report of a calibration."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import pandas as pd

from twin.calibration.result import Calibration
from twin.report.chart import Chart, Level, Line, Mark
from twin.report.content import KeyFigure, Report, Section, Table
from twin.report.ground import BRINE_AXIS
from twin.report.house import house_findings, house_tables
from twin.report.inputs import file_names, log_labels, plant_inputs, site_values
from twin.report.thinning import clock_title, thin
from twin.report.wording import amount, day, duration, number, percent

_HEADLINE = {
    "borefield.ground.conductivity_w_per_mk": ("Ground conductivity", "W/(m K)", 2),
    "borefield.resistance_mk_per_w": ("Borehole resistance", "m K/W", 3),
    "borefield.ground.temperature_c": ("Undisturbed ground", "°C", 1),
}
_COP_FACTOR = "heat_pump.heating.cop_factor"
_PARTS = {"fitted": "On the fitted data", "held_back": "On the data held back"}


def calibration_report(found: Calibration, logs: Sequence[str]) -> Report:
    site, ends = found.site, pd.DatetimeIndex(found.series.index)
    step_s = (ends[1] - ends[0]).total_seconds() if len(ends) > 1 else site.step_s
    period = f"{duration(len(ends) * step_s)} from {day(ends[0] - timedelta(seconds=step_s), site.timezone)}"
    held_back = [f"The data from {day(found.until, site.timezone)} on were held back."] if found.until else []
    return Report(
        title=site.name,
        subtitle=f"A calibration on {period}",
        labels=["Fitted to a log", *log_labels(logs)],
        findings=[*_findings(found), *house_findings(found.house), *found.warnings],
        figures=list(_figures(found)),
        sections=[
            Section("What was fitted", [parameter_table(found), error_table(found)]),
            Section("The line-source method", [line_source_table(found), *_convergence(found)]),
            Section("The house", house_tables(found.house)),
            Section("The model against the log", list(_charts(found, step_s))),
        ],
        inputs={"Log": file_names(logs), "Period": period, "Time zone": site.timezone} | plant_inputs(site),
        assumptions=[
            "The model runs free: it is driven by the measured load, and no reading corrects it.",
            "Gaps, rejected readings and standing fluid are left out.",
            "The intervals allow for correlated errors, but not for a wrong length, layout or heat meter.",
            *held_back,
        ],
        appendix=[site_values(site)],
    )


def parameter_table(found: Calibration) -> Table:
    rows = [
        (
            key,
            *(_digits(value) for value in (each.prior, each.value, each.low, each.high)),
            "yes" if each.determined else "no",
        )
        for key, each in found.parameters.items()
    ]
    note = "The keys are those of the site file. A value is not determined if the log says little about it."
    return Table("Values, with 90 % intervals", ("Key", "Before", "Fitted", "Low", "High", "Determined"), rows, note)


def error_table(found: Calibration) -> Table:
    rmse_k = found.rmse_k
    rows = [(name, rmse_k[f"{key}_before"], rmse_k[key]) for key, name in _PARTS.items() if rmse_k[key] is not None]
    return Table(
        "Error of the brine temperature, modelled from the load alone (RMSE)", ("", "Before, K", "Fitted, K"), rows
    )


def line_source_table(found: Calibration) -> Table:
    rows: list[tuple[str, str, str]] = []
    if line := found.line_source:
        hours = f"Heating, hours {line.from_hours:.1f} to {line.to_hours:.1f}"
        rows.append((hours, _digits(line.conductivity_w_per_mk), _digits(line.resistance_mk_per_w)))
        if line.recovery_conductivity_w_per_mk:
            rows.append(("Recovery", _digits(line.recovery_conductivity_w_per_mk), ""))
    return Table("By the line source, as test reports give it", ("", "Conductivity, W/(m K)", "Rb, m K/W"), rows)


def _convergence(found: Calibration) -> Iterator[Chart]:
    if line := found.line_source:
        hours, conductivities = zip(*line.convergence, strict=True)
        marks: list[Mark] = [
            Line("Line source", hours, conductivities, "blue"),
            Level("The model's fit", found.site.borefield.ground.conductivity_w_per_mk, "grey"),
        ]
        note = "Had the test ended at that hour. It should level off; a lasting rise points to flowing groundwater."
        yield Chart("Convergence of the conductivity", "Conductivity, W/(m K)", "Hours of heating", marks, note)


def _digits(value: float) -> str:
    """One more than elsewhere, so that a narrow interval shows."""
    return number(value, 0 if abs(value) >= 1000 else 2 if abs(value) >= 10 else 3 if abs(value) >= 1 else 4)


def _findings(found: Calibration) -> Iterator[str]:
    for key, (name, unit, decimals) in _HEADLINE.items():
        if (each := found.parameters.get(key)) and each.determined:
            value, low, high, prior = (number(x, decimals) for x in (each.value, each.low, each.high, each.prior))
            yield f"{name} is {value} {unit}, between {low} and {high} with 90 % confidence. Before, it was {prior}."
    if (factor := found.parameters.get(_COP_FACTOR)) and factor.determined:
        yield f"The heat pump's COP is {percent(factor.value)} of that of its curves."
    rmse_k = found.rmse_k
    for key, where in reversed(_PARTS.items()):
        if rmse_k[key] is not None:
            after, before = (amount(error_k, "K", 2) for error_k in (rmse_k[key], rmse_k[f"{key}_before"]))
            yield f"{where}, the model's typical error is {after}. With the earlier values it was {before}."


def _figures(found: Calibration) -> Iterator[KeyFigure]:
    for key, (name, unit, decimals) in _HEADLINE.items():
        if each := found.parameters.get(key):
            interval = f"{number(each.low, decimals)} to {number(each.high, decimals)}"
            yield KeyFigure(name, amount(each.value, unit, decimals), interval if each.determined else "Not determined")
    for key, name in _PARTS.items():
        if (error_k := found.rmse_k[key]) is not None:
            before = amount(found.rmse_k[f"{key}_before"], "K", 2)
            yield KeyFigure(f"Error {name.lower()}", amount(error_k, "K", 2), f"Before: {before}")


def _charts(found: Calibration, step_s: float) -> Iterator[Chart]:
    series, x_title = found.series, clock_title(found.site.timezone)
    errors_k = series["measured_c"] - series["fitted_c"]
    compared = series[["measured_c", "before_c", "fitted_c"]].where(series["measured_c"].notna(), axis="index")
    compared = compared.assign(
        before_k=series["measured_c"] - series["before_c"],
        fitted_k=errors_k.mask(series["held_back"]),
        held_back_k=errors_k.where(series["held_back"]),
        heat_kw=series["heat_kw"],
    )
    points = thin(compared, step_s, found.site.timezone)
    brine = [
        *points.marks("measured_c", "Measured", "ink"),
        Line("Before", points.clock, points.mean["before_c"], "orange"),
        Line("Fitted", points.clock, points.mean["fitted_c"], "blue", "dashed"),
    ]
    residuals = [
        *points.marks("before_k", "Before", "orange"),
        *points.marks("fitted_k", "Fitted", "blue"),
        *points.marks("held_back_k", "Fitted, on data held back", "green"),
    ]
    yield Chart("Measured and modelled brine", BRINE_AXIS, x_title, brine, points.note, wide=True)
    yield Chart("What the model missed", "Error, K", x_title, residuals, f"Measured minus modelled. {points.note}")
    load = points.marks("heat_kw", "Heat into the ground", "blue")
    yield Chart("The load", "Heat, kW", x_title, load, f"Extraction is negative. {points.note}")
