from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from twin.cli import options as o


def command(
    site: o.SiteArgument,
    logs: Annotated[list[str], Argument(metavar="LOG...", help="Files, an InfluxDB address or a run's folder")],
    until: Annotated[str | None, Option(metavar="DATE", help="Hold back the data from this day on, as a test")] = None,
    write: Annotated[Path | None, Option(metavar="FILE", help="Where to write the fitted site")] = None,
    overrides: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Fit the site to a log, and write the fitted site."""
    from bus.errors import InputError
    from twin.calibration.calibrate import calibrate
    from twin.calibration.site_writer import write_site
    from twin.cli.output import print_json, print_table, remark
    from twin.site_file import parse_override

    if write and (write.is_dir() or write.resolve() in [Path(log).resolve() for log in logs]):
        raise InputError(
            f"--write {write}: this is a folder or one of the logs. Name a site file, such as fitted.toml."
        )
    result = calibrate(site, logs, until=until, overrides=overrides or ())
    if write:
        write_site(site, dict(map(parse_override, overrides or ())) | result.changes, write)
    for warning in result.warnings:
        remark(f"Warning: {warning}")
    if as_json:
        print_json(result.summary() | {"written": write and str(write)})
        return
    rows = [
        (key, found.prior, found.value, found.low, found.high, "" if found.determined else "not determined")
        for key, found in result.parameters.items()
    ]
    print_table(["", "Before", "Fitted", "Low", "High", ""], rows, f"{result.site.name}, with 90 % intervals")
    rmse_k = result.rmse_k
    parts = {"fitted": "Fitted part", "held_back": "Held back"}
    errors = [
        (label, rmse_k[f"{name}_before"], rmse_k[name]) for name, label in parts.items() if rmse_k[name] is not None
    ]
    if errors:
        print_table(["", "Before", "Fitted"], errors, "\nError of the free-running brine temperature (RMSE), K")
    print(f"\nWrote {write}." if write else "\nNothing was written; --write FILE keeps the fitted site.")
