"""Builds the components that differ beside a live plant. Each imports only what it needs."""

from collections.abc import Callable
from typing import TypeVar

from bus.component import Component
from bus.connection import BrokerAddress, Connection
from bus.errors import InputError
from components.settings import Settings
from twin.running.specification import Specification

LEAST_LEASE_S = 10.0  # of wall time
LEASE_S = 1800.0  # of the plant's time, and at least four ticks

S = TypeVar("S", bound=Settings)
T = TypeVar("T")


def gateway(run: Specification, broker: BrokerAddress) -> Component:
    from components.gateway.component import Gateway
    from components.gateway.layout import live_sensors
    from components.gateway.plant_time import PlantClock

    site = run.site
    sensors = live_sensors(site, site.signals, site.live)
    return Gateway(site.plant(), sensors, site.live, PlantClock(run.speed), Connection(broker))


def actuator(run: Specification, broker: BrokerAddress) -> Component:
    from components.devices.modbus import Modbus
    from components.gateway.layout import live_sensors
    from components.supervision.actuator.component import Actuator
    from components.supervision.actuator.compressor import CompressorGuard
    from components.supervision.actuator.interlocks import Interlocks
    from components.supervision.actuator.lease import Lease
    from components.supervision.actuator.points import output_points, watchdog_every_s
    from components.supervision.actuator.wire import Wire
    from components.supervision.actuator.writer import Writer

    site = run.site
    setpoints, watchdog = output_points(site, site.outputs, site.live)
    signals = [sensor.name for sensor in live_sensors(site, site.signals, site.live)]
    wire = Wire(Connection(broker), Modbus(site.live.modbus) if site.live.modbus else None)
    writer = Writer(setpoints, wire, lease_s=max(LEASE_S / run.speed, 4 * run.tick_wall_s, LEAST_LEASE_S))
    guard = CompressorGuard(site.heat_pump)
    lease = Lease(writer, wire, watchdog, watchdog_every_s(site.outputs, run.tick_wall_s), guard.told)
    return Actuator(lease, Interlocks(site.plant(), signals, site.outputs.cold_margin_k), guard, site.step_s, run.speed)


def weather(run: Specification) -> Component:
    site = run.site
    if site.weather.service:
        from components.feeds.weather.live import LiveWeatherFeed

        return LiveWeatherFeed(site.weather, site.location, run.period)
    from components.feeds.weather.component import WeatherFeed
    from components.feeds.weather.series import load_weather
    from components.gateway.stand_ins import TrialOnly

    series = _for_a_trial(
        site.weather, run, lambda given: load_weather(given, site.location, site.timezone, run.period)
    )
    return TrialOnly(WeatherFeed(series, site.weather, run.period))


def prices(run: Specification) -> Component:
    site = run.site
    if site.prices.service:
        from components.feeds.prices.live import LivePriceFeed

        return LivePriceFeed(site.prices, site.plant(), run.period)
    from components.feeds.prices.component import PriceFeed
    from components.feeds.prices.series import load_prices
    from components.gateway.stand_ins import TrialOnly

    series = _for_a_trial(site.prices, run, lambda given: load_prices(given, site.plant(), run.period))
    feed = PriceFeed(series, site.prices, site.plant(), run.period)
    return feed if series.origin == "tariff" else TrialOnly(feed)


def _for_a_trial(settings: S, run: Specification, load: Callable[[S], T]) -> T:
    """A site's files are for its simulations, and must not keep its twin from starting beside the real plant."""
    try:
        return load(settings)
    except InputError:
        if run.speed != 1:
            raise
        return load(settings.model_copy(update={"files": ()}))
