"""History: any range of the run."""

from datetime import UTC, datetime

import pandas as pd

from twin.report.chart import Chart, Colour
from twin.report.content import Page, Section, Table
from twin.report.thinning import Thinned, clock_title, on_clock, read_thinned
from twin.report.wording import day_and_time, series_name
from twin.results.run import Run

MOST_EVENTS = 100

_Lines = dict[str, tuple[str, Colour]]
_GROUPS: dict[tuple[str, str], _Lines] = {
    ("Brine", "Temperature, °C"): {
        "measurements.ground_outlet_c": ("Leaving the ground", "orange"),
        "measurements.ground_inlet_c": ("Entering the ground", "blue"),
        "measurements.ground_fluid_c": ("Mean of inlet and outlet", "green"),
    },
    ("Heat into the ground", "Heat, kW"): {"borefield.heat_kw": ("Extraction is negative", "blue")},
    ("Heat made", "Heat, kW"): {
        "measurements.heat_pump_heat_kw": ("Heat pump", "green"),
        "measurements.backup_heat_kw": ("Backup", "red"),
        "measurements.solar_heat_kw": ("Solar", "yellow"),
        "measurements.injection_kw": ("Brine heater", "purple"),
    },
    ("Delivered to the building", "Power, kW"): {
        "measurements.heating_kw": ("Heating", "orange"),
        "measurements.hot_water_kw": ("Hot water", "purple"),
        "measurements.cooling_kw": ("Cooling", "blue"),
    },
    ("Electricity", "Power, kW"): {
        "measurements.electricity_kw": ("Whole plant", "blue"),
        "measurements.heat_pump_electricity_kw": ("Compressor", "orange"),
    },
    ("Price of electricity", "Price, {currency}/kWh"): {"prices.electricity_per_kwh": ("With fees and tax", "blue")},
    ("Tanks", "Temperature, °C"): {
        "measurements.tank_top_c": ("Top", "red"),
        "measurements.tank_middle_c": ("Middle", "grey"),
        "measurements.tank_bottom_c": ("Bottom", "blue"),
        "measurements.cold_tank_c": ("Cold tank", "sky"),
    },
    ("Indoors", "Temperature, °C"): {
        "measurements.room_c": ("Room", "blue"),
        "measurements.floor_c": ("Floor", "orange"),
    },
    ("Outdoors", "Temperature, °C"): {"measurements.outdoor_c": ("Air", "blue")},
    ("Brine flow", "Flow, kg/s"): {"measurements.ground_flow_kg_per_s": ("Whole field", "blue")},
}
_EVENT_NAMES = {"alarm": "Alarm", "cleared": "Cleared", "swap": "Swap to"}


def history_page(run: Run, start: datetime, end: datetime, column: str | None) -> Page:
    """`column` names one more series, which is shown first."""
    groups = dict(_GROUPS)
    if column:
        label, unit = series_name(column, "{currency}")
        groups = {(column, f"{label}, {unit or 'no unit'}"): {column: (label, "blue")}, **groups}
    points = read_thinned(run, [name for lines in groups.values() for name in lines], start, end)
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
