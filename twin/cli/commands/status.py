from twin.cli import options as o


def command(site: o.SiteArgument, broker: o.Broker = None, overrides: o.Set = None, as_json: o.Json = False) -> None:
    """Show who is up, and who is in control.

    Without --broker, it looks for the site's newest twin on this machine, and then at live.broker.
    """
    from contextlib import closing

    from twin.cli.output import print_json, print_table
    from twin.running.distributed.remote import RemoteTwin, find_broker
    from twin.site.file import load_site

    loaded = load_site(site, overrides or ())
    name = loaded.name
    with closing(RemoteTwin(name, find_broker(loaded, broker))) as remote:
        status = remote.status() or remote.status_without_clock()
    if as_json:
        print_json(status.model_dump(mode="json"))
        return
    if status.mode is None:
        print(f"{name}: no clock runs, but these components wait for one")
    else:
        print(f"{name}: {status.mode}, {status.ticks} ticks done, at {status.plant_time:%Y-%m-%d %H:%M} UTC")
    if status.controller:
        shadows = ", ".join(other for other in status.controllers if other != status.chosen) or "none"
        instead = f", in place of {status.chosen}" if status.chosen != status.controller else ""
        role = "In control" if status.mode == "simulated" or status.actuating else "Advice from"
        print(f"{role}: {status.controller}{instead}. In shadow: {shadows}.")
    if status.mode == "live":
        print("It writes to the plant." if status.actuating else "It only advises: nothing is written to the plant.")
    for signal in status.waiting_for:
        print(f"Waiting for {signal}")
    for alarm in status.alarms:
        silenced = " (acknowledged)" if (alarm.kind, alarm.signal) in status.acknowledged else ""
        print(f"Alarm, {alarm.kind}: {alarm.message}{silenced}")
    rows = [
        (component, "up" if health.up else "DOWN", health.pid, health.restarts, health.dropped)
        for component, health in status.components.items()
    ]
    print_table(["Component", "State", "Process", "Restarts", "Messages dropped"], rows)
