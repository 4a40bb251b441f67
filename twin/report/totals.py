"""A simulation's totals as tables and bars: by day, month or year, or one controller beside another."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from twin.report.chart import Bars, Chart, Colour
from twin.report.content import Cell, Table
from twin.report.inputs import BACKUP_NAMES
from twin.report.wording import amount, listed
from twin.site.model import Site

_HEADLINE = {
    "cost": "Cost, {currency}",
    "electricity_kwh": "Electricity, kWh",
    "heat_pump_heat_kwh": "Heat pump heat, kWh",
    "backup_heat_kwh": "Backup heat, kWh",
    "solar_heat_kwh": "Solar heat, kWh",
    "cooling_kwh": "Cooling, kWh",
    "injection_kwh": "Brine heater, kWh",
    "ground_extracted_kwh": "Out of the ground, kWh",
    "ground_injected_kwh": "Into the ground, kWh",
    "spf": "SPF",
    "seer": "SEER",
    "co2_kg": "CO₂, kg",
    "peak_electricity_kw": "Peak electricity, kW",
    "brine_min_c": "Lowest brine, °C",
    "brine_max_c": "Highest brine, °C",
    "discomfort_kh": "Discomfort, K h",
    "unmet_heat_kwh": "Unmet heat, kWh",
}
_ALWAYS_SHOWN = ("cost", "discomfort_kh", "unmet_heat_kwh")
_BY_PERIOD = (
    "cost", "electricity_kwh", "heat_pump_heat_kwh", "backup_heat_kwh", "cooling_kwh", "spf", "co2_kg", "brine_min_c",
)  # fmt: skip
_COST_PARTS: dict[str, tuple[str, Colour]] = {
    "cost_spot": ("Electricity", "blue"),
    "cost_margin": ("Seller's margin", "yellow"),
    "cost_distribution": ("Distribution", "sky"),
    "cost_tax": ("Tax", "grey"),
    "cost_electricity_peak": ("Electric peak fee", "green"),
    "cost_fixed": ("Fixed fees", "ink"),
    "cost_backup_energy": ("Backup energy", "orange"),
    "cost_backup_peak": ("Backup peak fee", "purple"),
}
_MWH_FROM_KWH = 20_000


def headline_rows(cases: Mapping[str, Mapping[str, Any]], currency: str) -> list[tuple[Cell, ...]]:
    """One column for each case. Parts that the plant does not have are left out."""
    return [
        (label.format(currency=currency), *(totals[key] for totals in cases.values()))
        for key, label in _HEADLINE.items()
        if key in _ALWAYS_SHOWN or any(totals[key] for totals in cases.values())
    ]


def cold_caveat(own: Mapping[str, Any], cases: Collection[Mapping[str, Any]]) -> str:
    """To follow the naming of the cheapest case, which may be cheap because it leaves the building cold."""
    worse = []
    for key, what, unit, slack in (
        ("unmet_heat_kwh", "unmet heat", "kWh", 1 + 0.001 * max(case["heating_kwh"] for case in cases)),
        ("discomfort_kh", "discomfort", "K h", 5),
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
    bars = [Bars(name, totals.index, totals[key], colour) for key, (name, colour) in _COST_PARTS.items()]
    return Chart("Cost by part", f"Cost, {currency}", x_title, bars)


def heat_chart(totals: pd.DataFrame, x_title: str, site: Site) -> Chart:
    parts: list[tuple[str, ArrayLike, Colour]] = [
        ("Heat pump, ground", totals["heat_pump_heat_kwh"] - totals["air_source_heat_kwh"], "green"),
        ("Heat pump, air", totals["air_source_heat_kwh"], "purple"),
        (BACKUP_NAMES[site.backup.kind] if site.backup else "Backup", totals["backup_heat_kwh"], "red"),
        ("Solar", totals["solar_heat_kwh"], "yellow"),
        ("Heat pump, cooling", -totals["heat_pump_cooling_kwh"], "blue"),
        ("Free cooling", -totals["free_cooling_kwh"], "sky"),
        ("Chiller", -totals["chiller_cooling_kwh"], "grey"),
    ]
    if totals["cooling_kwh"].any():
        return _energy_chart("Heat and cooling by source", "Cooling counts downwards.", totals, x_title, parts)
    return _energy_chart("Heat by source", "", totals, x_title, parts)


def electricity_chart(totals: pd.DataFrame, x_title: str, site: Site) -> Chart:
    backup_share = 1 / site.backup.efficiency if site.backup and site.backup.kind == "electric" else 0
    pumps = ["source_electricity_kwh", "distribution_electricity_kwh", "regeneration_electricity_kwh"]
    parts: list[tuple[str, ArrayLike, Colour]] = [
        ("Compressor, heating", totals["heat_pump_electricity_kwh"], "green"),
        ("Compressor, cooling", totals["heat_pump_cooling_electricity_kwh"], "blue"),
        ("Electric heater", totals["backup_heat_kwh"] * backup_share, "red"),
        ("Brine heater", totals["injection_kwh"], "purple"),
        ("Chiller", totals["chiller_electricity_kwh"], "grey"),
        ("Pumps and fans", totals[pumps].sum(axis="columns"), "orange"),
    ]
    return _energy_chart("Electricity by use", "", totals, x_title, parts)


def ground_chart(totals: pd.DataFrame, x_title: str) -> Chart:
    parts: list[tuple[str, ArrayLike, Colour]] = [
        ("Into the ground", totals["ground_injected_kwh"], "orange"),
        ("Out of the ground", -totals["ground_extracted_kwh"], "blue"),
    ]
    return _energy_chart("The ground's balance", "Heat taken out counts downwards.", totals, x_title, parts)


def _energy_chart(
    title: str, note: str, totals: pd.DataFrame, x_title: str, parts: list[tuple[str, ArrayLike, Colour]]
) -> Chart:
    kwh = pd.DataFrame({name: values for name, values, _ in parts}).round(6)  # a difference may leave dust
    unit, scale = ("MWh", 1000) if kwh.abs().max().max() >= _MWH_FROM_KWH else ("kWh", 1)
    bars = [Bars(name, totals.index, kwh[name] / scale, colour) for name, _, colour in parts]
    return Chart(title, f"Energy, {unit}", x_title, bars, note)
