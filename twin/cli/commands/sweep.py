from typing import Annotated

from typer import Option

from twin.cli import options as o
from twin.cli import study


def command(
    site: o.SiteArgument,
    vary: Annotated[
        list[str] | None, Option(metavar="KEY=A,B,C", help="A site value and what to try for it; may be repeated")
    ] = None,
    controllers: Annotated[
        list[str] | None, Option("--controller", metavar="NAME", help="May be repeated; by default the site's")
    ] = None,
    start: o.Start = None,
    days: o.Days = None,
    years: o.Years = None,
    weather: o.Weather = None,
    prices: o.Prices = None,
    overrides: o.Set = None,
    workers: study.Workers = None,
    scheduler: study.Scheduler = None,
    out: study.Out = None,
    as_json: o.Json = False,
) -> None:
    """Simulate every combination of some site values and controllers.

    Each value is written as after --set, and there may be up to 10,000 cases. --json gives `results`, each with
    `values`, `controller`, `totals`, `years`, `investment`, `life_cycle_cost`, `inputs`, `alarms` and `error`. A
    failed case has null totals, and the exit status is 0 unless all fail.
    """
    from components.controllers.sources import parse_reference
    from twin.api import configured_site
    from twin.cli.output import print_json, print_table, remark
    from twin.report.studies import describe, sweep_report, sweep_table, troubles
    from twin.report.writer import write_report
    from twin.running.folder import RUNS
    from twin.studies.case import Length
    from twin.studies.sweep import parse_varied, sweep, sweep_csv

    loaded = configured_site(
        site, overrides or (), weather=weather or (), prices=prices or (), other_controllers=controllers or ()
    )
    names = [parse_reference(one)[0] for one in controllers or ()]
    varied = parse_varied(vary or ())
    folder = out or RUNS / f"{loaded.name}-sweep"
    with study.studying(folder, workers, scheduler) as runner:
        variants = sweep(loaded, varied, names, Length(start, days, years), runner)

    write_report(sweep_report(loaded, variants), folder)
    study.write_text(folder / "results.csv", sweep_csv(variants))
    if as_json:
        results = {
            "results": [each.summary() for each in variants],
            "failed": sum(not each.outcome for each in variants),
        }
        print_json({"site": loaded.name} | results | study.about_study(runner, folder))
        return
    table = sweep_table(loaded, variants)
    print_table(table.headings, table.rows, f"{loaded.name}. {describe(loaded, variants)}")
    for line in troubles(variants):
        print(line)
    remark(f"report.html and results.csv are in {folder}")
