"""A simulation's totals as tables and bars: by day, month or year, or one controller beside another."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from bus.messages.declarations import Plotted, Totalled, declared
from bus.messages.feeds import Bill
from bus.messages.truth import Truth
from twin.report.chart import Bars, Chart, Colour
from twin.report.content import Cell, Table
from twin.report.wording import amount, listed
from twin.results.totals import total_key
from twin.site.model import Site

_HEADLINE = {
    "cost": "Cost, {currency}",
    "electricity_kwh": "Electricity, kWh",
    **{total_key(field, one): one.headline for field, one in declared(Truth, Totalled) if one.headline},
    "spf": "SPF",
    "seer": "SEER",
    "co2_kg": "CO₂, kg",
    "discomfort_kh": "Discomfort, K·h",
    "unmet_heat_kwh": "Unmet heat, kWh",
}
_ALWAYS_SHOWN = ("cost", "discomfort_kh", "unmet_heat_kwh")
_BY_PERIOD = (
    "cost", "electricity_kwh", "heat_pump_heat_kwh", "backup_heat_kwh", "cooling_kwh", "spf", "co2_kg", "brine_min_c",
)  # fmt: skip
_MWH_FROM_KWH = 20_000

_Bar = tuple[str, ArrayLike, Colour]


def headline_rows(cases: Mapping[str, Mapping[str, Any]], currency: str) -> list[tuple[Cell, ...]]:
    """One column for each case. Parts that the plant does not have are left out."""
    return [
        (label.format(currency=currency), *(_cell(key, totals.get(key)) for totals in cases.values()))
        for key, label in _HEADLINE.items()
        if key in _ALWAYS_SHOWN or any(totals.get(key) for totals in cases.values())
    ]


def _cell(key: str, value: float | None) -> Cell:
    return round(value) if key == "heat_pump_starts" and value is not None else value


def cold_caveat(own: Mapping[str, Any], cases: Collection[Mapping[str, Any]]) -> str:
    """To follow the naming of the cheapest case, which may be cheap because it leaves the building cold."""
    worse = []
    for key, what, unit, slack in (
        ("unmet_heat_kwh", "unmet heat", "kWh", 1 + 0.001 * max(case["heating_kwh"] for case in cases)),
        ("discomfort_kh", "discomfort", "K·h", 5),
    ):
        if own[key] > 1.5 * min(case[key] for case in cases) + slack:
            worse.append(f"{amount(own[key], unit)} of {what}")
    return f" But it had {listed(worse)}, which is more than others had." if worse else ""


def period_table(totals: pd.DataFrame, period: str, currency: str) -> Table:
    """`totals` has a row for each period, as the functions below expect it too."""
    keys = [key for key in _BY_PERIOD if totals[key].astype(float).fillna(0).any()]
    rows = [(str(name), *values) for name, *values in totals[keys].astype(float).itertuples()]
    headings = [period.capitalize(), *(_HEADLINE[key].format(currency=currency) for key in keys)]
    return Table(f"Figures by {period}", headings, rows, folded=len(rows) > 14)


def cost_chart(totals: pd.DataFrame, x_title: str, currency: str) -> Chart:
    bars = [Bars(bar.label, totals.index, totals[key], bar.colour) for key, bar in declared(Bill, Plotted)]
    return Chart("Cost by part", f"Cost, {currency}", x_title, bars)


def heat_chart(totals: pd.DataFrame, x_title: str, site: Site) -> Chart:
    parts: list[_Bar] = [
        ("Heat pump, ground", totals["heat_pump_heat_kwh"] - totals["air_source_heat_kwh"], "green"),
        (site.backup.title if site.backup else "Backup", totals["backup_heat_kwh"], "red"),
        *_declared_bars("heat", totals),
        *_declared_bars("cooling", -totals.filter(like="_kwh")),
    ]
    if totals["cooling_kwh"].any():
        return _energy_chart("Heat and cooling by source", "Cooling counts downwards.", totals, x_title, parts)
    return _energy_chart("Heat by source", "", totals, x_title, parts)


def electricity_chart(totals: pd.DataFrame, x_title: str, site: Site) -> Chart:
    backup_share = 1 / site.backup.efficiency if site.backup and site.backup.kind == "electric" else 0
    parts: list[_Bar] = [
        *_declared_bars("electricity", totals),
        ("Electric heater", totals["backup_heat_kwh"] * backup_share, "red"),
    ]
    return _energy_chart("Electricity by use", "", totals, x_title, parts)


def ground_chart(totals: pd.DataFrame, x_title: str) -> Chart:
    parts: list[_Bar] = [
        ("Into the ground", totals["ground_injected_kwh"], "orange"),
        ("Out of the ground", -totals["ground_extracted_kwh"], "blue"),
    ]
    return _energy_chart("The ground's balance", "Heat taken out counts downwards.", totals, x_title, parts)


def _declared_bars(chart: str, totals: pd.DataFrame) -> list[_Bar]:
    """The energies that `Truth` puts into this chart. Those that share a label share a bar."""
    keys = {field: total_key(field, one) for field, one in declared(Truth, Totalled) if one.statistic == "integral"}
    bars: dict[Plotted, list[str]] = {}
    for field, bar in declared(Truth, Plotted):
        if bar.chart == chart:
            bars.setdefault(bar, []).append(keys[field])
    return [(bar.label, totals[columns].sum(axis="columns"), bar.colour) for bar, columns in bars.items()]


def _energy_chart(title: str, note: str, totals: pd.DataFrame, x_title: str, parts: list[_Bar]) -> Chart:
    kwh = pd.DataFrame({name: values for name, values, _ in parts}).round(6)  # a difference may leave dust
    unit, scale = ("MWh", 1000) if kwh.abs().max().max() >= _MWH_FROM_KWH else ("kWh", 1)
    bars = [Bars(name, totals.index, kwh[name] / scale, colour) for name, _, colour in parts]
    return Chart(title, f"Energy, {unit}", x_title, bars, note)
