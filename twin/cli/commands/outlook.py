from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from twin.cli import options as o

if TYPE_CHECKING:
    from twin.outlook.result import Limit


def command(
    site: o.SiteArgument,
    logs: Annotated[
        list[str] | None,
        Argument(metavar="[LOG...]", help="Files, an InfluxDB address or a run's folder; without any, a simulation"),
    ] = None,
    years: Annotated[int, Option(metavar="N", help="How far ahead, up to 100 years")] = 30,
    controller: o.Controller = None,
    weather: o.Weather = None,
    prices: o.Prices = None,
    overrides: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Brine temperature for decades ahead."""
    from bus.errors import InputError
    from twin.api import configured_site
    from twin.cli.output import print_json, print_table, remark
    from twin.outlook.outlook import outlook

    if logs and (controller or weather or prices):
        raise InputError("--controller, --weather and --prices shape a simulated load. Leave them out, or the logs.")
    loaded = configured_site(site, overrides or (), controller, (), weather or (), prices or ())
    result = outlook(loaded, logs or (), years=years)
    for warning in result.warnings:
        remark(f"Warning: {warning}")
    if as_json:
        print_json(result.summary())
        return
    rows = [
        (
            year.year,
            str(year.start),
            f"{year.brine_min_c:5.1f} ± {year.brine_min_high_c - year.brine_min_c:.1f}",
            f"{year.brine_max_c:5.1f} ± {year.brine_max_high_c - year.brine_max_c:.1f}",
            f"{year.outlet_min_c:5.1f} to {year.outlet_max_c:.1f}",
        )
        for year in result.years
    ]
    title = f"{result.site}, repeating the {result.load_from}'s year, in °C with 90 % bands"
    print_table(["Year", "From", "Lowest brine", "Highest brine", "Leaving the ground"], rows, title)
    balance = result.balance
    print(
        f"\nEach year {balance.ground_extracted_kwh:,.0f} kWh leave the ground and {balance.ground_injected_kwh:,.0f} "
        f"kWh enter it: an imbalance of {balance.imbalance_kwh:+,.0f} kWh."
    )
    print(_verdict(result.lower_limit, "lower", "extraction"))
    print(_verdict(result.upper_limit, "upper", "injection"))


def _verdict(limit: "Limit", which: str, load: str) -> str:
    subject = f"The {which} limit of {limit.limit_c:.1f} °C on the brine leaving the ground"
    if limit.first_year is None:
        doubt = f", though the band reaches it in year {limit.earliest_year}" if limit.earliest_year else ""
        return f"{subject} holds{doubt}."
    text = f"{subject} is crossed in year {limit.first_year}"
    if limit.earliest_year != limit.first_year:
        text += f", at worst in year {limit.earliest_year}"
    remedies = []
    if limit.less_load_fraction and limit.less_load_kwh:
        remedies.append(f"{limit.less_load_fraction:.1%} less {load} ({limit.less_load_kwh:,.0f} kWh a year)")
    if limit.regeneration_kwh:
        remedies.append(f"{limit.regeneration_kwh:,.0f} kWh of regeneration a year")
    return f"{text}. " + (
        f"It would hold with {' or with '.join(remedies)}." if remedies else "No change of load prevents it."
    )
