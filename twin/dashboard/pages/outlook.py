"""The long outlook of a run. It takes seconds, so the dashboard runs this module as a process, which prints it."""

import json
import os
import sys

from bus.errors import InputError
from components.quantities import DAY_S
from twin.outlook.outlook import outlook
from twin.report.content import Page, Section
from twin.report.outlook import balance, outlook_chart, trend, verdicts
from twin.results.run import Run

YEARS = 30
OWN_YEAR_FROM_DAYS = 300  # a winter alone, repeated, would paint the ground far too cold


def outlook_page(run: Run) -> Page:
    site, title = run.site, f"The next {YEARS} years"
    with run.database() as database:
        (kept_ticks,) = database.sql.execute("SELECT count(*) FROM series").fetchone()
    simulated = kept_ticks * site.step_s < OWN_YEAR_FROM_DAYS * DAY_S and site.heat_pump and site.building
    try:
        found = outlook(site, () if simulated else run.folder, years=YEARS, overrides={"shadow": []})
    except InputError as error:
        return Page(findings=[f"There is no outlook for the next {YEARS} years. {error}"])
    basis = (
        "The run is too short, so a simulated year is repeated." if simulated else "The run's last year is repeated."
    )
    text = " ".join([verdicts(found)[0], trend(found), balance(found), basis, *found.warnings])
    return Page(sections=[Section(title, [outlook_chart(found, site)], text)])


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(5)  # control comes first
    json.dump(outlook_page(Run(sys.argv[1])).to_json(), sys.stdout)
