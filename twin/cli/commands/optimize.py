from typing import Annotated

from typer import Option

from twin.cli import options as o
from twin.cli import study


def command(
    site: o.SiteArgument,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=LOW:HIGH[:STEP]", help="A variable, in place of the site's; may be repeated"),
    ] = None,
    brine_min: Annotated[float | None, Option(metavar="CELSIUS", help="The brine must stay above this")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Seeds the swarm")] = None,
    controller: o.Controller = None,
    start: o.Start = None,
    days: o.Days = None,
    years: Annotated[int | None, Option(metavar="N", help="Simulated for a design; by default 5")] = None,
    weather: o.Weather = None,
    prices: o.Prices = None,
    overrides: o.Set = None,
    workers: study.Workers = None,
    scheduler: study.Scheduler = None,
    out: study.Out = None,
    as_json: o.Json = False,
) -> None:
    """Search for the design of least life-cycle cost.

    --json gives the designs `best` and `as_given`; `ground_only`, the site without its air source, against which
    `saving` is counted; and `best_without_air`. If no design keeps the limits, the nearest is given, and `feasible`
    is false.
    """
    from twin.api import configured_site, load_site
    from twin.cli.output import print_json, print_table, remark
    from twin.report.studies import describe, design_findings, design_report, design_table
    from twin.report.writer import write_report
    from twin.running.folder import RUNS
    from twin.studies.case import Length
    from twin.studies.optimize import optimize, parse_variable
    from twin.studies.variants import spelled

    given = {"variables": [parse_variable(text) for text in vary or ()], "brine_min_c": brine_min, "seed": seed}
    loaded = load_site(
        configured_site(site, overrides or (), controller, (), weather or (), prices or ()),
        {f"optimize.{key}": value for key, value in given.items() if value not in (None, [])},
    )
    folder = out or RUNS / f"{loaded.name}-optimize"
    with study.studying(folder, workers, scheduler) as runner:
        optimum = optimize(loaded, Length(start, days, years), runner)

    write_report(design_report(optimum), folder)
    if as_json:
        print_json(optimum.summary() | study.about_study(runner, folder))
        return
    table = design_table(optimum)
    print_table(table.headings, table.rows, f"{loaded.name}. {describe(loaded, [optimum.best])}")
    print("", *design_findings(optimum), sep="\n")
    print("To simulate it:", *(f"--set {key}={spelled(value)}" for key, value in optimum.best.values.items()))
    remark(f"report.html is in {folder}")
