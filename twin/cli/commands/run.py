from pathlib import Path
from typing import Annotated

from typer import Option

from twin.cli import dashboard_options as d
from twin.cli import options as o


def command(
    site: o.SiteArgument,
    actuate: Annotated[bool, Option("--actuate", help="Write setpoints to the plant; without it, only advise")] = False,
    broker: Annotated[
        str | None, Option(metavar="ADDRESS", help="mqtt[s]://host:port or embedded; by default the site's live.broker")
    ] = None,
    controller: o.Controller = None,
    shadow: o.Shadow = None,
    speed: Annotated[float | None, Option(metavar="N", help="Keep pace with `geotwin plant --speed N`")] = None,
    days: Annotated[float | None, Option(metavar="N", help="Stop after this many days; by default never")] = None,
    history: Annotated[
        list[str] | None, Option(metavar="LOG", help="The plant's older logs: begin on the ground that they leave")
    ] = None,
    weather: o.Weather = None,
    prices: o.Prices = None,
    overrides: o.Set = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The run's folder, which is continued; by default runs/SITE-live")
    ] = None,
    external: o.External = None,
    one_process: Annotated[
        bool, Option("--one-process", help="Run all components in this process, which takes far less memory")
    ] = False,
    lock_step: Annotated[
        bool, Option("--lock-step", help="Let an external simulator drive the twin, through standard input and output")
    ] = False,
    rewind: Annotated[
        bool, Option("--rewind", help="Set aside the ticks that a wrong clock has dated in the future")
    ] = False,
    influx: o.Influx = None,
    bucket: o.Bucket = "geotwin",
    host: d.Host = d.LOOPBACK,
    port: d.Port = None,
    no_dashboard: d.NoDashboard = False,
    as_json: o.Json = False,
) -> None:
    """Run the twin beside a live plant. It only advises, unless --actuate is given."""
    from contextlib import suppress

    from bus.errors import InputError, RunError
    from components.controllers.sources import parse_reference
    from twin.api import Options, configured_site, open_run
    from twin.cli.finish import describe, write_files
    from twin.cli.output import print_json, remark
    from twin.live.outputs import HandBackError
    from twin.live.start import checked_speed, live_folder, run_live

    loaded = configured_site(
        site, overrides or (), None, shadow or (), weather or (), prices or (), [controller] if controller else ()
    )
    controller = controller and parse_reference(controller)[0]
    if lock_step:
        from twin.cli.lock_step import refuse_live_options, serve_simulator

        live = {"--broker": broker, "--speed": speed, "--days": days, "--history": history, "--external": external}
        refuse_live_options(live | {"--rewind": rewind})
        with suppress(KeyboardInterrupt), d.dashboard_companions(host, port, not no_dashboard) as companions:
            options = Options(influx=influx, bucket=bucket, companions=companions)
            serve_simulator(configured_site(loaded, controller=controller), out, options, actuate, as_json)
        return
    if not (broker := broker or loaded.live.broker):
        raise InputError(
            f"{loaded.name}: no broker is named. Give --broker mqtt://host:port, or set `broker` in the site's [live]."
        )
    folder = out or live_folder(loaded, checked_speed(speed))
    remark(f"Starting {loaded.name}, {'actuating' if actuate else 'advisory'}, in {folder}. Ctrl-C ends it.")
    try:
        with d.dashboard_companions(host, port, not no_dashboard) as companions:
            options = Options(
                broker, external or (), speed, influx, bucket, companions=companions, one_process=one_process
            )
            run_live(loaded, folder, options, actuate, controller, days, history or (), rewind)
    except KeyboardInterrupt:  # before the first tick, or a second time
        return
    except HandBackError:
        with suppress(InputError, RunError):  # it may have ended before its first tick
            write_files(open_run(folder))
        raise
    run = open_run(folder)
    write_files(run)
    if as_json:
        print_json(run.summary() | {"folder": str(run.folder)})
    else:
        print(describe(run))
        remark(f"The run is in {run.folder}")
