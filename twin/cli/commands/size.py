from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from twin.cli import options as o


def command(
    site: o.SiteArgument,
    load: Annotated[
        Path | None,
        Argument(
            metavar="[LOAD]", help="A year of hourly ground load, in columns Heating and Cooling; else a simulation"
        ),
    ] = None,
    years: Annotated[int, Option(metavar="N", help="For how long the limits must hold, up to 100 years")] = 30,
    controller: o.Controller = None,
    weather: o.Weather = None,
    prices: o.Prices = None,
    overrides: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """The borehole length that keeps both brine limits.

    LOAD has 8,760 or 8,784 rows of heat out of the ground (Heating or Extraction) and into it (Cooling or
    Injection), in kW unless the heading has a unit. For any other table, describe it in [signals], such as
    ground_heat = { column = 1, unit = "W", scale = -1 }.

    --json gives `length_m` and `total_length_m`; `steady_length_m`, without the heat that a borehole stores; the
    `limit` that decides and its `limit_year`; and `outlet_min_c` and `outlet_max_c`.
    """
    from bus.errors import InputError
    from twin.api import configured_site
    from twin.cli.finish import plain
    from twin.cli.output import print_json, remark
    from twin.outlook.sizing import size
    from twin.report.outlook import sizing_findings

    if load and (controller or weather or prices):
        raise InputError("--controller, --weather and --prices shape a simulated load. Leave them out, or the load.")
    loaded = configured_site(site, overrides or (), controller, (), weather or (), prices or ())
    if not load:
        remark(f"Simulating a year of {loaded.name}, to size for its load.")
    result = size(loaded, load or (), years=years)
    for warning in result.warnings:
        remark(f"Warning: {warning}")
    if as_json:
        print_json(result.summary())
    else:
        print(plain("\n".join(sizing_findings(result))))
