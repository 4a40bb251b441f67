from typing import Annotated

from typer import Argument

from twin.cli import options as o


def command(
    name: Annotated[str, Argument(metavar="NAME", help="Such as borefield, tank or controller-economic")],
    site: o.SiteArgument,
    broker: o.Broker = None,
    overrides: o.Set = None,
) -> None:
    """Run one component, on any host, for a twin that was started with --external NAME."""
    import threading

    from components.controllers.registry import controller_names, find_controller
    from twin.cli.output import remark
    from twin.running.builders import builder_of
    from twin.running.distributed.environment import on_stop_signals
    from twin.running.distributed.remote import find_broker
    from twin.running.swaps import CONTROLLER_PREFIX, controller_component
    from twin.running.worker import serve_component
    from twin.site.file import load_site

    loaded = load_site(site, overrides or ())
    site_name = loaded.name
    name = controller_component(name) if name in (*controller_names(), *loaded.controller_sources) else name
    builder_of(name)
    if name.startswith(CONTROLLER_PREFIX):
        find_controller(name.removeprefix(CONTROLLER_PREFIX), loaded.controller_sources)
    address = find_broker(loaded, broker)
    stopping = threading.Event()
    with on_stop_signals(stopping.set):
        serve_component(
            name, site_name, address, stopping.is_set, lambda: remark(f"{name} serves {site_name} on {address}.")
        )
