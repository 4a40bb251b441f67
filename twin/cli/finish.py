"""What `simulate`, `replay` and `demo` do when their run has ended: write its files, and say how it went."""

from collections.abc import Mapping
from typing import Any

from bus.errors import RunError
from twin.cli.output import print_json, print_table, remark
from twin.results.export import write_csv
from twin.results.run import Run
from twin.running.specification import When

SHOWN_ALARMS = 20
_HEADLINE = {
    "cost": "Cost",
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
_ERRORS = {
    "one_step": "One tick ahead",
    "day_ahead": "A day ahead",
    "free_running": "Without correction",
    "persistence": "Same as yesterday",
}


def write_files(run: Run) -> None:
    with run.database() as database:
        write_csv(run.folder, database)


def require_finished(run: Run) -> None:
    if not run.finished:
        total = run.specification.period.ticks
        raise RunError(f"Stopped after {run.ticks} of {total} ticks. What was done is in {run.folder}.")


def finish(run: Run, as_json: bool, score_from: When | None = None) -> None:
    write_files(run)
    require_finished(run)
    summary = run.summary(score_from)
    if as_json:
        print_json(summary | {"folder": str(run.folder)})
        return
    print(describe(run))
    if run.mode == "simulated":
        print_totals({run.site.controller: run.totals}, run.site.tariff.currency)
    else:
        print_table(["Error of the brine prediction", "K"], [(_ERRORS[key], summary["rmse_k"][key]) for key in _ERRORS])
    for note in run.specification.log_notes:
        print(f"Note: {note}")
    for alarm in run.alarms[:SHOWN_ALARMS]:
        print(f"Alarm at {alarm['time']}, {alarm['kind']}: {alarm['message']}")
    if len(run.alarms) > SHOWN_ALARMS:
        print(f"{len(run.alarms) - SHOWN_ALARMS} more alarms are in the report, and in --json.")
    remark(f"The run is in {run.folder}")


def describe(run: Run) -> str:
    days = run.ticks * run.specification.period.step_s / 86400
    inputs = "".join(f"; {topic}: {origin}" for topic, origin in run.inputs.items())
    return f"{run.site.name}, {run.mode}, {days:.4g} days{inputs}"


def print_totals(columns: Mapping[str, Mapping[str, Any]], currency: str) -> None:
    """Parts that the plant does not have are left out."""
    always = ("cost", "discomfort_kh", "unmet_heat_kwh")
    rows = [
        (f"{label}, {currency}" if key == "cost" else label, *(totals[key] for totals in columns.values()))
        for key, label in _HEADLINE.items()
        if key in always or any(totals[key] for totals in columns.values())
    ]
    print_table(["", *columns], rows)
