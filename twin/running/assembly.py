"""Which components a run has."""

from typing import TYPE_CHECKING

from bus.component import Component
from bus.connection import BrokerAddress
from bus.messages.feeds import Weather
from bus.wiring import Wiring
from components.controllers.registry import FALLBACK, find_controller, require_suitable
from components.controllers.sources import ON_BROKER
from components.plant.handles import learns_its_house
from twin.running.builders import BUILDERS, BuildContext, builder_of
from twin.running.changes import Changing, sites_over_time
from twin.running.specification import Specification
from twin.running.swaps import CONTROLLER_PREFIX, controller_component
from twin.site.model import Site

if TYPE_CHECKING:
    from components.replay.recording import Recording

_SOURCES = {"simulated": "simulator", "replayed": "replay", "live": "gateway"}


class Assembly:
    """`log` spares reading the specification's logs again. `broker` is where this process reaches a live plant."""

    def __init__(
        self, specification: Specification, log: "Recording | None" = None, broker: BrokerAddress | None = None
    ) -> None:
        self.specification = specification
        self._context = BuildContext(specification, self.scored, log, broker)
        self._built: dict[str, Component] = {}

    def controllers(self) -> tuple[str, ...]:
        """Those that run from the start, the active one first. A borefield alone has nothing to control."""
        site = self.specification.site
        if not site.heat_pump and site.controller == Site.model_fields["controller"].default and not site.shadow:
            return ()
        names = tuple(dict.fromkeys((site.controller, *site.shadow)))
        for name in (*names, *self.schedule().values()):
            require_suitable(name, site, site.controller_sources)
        return names

    def schedule(self) -> dict[int, str]:
        changes = sorted(self.specification.site.changes, key=lambda change: change.on)
        return {self.specification.tick_at(change.on): change.controller for change in changes if change.controller}

    def scored(self) -> tuple[str, ...]:
        """The controllers whose savings are estimated: all, if any is not carried out and the plant can be modelled."""
        run, controllers = self.specification, self.controllers()
        carried_out = controllers[:1] if run.carries_out else (FALLBACK,)
        can_score = run.site.savings and run.site.heat_pump and (run.site.building or run.site.hot_water)
        # A program on the broker cannot be made to steer a model too.
        modelled = tuple(name for name in controllers if run.site.controller_sources.get(name) != ON_BROKER)
        has_baseline = not run.carries_out or modelled[:1] == carried_out
        return modelled if can_score and has_baseline and not run.lean and modelled != carried_out else ()

    def needs_weather(self) -> bool:
        """Whether a controller reads the forecast. In a replay without files, it is made from the log's weather."""
        names = (*self.controllers(), *self.schedule().values())
        sources = self.specification.site.controller_sources
        return any(Weather in find_controller(name, sources).reads for name in names)

    def components(self) -> list[str]:
        """All that the site can feed."""
        site, mode = self.specification.site, self.specification.mode
        has_weather = (site.weather.service or site.heat_pump) if mode == "live" else site.weather.files
        controllers = self.controllers()
        present = {
            _SOURCES[mode]: True,
            "sensors": True,
            "weather": has_weather or mode == "simulated" or self.needs_weather(),
            "prices": site.heat_pump or mode == "simulated",
            "billing": site.heat_pump or mode == "simulated",
            "forecaster": site.heat_pump,
            "borefield": True,
            "heat-pump": site.heat_pump,
            "tank": site.tank,
            "house": learns_its_house(site),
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
            builder = builder_of(name)
            sites = sites_over_time(self.specification, decides=name.startswith(CONTROLLER_PREFIX))
            if len(sites) > 1 and builder.follows_changes:
                self._built[name] = Changing(sites, lambda site: builder.build(site, self._context))
            else:
                self._built[name] = builder.build(self.specification.site, self._context)
        return self._built[name]

    def _only_needed(self, names: list[str]) -> list[str]:
        """Drops the estimators and feeds that only the recorder would read."""
        unread = {builder.only_for: name for name, builder in BUILDERS.items() if builder.only_for and name in names}
        readers = [name for name in names if name not in (*unread.values(), "recorder")]
        readers += map(controller_component, self.schedule().values())
        while readers:
            wiring = Wiring.of(self.build(readers.pop()))
            topics = (*wiring.reads, *wiring.may_read, *wiring.reads_previous)
            readers += [unread.pop(topic) for topic in topics if topic in unread]
        return [name for name in names if name not in unread.values()]
