from typing import Annotated

from typer import Argument, Option

from twin.cli import dashboard_options as d
from twin.cli import options as o


def command(
    site: o.SiteArgument,
    logs: Annotated[list[str], Argument(metavar="LOG...", help="Files, folders, zips, InfluxDB's URL or a run")],
    score_from: Annotated[str | None, Option(metavar="DATE", help="Count errors from this day on")] = None,
    controller: o.Controller = None,
    shadow: o.Shadow = None,
    start: o.Start = None,
    days: o.Days = None,
    years: o.Years = None,
    weather: o.Weather = None,
    prices: o.Prices = None,
    overrides: o.Set = None,
    out: o.Out = None,
    broker: o.Broker = None,
    external: o.External = None,
    speed: o.Speed = None,
    influx: o.Influx = None,
    bucket: o.Bucket = "geotwin",
    host: d.Host = d.LOOPBACK,
    port: d.Port = None,
    no_dashboard: d.NoDashboard = False,
    as_json: o.Json = False,
) -> None:
    """Run the twin over recorded data. With --speed, serve the dashboard."""
    from twin.api import Options, load_site, replay
    from twin.cli.finish import finish
    from twin.cli.output import progress
    from twin.running.folder import new_folder
    from twin.running.specification import moment

    loaded = load_site(site, overrides or ())
    first_scored = moment(score_from, loaded.timezone) if score_from else None
    with (
        d.dashboard_companions(host, port, speed is not None and not no_dashboard) as companions,
        progress(f"Replaying {loaded.name}") as show,
    ):
        run = replay(
            loaded,
            logs,
            controller=controller,
            shadow=shadow or (),
            start=start,
            days=days,
            years=years,
            weather=weather or (),
            prices=prices or (),
            out=out or new_folder(loaded.name),
            options=Options(broker, external or (), speed, influx, bucket, show, companions),
        )
    finish(run, as_json, first_scored)
