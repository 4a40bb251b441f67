"""A run's monthly performance by its own meters, as a table and as charts."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import pandas as pd

from twin.report.chart import Chart, Line
from twin.report.content import KeyFigure, Section, Table
from twin.report.totals import ground_chart
from twin.report.wording import energy, listed, number, percent
from twin.results.performance import WHOLE

Performance = Sequence[dict[str, Any]]  # a row for each month, and a last one for the whole run

SHOWN_MONTHS = 24
_FACTORS = {
    "spf_h1": "SPF H1", "spf_h2": "SPF H2", "spf_h3": "SPF H3", "spf_h4": "SPF H4", "spf_c1": "SPF C1",
    "spf_c2": "SPF C2",
}  # fmt: skip
_ENERGIES = {
    "heat_pump_heat_kwh": "Heat pump heat, kWh",
    "ground_extracted_kwh": "Out of the ground, kWh",
    "ground_injected_kwh": "Into the ground, kWh",
}
_BOUNDARIES = (
    "SPF is heat over electricity. H1 counts the heat pump alone, H2 adds the source's pumps and fans, H3 the backup, "
    "and H4 the building's pumps. C1 and C2 are the same in cooling."
)
_DERIVED = {"heat_pump_heat": "the heat pump's heat", "ground_heat": "the ground's heat"}


def performance_table(performance: Performance, derived: Collection[str], months: int = SHOWN_MONTHS) -> Table:
    """The last months and the whole run. A figure that the meters never allow is left out.

    `derived` names the signals that no meter measured.
    """
    shown = performance[-months - 1 :]
    headings = {key: text for key, text in (_FACTORS | _ENERGIES).items() if any(row[key] for row in shown)}
    rows = [(_name(row["month"]), *(row[key] for key in headings), percent(row["coverage"])) for row in shown]
    notes = [_BOUNDARIES] if headings.keys() & _FACTORS else []
    if unmetered := [what for signal, what in _DERIVED.items() if signal in derived]:
        notes.append(f"Derived from other readings, not metered: {listed(unmetered)}.")
    title = "Monthly performance" + (f", the last {months} months" if len(shown) < len(performance) else "")
    return Table(title, ["Month", *headings.values(), "Data coverage"], rows, " ".join(notes))


def performance_section(performance: Performance, with_ground: bool, derived: Collection[str] = ()) -> Section:
    months = pd.DataFrame(performance[:-1]).set_index("month").rename(index=_name).astype(float).tail(SHOWN_MONTHS)
    lines = [Line(name, months.index, months[key]) for key, name in _FACTORS.items()]
    charts = [Chart("Seasonal performance", "SPF, kWh/kWh", "Month", lines)] if len(months) > 1 else []
    if with_ground:
        charts.append(ground_chart(months, "Month"))
    return Section("Month by month, from the readings", [*charts, performance_table(performance, derived)])


def performance_findings(performance: Performance) -> Iterator[str]:
    whole = performance[-1]
    if whole["spf_h1"]:
        widest = f", and the whole plant {number(whole['spf_h4'])} (SPF H4)" if whole["spf_h4"] else ""
        yield f"The heat pump gave {number(whole['spf_h1'])} kWh of heat for each kWh of electricity (SPF H1){widest}."
    if whole["ground_coverage"]:
        yield (
            f"{energy(whole['ground_extracted_kwh'])} left the ground, and {energy(whole['ground_injected_kwh'])} "
            f"entered it. That heat is known for {percent(whole['ground_coverage'])} of the time."
        )


def performance_figures(performance: Performance) -> list[KeyFigure]:
    spf = performance[-1]["spf_h1"]
    return [KeyFigure("SPF H1", number(spf), "Heat over electricity")] if spf else []


def _name(month: str) -> str:
    return "Whole run" if month == WHOLE else f"{pd.Timestamp(month):%b %Y}"
