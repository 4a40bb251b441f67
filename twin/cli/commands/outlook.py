from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from twin.cli import options as o


def command(
    site: o.SiteArgument,
    logs: Annotated[
        list[str] | None,
        Argument(metavar="[LOG...]", help="Files, folders, zips, InfluxDB's URL or a run; without any, a simulation"),
    ] = None,
    years: Annotated[int, Option(metavar="N", help="How far ahead, up to 100 years")] = 30,
    design: Annotated[
        bool | None,
        Option(
            "--design/--history", help="Whether the load is itself year 1, or has been run; by default it is judged"
        ),
    ] = None,
    controller: o.Controller = None,
    weather: o.Weather = None,
    prices: o.Prices = None,
    overrides: o.Set = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to write report.html")] = None,
    as_json: o.Json = False,
) -> None:
    """Brine temperature for decades ahead.

    --json gives `years`, each with its extremes and their 90 % bands; the `check` against the log;
    `drift_k_per_year`; the yearly `balance`; and `lower_limit` and `upper_limit`. A limit has the `first_year` in
    which it is crossed, the `earliest_year` at the band's edge, and two remedies that would just keep it:
    `less_load_fraction` or `less_load_kwh`, an even cut of the load; and `regeneration_kwh`, yearly heat spread
    over the 120 days of least extraction. A remedy is null if no amount would do.
    """
    from bus.errors import InputError
    from twin.api import configured_site
    from twin.cli.finish import plain, print_report_table
    from twin.cli.output import print_json, remark
    from twin.outlook.outlook import outlook
    from twin.report.outlook import balance, check_table, outlook_report, verdicts, years_table
    from twin.report.writer import require_report_folder, write_report

    if logs and (controller or weather or prices):
        raise InputError("--controller, --weather and --prices shape a simulated load. Leave them out, or the logs.")
    if out:
        require_report_folder(out)
    loaded = configured_site(site, overrides or (), controller, (), weather or (), prices or ())
    if not logs:
        remark(f"Simulating a year of {loaded.name}, to repeat its load.")
    result = outlook(loaded, logs or (), years=years, design=design)
    if out:
        remark(f"The report is {write_report(outlook_report(result, loaded, logs or ()), out)}")
    for warning in result.warnings:
        remark(f"Warning: {warning}")
    if as_json:
        print_json(result.summary())
        return
    print(f"{result.site}, repeating the {result.load_from}'s year, with 90 % bands")
    print_report_table(check_table(result))
    print_report_table(years_table(result, every=5))
    print(plain("\n".join(["", balance(result), *verdicts(result)])))
