"""How each component is built from a site. A builder imports its own code, so a process loads only what it runs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

from bus.component import Component
from bus.connection import BrokerAddress
from bus.errors import InputError
from bus.messages.savings import savings_of
from components.controllers.registry import find_controller
from components.controllers.sources import ON_BROKER
from twin.running import live_parts
from twin.running.specification import Specification
from twin.running.swaps import CONTROLLER_PREFIX
from twin.site.file import controller_settings, with_overrides
from twin.site.model import Site

if TYPE_CHECKING:
    from components.feeds.weather.series import TrueWeather
    from components.quantities import Array
    from components.replay.recording import Recording


@dataclass
class BuildContext:
    """What builders share. The log and the weather are read once, and only if a component asks."""

    run: Specification
    scored: Callable[[], tuple[str, ...]]  # the controllers whose savings are estimated
    given_log: "Recording | None"
    given_broker: BrokerAddress | None
    in_shadow: bool = False  # the components serve a model of the plant, which has a history of its own

    @property
    def follows_record(self) -> bool:
        return self.run.mode == "live" and not self.in_shadow

    @property
    def broker(self) -> BrokerAddress:
        """Where this process reaches a live plant."""
        assert self.given_broker is not None
        return self.given_broker

    @cached_property
    def log(self) -> "Recording":
        from components.replay.logs import read_logs

        site, period = self.run.site, self.run.period
        return self.given_log or read_logs(self.run.logs, site, site.log, site.signals, period.start, period.end)

    @cached_property
    def weather(self) -> "TrueWeather":
        from components.feeds.weather.series import load_weather, weather_from_log

        site, period = self.run.site, self.run.period
        if site.weather.files or not self.run.logs:
            return load_weather(site.weather, site.location, site.timezone, period)
        if (outdoor_c := self.logged("outdoor_c")) is None:
            raise InputError("signals: the log gives no weather. Map `outdoor` to its column, or give --weather.")
        return weather_from_log(site.location, period, outdoor_c, self.logged("irradiance_w_per_m2"))

    def logged(self, field: str) -> "Array | None":
        return self.log.ticks[field].to_numpy(float) if field in self.log.ticks else None


def _simulator(site: Site, context: BuildContext) -> Component:
    from components.simulator.component import Simulator
    from components.simulator.household import with_household
    from twin.running.logs import logged_demand

    logged = logged_demand(site, context.log) if context.run.logs else None
    truth, period = with_overrides(site, site.simulator.truth).plant(), context.run.period
    simulator = Simulator(truth, site.simulator, period, context.weather, logged)
    in_log = context.logged if context.run.logs else None
    return with_household(simulator, truth, site.simulator.seed, period, context.weather, in_log)


def _replay(site: Site, context: BuildContext) -> Component:
    from components.replay.component import Replay

    return Replay(context.log, context.run.period)


def _sensors(site: Site, context: BuildContext) -> Component:
    from components.estimators.sensors.component import Sensors

    outlets = site.signals.ground_outlet if isinstance(site.signals.ground_outlet, tuple) else ()
    return Sensors(site.plant(), [str(outlet.column or outlet.topic) for outlet in outlets])


def _weather(site: Site, context: BuildContext) -> Component:
    if context.run.mode == "live":
        return live_parts.weather(context.run)
    from components.feeds.weather.component import WeatherFeed

    return WeatherFeed(context.weather, site.weather, context.run.period)


def _prices(site: Site, context: BuildContext) -> Component:
    if context.run.mode == "live":
        return live_parts.prices(context.run)
    from components.feeds.prices.component import PriceFeed
    from components.feeds.prices.series import load_prices

    plant, period = site.plant(), context.run.period
    return PriceFeed(load_prices(site.prices, plant, period), site.prices, plant, period)


def _billing(site: Site, context: BuildContext) -> Component:
    from components.estimators.billing.component import Billing

    return Billing(site.plant(), context.run.period)


def _forecaster(site: Site, context: BuildContext) -> Component:
    from components.estimators.forecaster.component import Forecaster

    return Forecaster(site.plant(), site.forecaster, site.weather.synthetic, context.run.period)


def _borefield(site: Site, context: BuildContext) -> Component:
    from components.estimators.borefield.component import BorefieldEstimator
    from components.recorder.ground_load import recorded_load

    record = partial(recorded_load, context.run.folder, site.step_s) if context.follows_record else None
    return BorefieldEstimator(site.plant(), record)


def _heat_pump(site: Site, context: BuildContext) -> Component:
    from components.estimators.heat_pump.component import HeatPumpEstimator

    return HeatPumpEstimator(site.plant())


def _tank(site: Site, context: BuildContext) -> Component:
    from components.estimators.tank.component import TankEstimator

    return TankEstimator(site.plant())


def _house(site: Site, context: BuildContext) -> Component:
    from components.estimators.house.component import HouseEstimator

    return HouseEstimator(site.plant(), context.run.carries_out or context.in_shadow)


def _controller(name: str, site: Site) -> Component:
    from components.controllers.component import ControllerComponent

    if site.controller_sources.get(name) == ON_BROKER:
        raise InputError(f"controller {name!r}: it is a program on a broker. Give that broker with --broker.")
    settings = controller_settings(site, name)
    try:
        return ControllerComponent(name, find_controller(name, site.controller_sources)(site.plant(), settings))
    except InputError:
        raise
    except Exception as error:  # it may be anybody's code
        raise InputError(f"controller {name!r}: it cannot start ({error!r}). Repair it, or choose another.") from error


def _arbiter(site: Site, context: BuildContext) -> Component:
    from components.supervision.arbiter.component import Arbiter

    return Arbiter(site.step_s)


def _scorer(site: Site, context: BuildContext) -> Component:
    from components.supervision.scorer.component import Scorer

    def build(name: str) -> Component:
        return builder_of(name).build(site, replace(context, in_shadow=True))

    run = context.run
    return Scorer(site.plant(), site.weather.synthetic, run.period, context.scored(), build, run.carries_out)


def _recorder(site: Site, context: BuildContext) -> Component:
    from components.recorder.component import Recorder

    run = context.run
    recorder = Recorder(run.folder, site.recording, site.timezone, site.step_s, live=run.mode == "live")
    recorder.may_read += tuple(map(savings_of, context.scored()))
    return recorder


class Builder(NamedTuple):
    build: Callable[[Site, BuildContext], Component]
    follows_changes: bool = True  # built anew when the site's values change at a date
    only_for: str | None = None  # a lean run leaves it out unless this topic has a reader


BUILDERS = {
    "simulator": Builder(_simulator),
    "replay": Builder(_replay, follows_changes=False),
    "gateway": Builder(lambda _, context: live_parts.gateway(context.run, context.broker), follows_changes=False),
    "sensors": Builder(_sensors),
    "weather": Builder(_weather, follows_changes=False, only_for="weather"),
    "prices": Builder(_prices),
    "billing": Builder(_billing),
    "forecaster": Builder(_forecaster, only_for="load"),
    "borefield": Builder(_borefield, only_for="borefield"),
    "heat-pump": Builder(_heat_pump, only_for="heat-pump"),
    "tank": Builder(_tank, only_for="tank"),
    "house": Builder(_house, only_for="house"),
    "arbiter": Builder(_arbiter, follows_changes=False),
    "actuator": Builder(lambda _, context: live_parts.actuator(context.run, context.broker), follows_changes=False),
    "scorer": Builder(_scorer),
    "recorder": Builder(_recorder, follows_changes=False),
}


def builder_of(name: str) -> Builder:
    if name.startswith(CONTROLLER_PREFIX):
        controller = name.removeprefix(CONTROLLER_PREFIX)
        return Builder(lambda site, _: _controller(controller, site))
    if name not in BUILDERS:
        raise InputError(f"{name}: there is no such component. There are: {', '.join(BUILDERS)}, controller-NAME.")
    return BUILDERS[name]
