from pathlib import Path
from typing import Annotated

from typer import Option

from twin.cli import options as o
from twin.cli.study import Workers, studying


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
    tune: Annotated[
        bool, Option("--tune", help="Also search the best fixed settings of the plant's own controls")
    ] = False,
    workers: Workers = None,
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
    """Simulate controllers side by side.

    --json gives each controller's totals as `results`, and its `alarms`; a `fallback` there means that the
    thermostats ran the plant. `yardstick` is economic with perfect forecasts. --log adds `model_check`. --tune adds
    `tuned`, with `settings` by site key, the keys that `changed`, `totals`, and `planned`: the cheapest other
    controller on those settings.
    """
    from components.controllers.registry import suitable_controllers
    from components.controllers.sources import parse_reference
    from twin.api import Options, Run, configured_site, scenario, simulate_scenario
    from twin.cli.finish import (
        describe,
        plain,
        print_report_table,
        print_site_warnings,
        print_totals,
        require_finished,
        write_files,
    )
    from twin.cli.output import print_json, progress, remark
    from twin.report.comparison import AS_IT_RAN, comparison_report
    from twin.report.house import check_table
    from twin.report.writer import REPORT_NAME, write_report
    from twin.running.folder import new_folder
    from twin.site.model import Site
    from twin.studies import tune as tuner
    from twin.studies.case import Length
    from twin.studies.compare import YARDSTICK_CONTROLLER, YARDSTICK_LABEL, compare

    def run_case(case: Site, label: str, case_folder: Path) -> Run:
        with progress(label) as show:
            options = Options(broker, influx=influx, bucket=bucket, progress=show)
            run = simulate_scenario(common._replace(site=case), case_folder, options=options)
        write_files(run)
        require_finished(run)
        return run

    def search() -> tuner.Tuning:
        remark("Searching the settings of the plant's own controls.")
        with studying(folder, workers, None, tell=lambda line: None) as runner:
            return tuner.tune(given, Length(start, days, years), logs or (), runner)

    given = configured_site(
        site, overrides or (), weather=weather or (), prices=prices or (), other_controllers=controllers or ()
    )
    common = scenario(given, logs or (), start, days, years)
    loaded = common.site
    print_site_warnings(loaded)
    names = [parse_reference(one)[0] for one in controllers or suitable_controllers(loaded, loaded.controller_sources)]
    folder = out or new_folder(loaded.name)
    yardstick = YARDSTICK_CONTROLLER in names if yardstick is None else yardstick
    comparison = compare(loaded, names, yardstick, folder, run_case, search if tune else None, common.log)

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
                **({"tuned": comparison.tuned.summary()} if comparison.tuned else {}),
                **({"model_check": comparison.model_check} if logs else {}),
                "folder": str(folder),
            }
        )
        return
    print(describe(first))
    if comparison.model_check:
        print_report_table(check_table(AS_IT_RAN, comparison.model_check))
        print()
    print_totals({label: run.totals for label, run in comparison.columns.items()}, loaded.tariff.currency)
    print(plain("\n".join(["", *report.findings, *(f"Note: {note}" for note in first.specification.log_notes)])))
    remark(f"The runs are in {folder}, with a {REPORT_NAME}")
