from typing import Annotated

from typer import Argument

from twin.cli import options as o


def command(
    site: o.SiteArgument,
    kind: Annotated[str | None, Argument(metavar="[KIND]", help="As `status` names it; by default all")] = None,
    signal: Annotated[str | None, Argument(metavar="[SIGNAL]", help="Where several of that kind stand")] = None,
    broker: o.Broker = None,
    overrides: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Silence standing alarms. They stay in view until their cause ends, but no reminder is sent."""
    from contextlib import closing

    from twin.cli.output import print_json
    from twin.running.distributed.remote import RemoteTwin, find_broker
    from twin.site.file import load_site

    loaded = load_site(site, overrides or ())
    with closing(RemoteTwin(loaded.name, find_broker(loaded, broker))) as remote:
        alarms = remote.acknowledge(kind, signal, "on the command line")
    if as_json:
        print_json({"site": loaded.name, "acknowledged": [alarm.model_dump(mode="json") for alarm in alarms]})
    else:
        print("\n".join(f"Acknowledged, {alarm.kind}: {alarm.message}" for alarm in alarms) or "No alarm stands.")
