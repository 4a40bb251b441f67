from twin.cli import options as o


def command(
    site: o.SiteArgument,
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
    as_json: o.Json = False,
) -> None:
    """Run the twin in closed loop with the simulated plant."""
    from twin.api import Options, load_site, simulate
    from twin.cli.finish import finish
    from twin.cli.output import progress
    from twin.running.folder import new_folder

    loaded = load_site(site, overrides or ())
    with progress(f"Simulating {loaded.name}") as show:
        run = simulate(
            loaded,
            controller=controller,
            shadow=shadow or (),
            start=start,
            days=days,
            years=years,
            weather=weather or (),
            prices=prices or (),
            out=out or new_folder(loaded.name),
            options=Options(broker, external or (), speed, influx, bucket, show),
        )
    finish(run, as_json)
