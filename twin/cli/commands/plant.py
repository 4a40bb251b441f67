from typing import Annotated

from typer import Option

from twin.cli import options as o


def command(
    site: o.SiteArgument,
    broker: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="mqtt[s]://host:port or embedded; by default that of the site's twin"),
    ] = None,
    speed: Annotated[float | None, Option(metavar="N", help="Run at N times real time; give `run` the same")] = None,
    days: Annotated[float | None, Option(metavar="N", help="Stop after this many days; by default never")] = None,
    weather: o.Weather = None,
    overrides: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Let the simulator pose as the site's plant or [device], on MQTT topics or Modbus, to try `run`.

    A site with no live signals or outputs uses plant/SITE/sensor/SIGNAL for readings, in °C, kW and kg/s,
    plant/SITE/set/SETPOINT for setpoints, and plant/SITE/watchdog. plant/SITE/state says who is in control.

    With --set live.modbus.port=5020 on both sides, they are float32 registers instead. Readings are input
    registers, whose addresses `status` names. The watchdog is holding register 0, and setpoints follow from 2, in
    the order of [outputs]; -1 releases.
    """
    import threading
    from dataclasses import asdict

    from twin.api import configured_site
    from twin.cli.output import print_json, print_table
    from twin.emulator.start import plant_broker, posing_as_plant
    from twin.live.start import checked_speed, ticks_in
    from twin.running.distributed.environment import on_stop_signals

    stopping = threading.Event()
    with on_stop_signals(stopping.set):
        loaded = configured_site(site, overrides or (), weather=weather or ())
        ticks, pace = ticks_in(days, loaded), checked_speed(speed)
        if (address := plant_broker(loaded, broker, stopping)) is None:
            return
        with posing_as_plant(loaded, address, pace) as plant:
            plant.run(ticks, stopping.is_set)
    if as_json:
        print_json({"site": loaded.name, **asdict(plant.tally)})
    else:
        print_table(["", ""], asdict(plant.tally).items())
