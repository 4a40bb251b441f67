"""Writes `series.csv`, a row at a time, so that decades take no more memory than a day."""

import csv
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from components.recorder.database import RunDatabase, quoted
from twin.results.scores import FLUID_COLUMNS

CSV_NAME = "series.csv"
_ISO_TIME = "replace(strftime('%Y-%m-%dT%H:%M:%fZ', time, 'unixepoch'), '.000', '')"
_BESIDE_MEASUREMENTS = (
    "borefield.fluid_sigma_k", "borefield.outlet_predicted_c", "heat-pump.cop", "heat-pump.measured_cop",
    "tank.usable_kwh", "prices.spot_per_mwh", "prices.electricity_per_kwh",
)  # fmt: skip


def write_csv(folder: Path, database: RunDatabase) -> None:
    """The only words in it are controller names and setpoint choices, so a spreadsheet finds no formula."""
    kinds = database.columns()
    headings = _headings(kinds)
    # Rounding spares most of the time and size; the database keeps every bit.
    cells = [
        "NULL" if name not in kinds else quoted(name) if kinds[name] == "TEXT" else f"round({quoted(name)} * 1e6) / 1e6"
        for name in headings
    ]
    with (folder / CSV_NAME).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time", *headings.values()])
        writer.writerows(database.sql.execute(f"SELECT {_ISO_TIME}, {', '.join(cells)} FROM series ORDER BY tick"))


def spreadsheet_cell(cell: Any) -> Any:
    """Keeps text from being taken for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def iso_time(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, UTC).isoformat().replace("+00:00", "Z")


def _headings(columns: Iterable[str]) -> dict[str, str]:
    """By the database's name."""
    headings = {"command.controller": "controller"} if "command.controller" in columns else {}
    headings |= {name: name.partition(".")[2] for name in FLUID_COLUMNS}
    for name in columns:
        topic, _, field = name.partition(".")
        if topic == "measurements":
            headings[name] = field
        elif name in _BESIDE_MEASUREMENTS or (topic == "command" and field not in ("controller", "reason")):
            headings[name] = f"{topic}_{field}".replace("-", "_")
    return headings
