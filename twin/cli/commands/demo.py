from typing import Annotated

from typer import Option

from twin.cli import dashboard_options as d
from twin.cli import options as o

SITE = "helsinki-house"
WINTER_DAYS = 120
SPEED = 1800.0  # two ticks a second, so that the winter lasts an hour and a half


def command(
    days: Annotated[float | None, Option(metavar="N", help="Run this many days at full speed, and exit")] = None,
    controller: o.Controller = None,
    speed: o.Speed = None,
    weather: o.Weather = None,
    prices: o.Prices = None,
    overrides: o.Set = None,
    out: o.Out = None,
    broker: o.Broker = "embedded",
    influx: o.Influx = None,
    bucket: o.Bucket = "geotwin",
    host: d.Host = d.LOOPBACK,
    port: d.Port = None,
    no_dashboard: d.NoDashboard = False,
    as_json: o.Json = False,
) -> None:
    """Run a simulated house as separate processes, with the dashboard and a controller in shadow to swap to."""
    from twin.api import Options, simulate
    from twin.cli.finish import finish, tell_folder, write_files
    from twin.cli.output import progress, remark
    from twin.running.folder import new_folder

    watched = days is None
    if watched:
        remark(f"Starting {SITE}, simulated. Ctrl-C ends it. From another terminal, try:")
        remark(f"  geotwin status {SITE}\n  geotwin swap {SITE} qualitative")
    with d.dashboard_companions(host, port, not no_dashboard) as companions, progress(f"Simulating {SITE}") as show:
        run = simulate(
            SITE,
            controller=controller,
            shadow=("conventional", "qualitative"),
            days=WINTER_DAYS if watched else days,
            weather=weather or (),
            prices=prices or (),
            overrides=overrides or (),
            out=out or new_folder(SITE),
            options=Options(broker, (), speed or (SPEED if watched else None), influx, bucket, show, companions),
        )
    if watched and not run.finished:  # Ctrl-C is how it usually ends
        write_files(run)
        tell_folder(run)
        return
    finish(run, as_json)
