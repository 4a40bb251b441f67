"""Sets a site's simulator up as a building system on a broker."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from bus.connection import BrokerAddress, Connection
from bus.errors import InputError
from components.feeds.weather.series import load_weather
from components.gateway.layout import live_sensors
from components.gateway.plant_time import PlantClock
from components.simulator.component import Simulator
from components.simulator.household import with_household
from components.supervision.actuator.points import output_points, watchdog_every_s
from twin.emulator.devices import PosedDevices
from twin.emulator.emulator import Emulator
from twin.emulator.receiver import Receiver
from twin.emulator.reporter import Reporter
from twin.running.distributed.directory import brokers_of
from twin.running.specification import endless_period
from twin.site.file import with_overrides
from twin.site.model import Site

log = logging.getLogger(__name__)


def plant_broker(site: Site, broker: str | None, stopping: threading.Event) -> BrokerAddress | None:
    """An embedded broker is the twin's, and is waited for. None if the wait was given up."""
    if (named := broker or site.live.broker) and named != "embedded":
        return BrokerAddress.parse(named)
    if not brokers_of(site.name):
        if named is None:
            raise InputError(
                f"{site.name}: no broker is named, and no twin of it runs here. Give --broker mqtt://host:port, "
                "or --broker embedded to both `plant` and `run`."
            )
        log.info("Waiting for `geotwin run %s --broker embedded`.", site.name)
    while not (found := brokers_of(site.name)):
        if stopping.wait(0.2):
            return None
    return found[0]


@contextmanager
def posing_as_plant(site: Site, address: BrokerAddress, speed: float) -> Iterator[Emulator]:
    """It speaks and listens wherever the twin of this site listens and speaks."""
    sensors = live_sensors(site, site.signals, site.live)
    receiver = Receiver(
        *output_points(site, site.outputs, site.live), watchdog_every_s(site.outputs, site.step_s / speed), speed
    )
    period = endless_period(site.step_s, time.time())
    truth = with_overrides(site, site.simulator.truth).plant()
    weather = load_weather(site.weather, site.location, site.timezone, period)
    plant = Simulator(truth, site.simulator, period, weather)
    simulator = with_household(plant, truth, site.simulator.seed, period, weather)
    with ExitStack() as stack:
        connection = stack.enter_context(closing(Connection(address)))
        points = [*(signal.point for _, signal in sensors), *(one.point for one in receiver.destinations)]
        devices = PosedDevices(site.live, filter(None, points), stack)
        also = "".join(f", and Modbus on 127.0.0.1:{port}" for port in devices.ports)
        log.info("%s, simulated, reports on %s%s. Ctrl-C ends it.", site.name, address, also)
        reporter = Reporter(site, sensors)
        yield Emulator(site.name, simulator, period, PlantClock(speed), reporter, receiver, connection, devices)
