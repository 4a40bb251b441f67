"""The report of a simulation."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import pandas as pd

from components.borefield.fluids import brine_limits_c
from components.quantities import DAY_S, HOUR_S, YEAR_S
from twin.report import ground
from twin.report.alarms import alarm_finding, events_section
from twin.report.chart import Chart, Colour, Level, Line
from twin.report.content import KeyFigure, Report, Section, Table
from twin.report.inputs import period_of, run_inputs, run_labels, simulation_assumptions, site_values
from twin.report.performance import Performance, performance_section
from twin.report.savings import savings_findings
from twin.report.thinning import MOST_TICKS_READ, clock_title, read_thinned, recorded_span
from twin.report.totals import cost_chart, electricity_chart, ground_chart, headline_rows, heat_chart, period_table
from twin.report.wording import amount, celsius, duration, energy, listed, money, number, percent
from twin.results.run import Run
from twin.results.totals import totals_of

_BY_DAY_UP_TO_DAYS = 45
_ALL_MONTHS_UP_TO = 18
_CURVE_POINTS = 300
_LOADS: dict[str, tuple[str, Colour]] = {
    "truth.heating_kw": ("Space heating", "orange"),
    "truth.heat_pump_heat_kw": ("Heat pump", "green"),
    "truth.backup_heat_kw": ("Backup", "red"),
    "truth.cooling_kw": ("Cooling", "sky"),
}
_ELECTRICITY: dict[str, tuple[str, Colour]] = {"truth.electricity_kw": ("Whole plant", "blue")}


def simulation_report(run: Run, performance: Performance) -> Report:
    site = run.site
    return Report(
        title=site.name,
        subtitle=f"A simulation of {period_of(run)}",
        labels=run_labels(run),
        findings=[*_findings(run), *savings_findings(run)],
        figures=list(_figures(run)),
        sections=[
            _energy(run),
            _years(run),
            *_from_ticks(run),
            performance_section(performance, with_ground=False),
            events_section(run),
        ],
        inputs=run_inputs(run),
        assumptions=[*simulation_assumptions(site), *run.specification.log_notes],
        appendix=[Table("Totals", (), headline_rows({"": run.totals}, site.tariff.currency)), site_values(site)],
    )


def _known_totals(run: Run) -> dict[str, float]:
    return {key: value or 0.0 for key, value in run.totals.items()}


def _findings(run: Run) -> Iterator[str]:
    totals, site = _known_totals(run), run.site
    controllers = list(dict.fromkeys([site.controller, *run.events.query("type == 'swap'")["signal"]]))
    yield (
        f"In {duration(run.ticks * site.step_s)} under {listed(controllers)} control, the plant cost "
        f"{money(totals['cost'], site.tariff.currency)} to run and used {energy(totals['electricity_kwh'])} of "
        "electricity."
    )
    if totals["heat_pump_heat_kwh"]:
        yield _heat_finding(run)
    if run.totals["brine_min_c"] is not None:
        yield _brine_finding(run)
    if len(run.daily) >= 365 and abs(imbalance := totals["ground_imbalance"]) > 0.1:
        more, less, way = ("taken from", "put back", "cool") if imbalance > 0 else ("put into", "taken out", "warm")
        yield (
            f"Of the heat {more} the ground, {percent(1 - abs(imbalance))} was {less}, so the ground will {way} over "
            "the years. “geotwin outlook” tells how far."
        )
    yield _service_finding(run)
    yield alarm_finding(run)


def _heat_finding(run: Run) -> str:
    totals = _known_totals(run)
    made_kwh = totals["heat_pump_heat_kwh"] + totals["backup_heat_kwh"] + totals["solar_heat_kwh"]
    others = {"the sun": totals["solar_heat_kwh"], "the backup": totals["backup_heat_kwh"]}
    rest = [f"{percent(kwh / made_kwh)} came from {name}" for name, kwh in others.items() if kwh]
    return (
        f"The heat pump made {percent(totals['heat_pump_share'])} of the heat, {number(totals['spf'])} kWh for each "
        "kWh that its compressor used." + (f" {listed(rest)}." if rest else "")
    )


def _brine_finding(run: Run) -> str:
    totals = _known_totals(run)
    low_c, high_c = brine_limits_c(run.site.borefield)
    text = f"The brine stayed between {celsius(totals['brine_min_c'])} and {celsius(totals['brine_max_c'])}"
    if low_c <= totals["brine_min_c"] and totals["brine_max_c"] <= high_c:
        return f"{text}, within its limits of {celsius(low_c)} and {celsius(high_c)}."
    outlet = "measurements.ground_outlet_c"
    return (
        f"{text}, as the mean of inlet and outlet. The limits of {celsius(low_c)} and {celsius(high_c)} apply where it "
        f"leaves the ground, and there it read {celsius(run.daily.lowest(outlet))} to "
        f"{celsius(run.daily.highest(outlet))}."
    )


def _service_finding(run: Run) -> str:
    totals = _known_totals(run)
    unmet = [
        f"{energy(totals[key])} of {what}"
        for key, what in (("unmet_heat_kwh", "heat"), ("unmet_cooling_kwh", "cooling"))
        if totals[key] >= 0.05
    ]
    delivered_kwh = totals["heating_kwh"] + totals["hot_water_kwh"] + totals["cooling_kwh"]
    is_slight = totals["unmet_heat_kwh"] + totals["unmet_cooling_kwh"] < 0.001 * delivered_kwh
    shortfall = "All demand was met, but for" if is_slight else "The plant fell short of the demand by"
    demand = f"{shortfall} {listed(unmet)}." if unmet else "All demand was met."
    if not run.site.zone:
        return demand
    if totals["discomfort_kh"] < 0.05:
        return f"The rooms stayed within their comfort band. {demand}"
    return (
        f"The rooms were outside their comfort band by {amount(totals['discomfort_kh'], 'K·h')}, and by "
        f"{amount(run.daily.highest('truth.discomfort_k'), 'K', 1)} at the worst." + (f" {demand}" if unmet else "")
    )


def _figures(run: Run) -> Iterator[KeyFigure]:
    totals, site = _known_totals(run), run.site
    years = run.ticks * site.step_s / YEAR_S
    yearly = f"{money(totals['cost'] / years, site.tariff.currency)} a year" if years > 1.5 else "Energy and fees"
    yield KeyFigure("Cost", money(totals["cost"], site.tariff.currency), yearly)
    yield KeyFigure(
        "Electricity", energy(totals["electricity_kwh"]), f"Peak {amount(totals['peak_electricity_kw'], 'kW')}"
    )
    if totals["spf"]:
        yield KeyFigure("SPF", number(totals["spf"]), "Heat over electricity")
    yield KeyFigure("CO₂", amount(totals["co2_kg"], "kg"), "From bought energy")
    yield KeyFigure("Lowest brine", celsius(run.totals["brine_min_c"]), f"Highest {celsius(run.totals['brine_max_c'])}")


def _energy(run: Run) -> Section:
    site, daily, text = run.site, run.daily, ""
    if len(daily) <= _BY_DAY_UP_TO_DAYS:
        by_day = {f"{day.day} {day:%b}": daily.between(day, day + timedelta(days=1)) for day in daily.days.tolist()}
        period, totals = "day", pd.DataFrame([totals_of(days) for days in by_day.values()], list(by_day))
    else:
        period, totals = "month", run.months.rename(index=lambda month: f"{pd.Timestamp(month):%b %Y}")
        if daily.days[0].item().day != 1 or (daily.days[-1] + 1).item().day != 1:
            text = "The run begins or ends within a month, which then counts only in part."
        if len(totals) > _ALL_MONTHS_UP_TO:
            totals, text = totals.tail(12), f"The last twelve months. {text}"
    x_title, currency = period.capitalize(), site.tariff.currency
    charts = [heat_chart(totals, x_title, site), electricity_chart(totals, x_title, site)]
    charts += [cost_chart(totals, x_title, currency), ground_chart(totals, x_title)]
    return Section("Energy and cost", [*charts, period_table(totals, period, currency)], text)


def _years(run: Run) -> Section:
    currency, years = run.site.tariff.currency, run.years
    years.index = pd.RangeIndex(1, len(years) + 1)
    spf = Chart("Seasonal performance", "SPF, kWh/kWh", "Year", [Line("SPF", years.index, years["spf"], "green")])
    blocks: list[Chart | Table] = [cost_chart(years, "Year", currency), spf, period_table(years, "year", currency)]
    return Section("Year by year", blocks if len(years) > 1 else [])


def _from_ticks(run: Run) -> Iterator[Section]:
    site, (start, end) = run.site, recorded_span(run)
    whole = read_thinned(run, ["truth.brine_min_c", "truth.brine_max_c", "truth.room_c"], start, end)
    recent_s = min(366 * DAY_S, MOST_TICKS_READ * site.step_s)
    since = end - timedelta(seconds=recent_s) if (end - start).total_seconds() > recent_s else None
    ticks = run.series([*_LOADS, *_ELECTRICITY, *ground.GROUND_COLUMNS], since)
    last = f"the last {duration(len(ticks) * site.step_s)}" if len(ticks) < run.ticks else "the whole run"

    curves = [_duration_chart("Heat", _LOADS, ticks, run), _duration_chart("Electricity", _ELECTRICITY, ticks, run)]
    yield Section("Duration curves", curves, f"For how long each power was exceeded, in {last}.")
    brine = ground.brine_range_chart(whole, "truth.brine_min_c", "truth.brine_max_c", site)
    yield Section("The ground", [brine])
    fit = [ground.residual_chart(ticks, site), ground.bias_chart(ticks, site)]
    yield Section("The twin's ground model", fit, f"Against the simulated sensors, in {last}.")
    if site.zone:
        marks = [*whole.marks("truth.room_c", "Room", "blue"), Level("Comfort limit", site.zone.comfort.min_c)]
        yield Section("Comfort", [Chart("Room", "Temperature, °C", clock_title(site.timezone), marks, whole.note)])


def _duration_chart(title: str, loads: dict[str, tuple[str, Colour]], ticks: pd.DataFrame, run: Run) -> Chart:
    # Closer together at the high end, where the curve is steep.
    ranks = np.unique((np.linspace(0, 1, _CURVE_POINTS) ** 2 * max(len(ticks) - 1, 0)).astype(int))
    hours = ranks * run.site.step_s / HOUR_S
    lines = [
        Line(name, hours, np.sort(ticks[column].fillna(0))[::-1][ranks], colour)
        for column, (name, colour) in loads.items()
        if ticks[column].any()
    ]
    return Chart(title, "Power, kW", "Time exceeded, h", lines)
