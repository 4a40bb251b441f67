"""What `simulate`, `replay` and `demo` do when their run has ended: write its files, and say how it went."""

import shlex
import textwrap
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from bus.errors import RunError
from twin.cli.output import print_json, print_table, remark
from twin.report.bill import bill_table
from twin.report.content import Table
from twin.report.ground import ERROR_NAMES
from twin.report.performance import performance_table
from twin.report.runs import run_report
from twin.report.savings import savings_findings
from twin.report.totals import headline_rows
from twin.report.wording import day_and_time, duration
from twin.report.writer import REPORT_NAME, write_report
from twin.results.export import write_csv
from twin.results.run import Run
from twin.site.advice import site_warnings
from twin.site.model import Site

SHOWN_ALARMS = 20
SHOWN_MONTHS = 12
_NOTE_COLUMNS = 100


def print_site_warnings(site: Site) -> None:
    for doubt in site_warnings(site):
        remark(f"Warning: {doubt}")


def write_files(run: Run, score_from: datetime | None = None) -> None:
    try:
        with run.database() as database:
            write_csv(run.folder, database)
    except OSError as error:
        raise RunError(
            f"{run.folder}: the run is recorded, but its files cannot be written ({error.strerror}). "
            "Make room, and use `geotwin export`."
        ) from None
    write_report(run_report(run, score_from), run.folder)


def require_finished(run: Run) -> None:
    if not run.finished:
        total = run.specification.period.ticks
        raise RunError(f"Stopped after {run.ticks} of {total} ticks. What was done is in {run.folder}.")


def finish(run: Run, as_json: bool, score_from: datetime | None = None) -> None:
    write_files(run, score_from)
    require_finished(run)
    if score_from and (end := run.specification.period.end) and score_from > end:
        remark(f"Nothing is scored: --score-from lies after the log, which ends on {end:%Y-%m-%d}.")
    summary = run.summary(score_from)
    if as_json:
        print_json(summary | {"folder": str(run.folder)})
        return
    print(describe(run))
    if run.mode == "simulated":
        print_totals({run.site.controller: run.totals}, run.site.tariff.currency)
    elif summary["rmse_k"]["one_step"] is None:
        print("The ground model could not be checked: it needs both the ground's heat and a brine temperature.")
    else:
        errors = [(name, summary["rmse_k"][key]) for key, name in ERROR_NAMES.items()]
        print_table(["Predicting the brine temperature", "Typical error (RMSE), K"], errors)
        print_report_table(bill_table(run))
    print_report_table(performance_table(run.performance, run.derived, SHOWN_MONTHS))
    print()
    for finding in savings_findings(run):
        print(plain(finding))
    for note in run.specification.log_notes:
        print(f"Note: {note}")
    for alarm in run.alarms[:SHOWN_ALARMS]:
        raised = day_and_time(datetime.fromisoformat(alarm["time"]), run.site.timezone)
        print(f"Alarm on {raised} ({alarm['kind']}): {alarm['message']}")
    if len(run.alarms) > SHOWN_ALARMS:
        print(f"{len(run.alarms) - SHOWN_ALARMS} more alarms are in the report, and in --json.")
    tell_folder(run)


def tell_folder(run: Run) -> None:
    remark(
        f"The run is in {run.folder}\nOpen its {REPORT_NAME}, or try: geotwin dashboard {shlex.quote(str(run.folder))}"
    )


def describe(run: Run) -> str:
    inputs = "".join(f"; {topic}: {origin}" for topic, origin in run.inputs.items())
    return f"{run.site.name}, {run.mode}, {plain(duration(run.ticks * run.specification.period.step_s))}{inputs}"


def print_report_table(table: Table) -> None:
    if table:
        rows = ([plain(cell) if isinstance(cell, str) else cell for cell in row] for row in table.rows)
        print_table(table.headings, rows, f"\n{table.title}")
        if table.note:
            print(textwrap.fill(plain(table.note), _NOTE_COLUMNS))


def plain(text: str) -> str:
    """A report's text for a terminal, from which numbers get copied and searched for."""
    return text.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")


def print_totals(columns: Mapping[str, Mapping[str, Any]], currency: str) -> None:
    print_table(["", *columns], headline_rows(columns, currency))
