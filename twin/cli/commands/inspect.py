from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from twin.cli import options as o

_FIGURES = ("unit", "mean", "min", "max", "missing")
_TOTALS = ("positive_kwh", "negative_kwh", "total_kwh_per_m2")


def command(
    file: Annotated[Path, Argument(metavar="FILE", help="A log, weather, prices or a saved reply; or a folder or zip")],
    timezone: Annotated[str | None, Option(metavar="NAME", help="The zone of stamps that name none")] = None,
    area: Annotated[str | None, Option(metavar="NAME", help="The price area, such as FI")] = None,
    unit: Annotated[str | None, Option(metavar="NAME", help="The unit of the prices or air temperatures")] = None,
    kind: Annotated[Literal["log", "weather", "prices"] | None, Option(help="What the file holds")] = None,
    overrides: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="A key of [log], [weather] or [prices]")
    ] = None,
    as_json: o.Json = False,
    site: Annotated[str | None, Option("--site", metavar="SITE", help="Read it as a run of this site does")] = None,
) -> None:
    """Show how a weather, price or log file is read.

    --json gives `kind`; `rows`, `start` and `end`; the usual `step_s` and the `gaps`; `series`, each with `unit`,
    `mean`, `min`, `max` and `missing`, and a power also with `positive_kwh` and `negative_kwh`; the detected
    `layout`; and `notes`. A log adds `proposal` and `words`, an EPW `station`, and prices `currency`, `area` and
    `includes_tax`.
    """
    from twin.cli.output import print_json
    from twin.inspection import inspect_file
    from twin.site.file import load_site, parse_override

    given = {key.rpartition(".")[2]: value for key, value in map(parse_override, overrides or ())}
    given |= {key: value for key, value in {"timezone": timezone, "area": area, "unit": unit}.items() if value}
    report = inspect_file(file, given, kind, load_site(site) if site else None)
    if as_json:
        print_json(report)
    else:
        _show(report)


def _show(report: dict[str, Any]) -> None:
    from twin.cli.output import print_table

    gaps = report["gaps"]
    about = {key: report.get(key) for key in ("kind", "rows", "start", "end", "step_s", "currency", "area")}
    if gaps["count"]:
        longest = "the longest from {start} to {end}".format(**gaps["longest"])
        about["gaps"] = f"{gaps['count']}, of {gaps['hours']:g} h in all; {longest}"
    about |= report.get("station", {})
    about |= {key: repr(value) if key in ("separator", "decimal") else value for key, value in report["layout"].items()}
    print_table(("", ""), [(key, str(value)) for key, value in about.items() if value is not None])
    series = report["series"]
    columns = [*_FIGURES, *(total for total in _TOTALS if any(total in figures for figures in series.values()))]
    print()
    print_table(("series", *columns), [(name, *map(figures.get, columns)) for name, figures in series.items()])
    if "words" in report:
        print()
        print_table(("series", "words"), [(name, ", ".join(said)) for name, said in report["words"].items()])
    if report["notes"]:
        print("", *(f"- {note}" for note in report["notes"]), sep="\n")
    if "proposal" in report:
        print("\n# For the site file. The names are guesses: check each one.\n" + report["proposal"])
