from typing import Annotated

from typer import Argument

from twin.cli import options as o


def command(
    site: o.SiteArgument,
    controller: Annotated[str, Argument(metavar="CONTROLLER", help="Any that suits the site, running or not")],
    broker: o.Broker = None,
    overrides: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Hand control of a running twin to another controller.

    Without --broker, it looks for the site's newest twin on this machine, and then at live.broker.
    """
    from contextlib import closing

    from twin.cli.output import print_json
    from twin.running.distributed.remote import RemoteTwin, find_broker
    from twin.site.file import load_site

    loaded = load_site(site, overrides or ())
    name = loaded.name
    with closing(RemoteTwin(name, find_broker(loaded, broker))) as remote:
        in_control = remote.swap(controller, "asked for on the command line").outcome == "done"
    if as_json:
        print_json({"site": name, "controller": controller, "in_control": in_control})
    else:
        print(f"{controller} is in control of {name}." if in_control else f"{controller} takes over at the next tick.")
