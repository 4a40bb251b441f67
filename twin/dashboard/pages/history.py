"""History: any range of the run."""

from datetime import UTC, datetime, timedelta

import pandas as pd

from bus.messages.declarations import Plotted, declared
from bus.messages.measurements import Measurements
from components.signals.catalogue import CATALOGUE
from twin.report.chart import Chart, Colour
from twin.report.content import Page, Section, Table
from twin.report.thinning import Thinned, clock_title, on_clock, read_thinned, recorded_span
from twin.report.wording import day_and_time, series_name
from twin.results.run import Run

MOST_EVENTS = 100
# Over more days than these, a compressor's single runs would only blacken the chart.
_SMOOTHED_FROM, _SMOOTHED_SPAN_S = timedelta(days=3), 3 * 3600

_Lines = dict[str, tuple[str, Colour]]
_Y_TITLES = {"temperature": "Temperature, °C", "power": "Power, kW", "mass_flow": "Flow, kg/s"}
_ESTIMATES: dict[tuple[str, str], _Lines] = {
    ("Heat into the ground", "Heat, kW"): {"borefield.heat_kw": ("Extraction is negative", "blue")},
    ("Price of electricity", "Price, {currency}/kWh"): {"prices.electricity_per_kwh": ("With fees and tax", "blue")},
}
_FIRST = (
    "Brine",
    "Heat into the ground",
    "Heat made",
    "Delivered to the building",
    "Electricity",
    "Price of electricity",
)
_EVENT_NAMES = {"alarm": "Alarm on", "cleared": "Alarm cleared on", "swap": "Swap to"}


def history_page(run: Run, start: datetime, end: datetime, column: str | None) -> Page:
    """`column` names one more series, which is shown first."""
    groups = _groups(run)
    if column:
        label, unit = series_name(column, "{currency}")
        groups = {(column, f"{label}, {unit or 'no unit'}"): {column: (label, "blue")}, **groups}
    first, last = recorded_span(run)
    span_s = _SMOOTHED_SPAN_S if min(end, last) - max(start, first) > _SMOOTHED_FROM else 0
    points = read_thinned(run, [name for lines in groups.values() for name in lines], start, end, span_s)
    span = on_clock(pd.DatetimeIndex([start, end]), run.site.timezone)
    charts = [
        Chart(
            title,
            y_title.replace("{currency}", run.site.tariff.currency),
            clock_title(run.site.timezone),
            [
                mark
                for name, line in lines.items()
                if _is_shown(points, name, lines)
                for mark in points.marks(name, *line)
            ],
            wide=title == column,
            x_range=span,
        )
        for (title, y_title), lines in groups.items()
    ]
    findings = [] if any(charts) else ["Nothing was recorded in this range."]
    if column and any(charts) and not charts[0]:
        findings.append(f"{column} has no value in this range.")
    title = f"{day_and_time(start, run.site.timezone)} to {day_and_time(end, run.site.timezone)}"
    return Page(findings=findings, sections=[Section(title, [*charts, _events(run, start, end)], points.note)])


def _groups(run: Run) -> dict[tuple[str, str], _Lines]:
    """Each chart's lines, by its title and that of its y axis."""
    quantities = {kind.field: kind.quantity for kind in CATALOGUE.values()}
    groups: dict[tuple[str, str], _Lines] = {}
    derived = {CATALOGUE[name].field for name in run.derived}
    for field, line in declared(Measurements, Plotted):
        y_title = _Y_TITLES.get(quantities[field], line.chart)
        label = f"{line.label} (derived)" if field in derived else line.label
        groups.setdefault((line.chart, y_title), {})[f"{Measurements.topic}.{field}"] = label, line.colour
    groups |= _ESTIMATES
    if "ground_heat" in run.derived:
        groups["Heat into the ground", "Heat, kW"] = {"borefield.heat_kw": ("Derived; extraction is negative", "blue")}
    return {key: groups[key] for key in sorted(groups, key=lambda key: (*_FIRST, key[0]).index(key[0]))}


def _is_shown(points: Thinned, column: str, lines: _Lines) -> bool:
    """A part that stood still is left out, unless the whole chart would go with it."""
    moved = [name for name in lines if points.low[name].any() or points.high[name].any()]
    return column in moved or not moved


def _events(run: Run, start: datetime, end: datetime) -> Table:
    with run.database() as database:
        events = [event for event in database.events() if start.timestamp() <= event.time <= end.timestamp()]
    rows = [
        (
            day_and_time(datetime.fromtimestamp(event.time, UTC), run.site.timezone),
            f"{_EVENT_NAMES.get(event.type, event.type.capitalize())} {event.signal}",
            event.message,
        )
        for event in reversed(events[-MOST_EVENTS:])
    ]
    note = f"The newest {MOST_EVENTS} of {len(events):,}." if len(events) > MOST_EVENTS else ""
    return Table("Events", ("When", "What", "Detail"), rows, note, words=True)
