"""Which components a run has, and how each is built. A process imports only the one that it builds."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

from bus.component import Component
from bus.connection import BrokerAddress
from bus.errors import InputError
from bus.messages.savings import savings_of
from bus.wiring import Wiring
from components.controllers.registry import FALLBACK, find_controller, require_suitable
from twin.running import live_parts
from twin.running.changes import Changing, sites_over_time
from twin.running.specification import Specification
from twin.running.swaps import CONTROLLER_PREFIX, controller_component
from twin.site import Site
from twin.site_file import controller_settings, with_overrides

if TYPE_CHECKING:
    from components.horizon import Array
    from components.replay.recording import Recording
    from components.weather.series import TrueWeather

_SOURCES = {"simulated": "simulator", "replayed": "replay", "live": "gateway"}
_FOLLOW_CHANGES = (
    "simulator",
    "billing",
    "prices",
    "forecaster",
    "borefield",
    "heat-pump",
    "tank",
    "sensors",
    "scorer",
)


class Assembly:
    """`log` spares reading the specification's logs again. `broker` is where this process reaches a live plant."""

    def __init__(
        self, specification: Specification, log: "Recording | None" = None, broker: BrokerAddress | None = None
    ) -> None:
        self._broker = broker
        self.specification = specification
        self._given_log = log
        self._built: dict[str, Component] = {}

    def controllers(self) -> tuple[str, ...]:
        """Those that run from the start, the active one first. A borefield alone has nothing to control."""
        site = self.specification.site
        if not site.heat_pump and site.controller == Site.model_fields["controller"].default and not site.shadow:
            return ()
        names = tuple(dict.fromkeys((site.controller, *site.shadow)))
        for name in (*names, *self.schedule().values()):
            require_suitable(name, site)
        return names

    def schedule(self) -> dict[int, str]:
        changes = sorted(self.specification.site.changes, key=lambda change: change.on)
        return {self.specification.tick_at(change.on): change.controller for change in changes if change.controller}

    def scored(self) -> tuple[str, ...]:
        """The controllers whose savings are estimated: all, if any is not carried out and the plant can be modelled."""
        run, controllers = self.specification, self.controllers()
        carried_out = controllers[:1] if run.mode == "simulated" or run.actuate else (FALLBACK,)
        can_score = run.site.savings and run.site.heat_pump and (run.site.building or run.site.hot_water)
        return controllers if can_score and not run.lean and controllers != carried_out else ()

    def components(self) -> list[str]:
        """All that the site can feed."""
        site, mode = self.specification.site, self.specification.mode
        has_weather = (site.weather.service or site.heat_pump) if mode == "live" else site.weather.files
        controllers = self.controllers()
        present = {
            _SOURCES[mode]: True,
            "sensors": True,
            "weather": has_weather or mode == "simulated",
            "prices": site.heat_pump or mode == "simulated",
            "billing": site.heat_pump or mode == "simulated",
            "forecaster": site.heat_pump,
            "borefield": True,
            "heat-pump": site.heat_pump,
            "tank": site.tank,
            **{controller_component(name): True for name in controllers},
            "arbiter": controllers,
            "actuator": self.specification.actuate,
            "scorer": self.scored(),
            "recorder": True,
        }
        names = [name for name, is_present in present.items() if is_present]
        return self._only_needed(names) if self.specification.lean else names

    def build(self, name: str) -> Component:
        if name not in self._built:
            build = self._builder(name)
            sites = sites_over_time(self.specification)
            follows = len(sites) > 1 and (name in _FOLLOW_CHANGES or name.startswith(CONTROLLER_PREFIX))
            self._built[name] = Changing(sites, build) if follows else build(self.specification.site)
        return self._built[name]

    def _only_needed(self, names: list[str]) -> list[str]:
        """Drops the estimators and feeds whose topic (which is their name, but for one) nobody reads."""
        optional = {"weather": "weather", "load": "forecaster", "borefield": "borefield", "heat-pump": "heat-pump"}
        optional["tank"] = "tank"
        needed = [name for name in names if name not in optional.values()]
        readers = [name for name in needed if name != "recorder"] + [
            *map(controller_component, self.schedule().values())
        ]
        while readers:
            wiring = Wiring.of(self.build(readers.pop()))
            for writer in map(optional.get, (*wiring.reads, *wiring.may_read, *wiring.reads_previous)):
                if writer in names and writer not in needed:
                    needed.append(writer)
                    readers.append(writer)
        return [name for name in names if name in needed]

    def _builder(self, name: str) -> Callable[[Site], Component]:
        if name.startswith(CONTROLLER_PREFIX):
            return lambda site: _controller(name.removeprefix(CONTROLLER_PREFIX), site)
        builder: Callable[[Site], Component] = getattr(self, f"_build_{name.replace('-', '_')}")
        return builder

    @cached_property
    def _log(self) -> "Recording":
        from components.replay.logs import read_logs

        site, period = self.specification.site, self.specification.period
        return self._given_log or read_logs(
            self.specification.logs, site, site.log, site.signals, period.start, period.end
        )

    @cached_property
    def _weather(self) -> "TrueWeather":
        from components.weather.series import load_weather, weather_from_log

        site = self.specification.site
        period = self.specification.period
        if self.specification.logs and not site.weather.files:
            outdoor_c = self._logged("outdoor_c")
            if outdoor_c is None:
                raise InputError("signals: the log gives no weather. Map `outdoor` to its column, or give --weather.")
            return weather_from_log(site.location, period, outdoor_c, self._logged("irradiance_w_per_m2"))
        return load_weather(site.weather, site.location, site.timezone, period)

    def _logged(self, field: str) -> "Array | None":
        return self._log.ticks[field].to_numpy(float) if field in self._log.ticks else None

    def _build_simulator(self, site: Site) -> Component:
        from components.simulator.component import Simulator
        from components.simulator.demand import LoggedDemand

        logged = LoggedDemand(*map(self._logged, LoggedDemand._fields)) if self.specification.logs else None
        truth = with_overrides(site, site.simulator.truth)
        return Simulator(truth.plant(), site.simulator, self.specification.period, self._weather, logged)

    def _build_replay(self, site: Site) -> Component:
        from components.replay.component import Replay

        return Replay(self._log, self.specification.period)

    def _build_gateway(self, site: Site) -> Component:
        assert self._broker is not None
        return live_parts.gateway(self.specification, self._broker)

    def _build_actuator(self, site: Site) -> Component:
        assert self._broker is not None
        return live_parts.actuator(self.specification, self._broker)

    def _build_sensors(self, site: Site) -> Component:
        from components.sensors.component import Sensors

        outlets = site.signals.ground_outlet if isinstance(site.signals.ground_outlet, tuple) else ()
        return Sensors(site.plant(), [str(outlet.column or outlet.topic) for outlet in outlets])

    def _build_weather(self, site: Site) -> Component:
        if self.specification.mode == "live":
            return live_parts.weather(self.specification)
        from components.weather.component import WeatherFeed

        return WeatherFeed(self._weather, site.weather, self.specification.period)

    def _build_prices(self, site: Site) -> Component:
        if self.specification.mode == "live":
            return live_parts.prices(self.specification)
        from components.prices.component import PriceFeed
        from components.prices.series import load_prices

        plant, period = site.plant(), self.specification.period
        return PriceFeed(load_prices(site.prices, plant, period), site.prices, plant, period)

    def _build_billing(self, site: Site) -> Component:
        from components.billing.component import Billing

        return Billing(site.plant(), self.specification.period)

    def _build_forecaster(self, site: Site) -> Component:
        from components.forecaster.component import Forecaster

        return Forecaster(site.plant(), site.forecaster, site.weather.synthetic, self.specification.period)

    def _build_borefield(self, site: Site) -> Component:
        from components.borefield.component import BorefieldEstimator

        return BorefieldEstimator(site.plant())

    def _build_heat_pump(self, site: Site) -> Component:
        from components.heat_pump.component import HeatPumpEstimator

        return HeatPumpEstimator(site.plant())

    def _build_tank(self, site: Site) -> Component:
        from components.tank.component import TankEstimator

        return TankEstimator(site.plant())

    def _build_arbiter(self, site: Site) -> Component:
        from components.arbiter.component import Arbiter

        return Arbiter(site.step_s)

    def _build_scorer(self, site: Site) -> Component:
        from components.scorer.component import Scorer

        run = self.specification
        carries_out = run.mode == "simulated" or run.actuate
        return Scorer(
            site.plant(),
            site.weather.synthetic,
            run.period,
            self.scored(),
            lambda n: self._builder(n)(site),
            carries_out,
        )

    def _build_recorder(self, site: Site) -> Component:
        from components.recorder.component import Recorder

        run = self.specification
        recorder = Recorder(run.folder, site.recording, site.timezone, site.step_s, live=run.mode == "live")
        recorder.may_read += tuple(map(savings_of, self.scored()))
        return recorder


def _controller(name: str, site: Site) -> Component:
    from components.controllers.component import ControllerComponent

    settings = controller_settings(site, name)
    try:
        return ControllerComponent(name, find_controller(name)(site.plant(), settings))
    except InputError:
        raise
    except Exception as error:  # it may be anybody's code
        raise InputError(f"controller {name!r}: it cannot start ({error!r}). Repair it, or choose another.") from error


def check_component_name(name: str) -> None:
    if name.startswith(CONTROLLER_PREFIX):
        find_controller(name.removeprefix(CONTROLLER_PREFIX))
        return
    names = [method.removeprefix("_build_").replace("_", "-") for method in vars(Assembly) if "_build_" in method]
    if name not in names:
        raise InputError(f"{name}: there is no such component. There are: {', '.join(names)}, {CONTROLLER_PREFIX}NAME.")
