from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from twin.cli import options as o


def command(
    site: o.SiteArgument,
    logs: Annotated[list[str], Argument(metavar="LOG...", help="Files, folders, zips, InfluxDB's URL or a run")],
    until: Annotated[str | None, Option(metavar="DATE", help="Hold back the data from this day on, as a test")] = None,
    write: Annotated[Path | None, Option(metavar="FILE", help="Where to write the fitted site")] = None,
    overrides: o.Set = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to write report.html")] = None,
    as_json: o.Json = False,
) -> None:
    """Fit the site to a log, and write the fitted site.

    --write keeps the site's comments, and adds the fitted values, any --set, and the borefield's intervals.

    --json gives `parameters`, each with `value`, `low`, `high`, `prior` and `determined`; `undetermined`; `rmse_k`;
    `house`; `warnings`; and for a thermal response test `line_source`.
    """
    from bus.errors import InputError
    from twin.calibration.calibrate import calibrate
    from twin.calibration.site_writer import write_site
    from twin.cli.finish import print_report_table
    from twin.cli.output import print_json, remark
    from twin.report.calibration import calibration_report, error_table, line_source_table, parameter_table
    from twin.report.house import house_tables
    from twin.report.writer import require_report_folder, write_report
    from twin.site.file import parse_override

    if write and (write.is_dir() or write.resolve() in [Path(log).resolve() for log in logs]):
        raise InputError(
            f"--write {write}: this is a folder or one of the logs. Name a site file, such as fitted.toml."
        )
    if out:
        require_report_folder(out)
    result = calibrate(site, logs, until=until, overrides=overrides or ())
    if write:
        write_site(site, dict(map(parse_override, overrides or ())) | result.changes, write)
    if out:
        remark(f"The report is {write_report(calibration_report(result, logs), out)}")
    for warning in result.warnings:
        remark(f"Warning: {warning}")
    if as_json:
        print_json(result.summary() | {"written": write and str(write)})
        return
    print(f"{result.site.name}, calibrated")
    print_report_table(parameter_table(result))
    for table in (line_source_table(result), error_table(result), *house_tables(result.house)):
        print_report_table(table)
    print(f"\nWrote {write}." if write else "\nNothing was written; --write FILE keeps the fitted site.")
