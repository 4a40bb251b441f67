from pathlib import Path
from typing import Annotated

from typer import Option

from twin.cli import options as o


def command(
    site: o.SiteArgument,
    controllers: Annotated[
        list[str] | None, Option("--controller", metavar="NAME", help="May be repeated; by default all that suit")
    ] = None,
    logs: Annotated[
        list[str] | None, Option("--log", metavar="LOG", help="Drive the plant with this log's weather and load")
    ] = None,
    yardstick: Annotated[
        bool | None, Option(help="Also run economic with perfect forecasts; by default, if economic is compared")
    ] = None,
    start: o.Start = None,
    days: o.Days = None,
    years: o.Years = None,
    weather: o.Weather = None,
    prices: o.Prices = None,
    overrides: o.Set = None,
    out: o.Out = None,
    broker: o.Broker = None,
    influx: o.Influx = None,
    bucket: o.Bucket = "geotwin",
    as_json: o.Json = False,
) -> None:
    """Simulate controllers side by side."""
    from components.controllers.registry import suitable_controllers
    from twin.api import Options, Run, configured_site, driven_by_log, simulate
    from twin.cli.finish import describe, plain, print_site_warnings, print_totals, require_finished, write_files
    from twin.cli.output import print_json, progress, remark
    from twin.report.comparison import comparison_report
    from twin.report.writer import REPORT_NAME, write_report
    from twin.running.folder import new_folder
    from twin.site.model import Site
    from twin.studies.compare import YARDSTICK_CONTROLLER, YARDSTICK_LABEL, compare

    def run_case(case: Site, label: str, case_folder: Path) -> Run:
        with progress(label) as show:
            options = Options(broker, influx=influx, bucket=bucket, progress=show)
            run = simulate(case, start=start, days=days, years=years, logs=logs or (), out=case_folder, options=options)
        write_files(run)
        require_finished(run)
        return run

    loaded = configured_site(site, overrides or (), weather=weather or (), prices=prices or ())
    loaded = driven_by_log(loaded) if logs else loaded
    print_site_warnings(loaded)
    names = controllers or suitable_controllers(loaded)
    folder = out or new_folder(loaded.name)
    comparison = compare(
        loaded, names, YARDSTICK_CONTROLLER in names if yardstick is None else yardstick, folder, run_case
    )

    write_report(report := comparison_report(comparison), folder)
    first = comparison.runs[names[0]]
    results = {name: run.totals for name, run in comparison.runs.items()}
    best = comparison.yardstick.totals if comparison.yardstick else None
    if as_json:
        labelled = {"label": YARDSTICK_LABEL, "totals": best} if best else None
        print_json(
            {
                "site": loaded.name,
                "inputs": first.inputs,
                "results": results,
                "alarms": {name: run.alarms for name, run in comparison.runs.items()},
                "yardstick": labelled,
                "folder": str(folder),
            }
        )
        return
    print(describe(first))
    print_totals(results | ({YARDSTICK_LABEL: best} if best else {}), loaded.tariff.currency)
    print(plain("\n".join(["", *report.findings, *(f"Note: {note}" for note in first.specification.log_notes)])))
    remark(f"The runs are in {folder}, with a {REPORT_NAME}")
