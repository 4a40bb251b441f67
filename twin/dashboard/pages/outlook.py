"""The long outlook of a run. It takes seconds, so the dashboard runs this module as a process, which prints it."""

import json
import os
import sys

from bus.errors import InputError
from components.controllers.registry import FALLBACK
from components.quantities import DAY_S
from twin.outlook.outlook import outlook
from twin.report.content import Page, Section, Table
from twin.report.outlook import balance, outlook_chart, trend, verdicts
from twin.results.run import Run
from twin.site.model import Site

YEARS = 30
OWN_YEAR_FROM_DAYS = 300  # a winter alone, repeated, would paint the ground far too cold


def outlook_page(run: Run) -> Page:
    site, title = _with_own_controllers(run.site), f"The next {YEARS} years"
    with run.database() as database:
        (kept_ticks,) = database.sql.execute("SELECT count(*) FROM series").fetchone()
    simulated = kept_ticks * site.step_s < OWN_YEAR_FROM_DAYS * DAY_S and site.heat_pump and site.building
    try:
        found = outlook(site, () if simulated else run.folder, years=YEARS)
    except InputError as error:
        return Page(findings=[f"There is no outlook for the next {YEARS} years. {error}"])
    basis = (
        "The run is too short, so a simulated year is repeated." if simulated else "The run's last year is repeated."
    )
    text = " ".join([verdicts(found)[0], trend(found), balance(found)])
    caveats = Table("Keep in mind", (), [(caveat,) for caveat in (basis, *found.warnings)], words=True)
    return Page(sections=[Section(title, [outlook_chart(found, site), caveats], text)])


def _with_own_controllers(site: Site) -> Site:
    """Looking at a folder must not run a file that the folder names."""
    controller = FALLBACK if site.controller in site.controller_sources else site.controller
    tables = {name: table for name, table in site.controllers.items() if name not in site.controller_sources}
    own = {"controller": controller, "shadow": (), "controllers": tables, "controller_sources": {}}
    changes = tuple(change for change in site.changes if change.controller not in site.controller_sources)
    return site.model_copy(update=own | {"changes": changes})


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(5)  # control comes first
    json.dump(outlook_page(Run(sys.argv[1])).to_json(), sys.stdout)
