"""Builds the components that differ beside a live plant. Each imports only what it needs."""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from bus.component import Component
from bus.connection import BrokerAddress, Connection
from bus.errors import InputError
from components.settings import Settings
from twin.running.specification import Specification
from twin.site.model import Site

if TYPE_CHECKING:
    from components.supervision.actuator.reconciler import Reconciler

S = TypeVar("S", bound=Settings)
T = TypeVar("T")


def gateway(run: Specification, broker: BrokerAddress) -> Component:
    from components.gateway.component import Gateway
    from components.gateway.layout import live_sensors
    from components.gateway.plant_time import PlantClock

    site = run.site
    sensors = live_sensors(site, site.signals, site.live)
    return Gateway(site.plant(), sensors, site.live, PlantClock(run.speed), Connection(broker))


def reconciler(site: Site, broker: BrokerAddress | None, speed: float = 1.0) -> "Reconciler":
    """Of all the site's outputs. It reaches no device until it is used; close its `wire` afterwards."""
    from components.supervision.actuator.handle import TimeScale
    from components.supervision.actuator.places import Wire
    from components.supervision.actuator.points import output_points
    from components.supervision.actuator.reconciler import Reconciler

    setpoints, _ = output_points(site, site.outputs, site.live)
    wire = Wire(site.name, broker, site.live)
    return Reconciler(setpoints, wire, TimeScale(site.step_s, speed))


def actuator(run: Specification, broker: BrokerAddress) -> Component:
    from components.gateway.layout import live_sensors
    from components.supervision.actuator.clock_jumps import JumpDetector, jump_limit_s
    from components.supervision.actuator.component import Actuator
    from components.supervision.actuator.compressor import CompressorGuard
    from components.supervision.actuator.interlocks import Interlocks
    from components.supervision.actuator.lease import Lease
    from components.supervision.actuator.points import output_points, watchdog_every_s

    site, tick_s = run.site, run.tick_wall_s
    _, watchdog = output_points(site, site.outputs, site.live)
    signals = [sensor.name for sensor in live_sensors(site, site.signals, site.live)]
    interlocks = Interlocks(site.plant(), signals, site.outputs.cold_margin_k)
    jumps = JumpDetector(jump_limit_s(tick_s))
    lease = Lease(reconciler(site, broker, run.speed), watchdog, watchdog_every_s(site.outputs, tick_s), jumps)
    wait_s = min(tick_s, site.live.deadline_s or min(tick_s, 60.0)) / 2
    return Actuator(lease, interlocks, CompressorGuard(site.heat_pump), site.step_s, run.speed, wait_s)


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
