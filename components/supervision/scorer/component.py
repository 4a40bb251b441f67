"""Scores each controller against the plant as it ran.

A shadow's proposals cannot be scored as they stand: they answer the state that another controller left the plant in.
So each controller gets a model of the plant to itself. The model of whichever was in control is the plant as it ran.
"""

from collections.abc import Sequence

from bus.component import Component, Inbox, State
from bus.messages.base import Message, Tick
from bus.messages.control import Command
from bus.messages.equipment import TankEstimate
from bus.messages.feeds import Bill, Load, Prices, Weather
from bus.messages.ground import GroundEstimate
from bus.messages.house import HouseEstimate
from bus.messages.live import Actuation
from bus.messages.measurements import Readings
from bus.messages.savings import savings_of
from components.base.period import Period
from components.controllers.registry import FALLBACK
from components.feeds.weather.settings import Climate
from components.plant import Plant
from components.plant.handles import learns_its_house
from components.plant.tariff.meter import rest_kw
from components.quantities import DAY_S, HOUR_S
from components.simulator.conditions import Measured
from components.supervision.scorer.closed_loop import Build, ClosedLoop, Score, cost_of
from components.supervision.scorer.shadow_plant import (
    learned_values,
    measured_conditions,
    shadow_plant,
    with_learned_house,
)

_SHARED = (Weather, Prices, Load)  # what no controller changes


class Scorer(Component):
    """`carries_out` is false where the plant runs on its own thermostats, whatever the arbiter says."""

    reads = (Readings, Prices, Bill, GroundEstimate, Command)
    may_read = (Weather, Load, TankEstimate, HouseEstimate, Actuation)

    def __init__(
        self,
        plant: Plant,
        climate: Climate,
        period: Period,
        controllers: Sequence[str],
        build: Build,
        carries_out: bool,
    ) -> None:
        self.writes = tuple(map(savings_of, controllers))
        self._plant, self._controllers, self._carries_out = plant, controllers, carries_out
        self._climate, self._period = climate, period
        self._learned: dict[str, float] = {}  # of the house, as the models have it
        self._has_room = False
        self._worlds = {
            name: ClosedLoop(plant, shadow_plant(plant, climate, period), name, build)
            for name in dict.fromkeys((FALLBACK, *controllers))
        }
        self._in_control = FALLBACK  # during the coming tick
        self._has_begun = False
        self._hours = 0.0
        self._sums = dict.fromkeys(self._worlds, Score())
        self._as_it_ran = Score()
        self._above_model: float | None = None  # what the meters' bill exceeds the model's by

    def step(self, tick: Tick, inbox: Inbox) -> Sequence[Message]:
        readings = inbox[Readings]
        measured = measured_conditions(self._plant, readings, inbox.get(Weather))
        is_heard = readings.heat_pump_electricity_kw is not None or inbox[GroundEstimate].heat_kw is not None
        if measured and is_heard and inbox[Prices].spot_per_mwh is not None:
            self._advance(tick, inbox, measured)
        actuation = inbox.get(Actuation)
        obeys = self._carries_out and (actuation is None or actuation.setpoints is not None)
        self._in_control = inbox[Command].controller if obeys and inbox[Command].setpoints else FALLBACK
        return [savings_of(name)(tick=tick.tick, time=tick.time, **self._score(name)) for name in self._controllers]

    def save(self) -> State:
        return {
            "worlds": {name: world.save() for name, world in self._worlds.items()},
            "sums": {name: list(sums) for name, sums in self._sums.items()},
            "as_it_ran": list(self._as_it_ran),
            "plain": [self._in_control, self._has_begun, self._hours, self._above_model],
            "learned": self._learned,
            "has_room": self._has_room,
        }

    def load(self, state: State) -> None:
        """With a new controller among them all scores begin again, since they compare only over the same ticks."""
        if not self._worlds.keys() <= state["worlds"].keys():
            return
        self._has_room = state.get("has_room", False)
        self._adopt(state.get("learned", {}))
        for name, world in self._worlds.items():
            world.load(state["worlds"][name])
            self._sums[name] = Score(*state["sums"][name])
        self._as_it_ran = Score(*state["as_it_ran"])
        self._in_control, self._has_begun, self._hours, self._above_model = state["plain"]

    def close(self) -> None:
        for world in self._worlds.values():
            world.close()

    def _adopt(self, learned: dict[str, float]) -> None:
        if learned:
            self._learned, plant = learned, with_learned_house(self._plant, learned)
            for world in self._worlds.values():
                world.go_on_with(shadow_plant(plant, self._climate, self._period))

    def _advance(self, tick: Tick, inbox: Inbox, measured: Measured) -> None:
        if not self._has_begun:  # the estimates are of the tick's end, so the models start with the next
            for world in self._worlds.values():
                world.begin_as(inbox)
            self._has_begun = True
            return
        feeds = {kind.topic: message for kind in _SHARED if (message := inbox.get(kind))}
        if tick.time.timestamp() % DAY_S < self._plant.step_s:
            self._adopt(learned_values(inbox.get(HouseEstimate)))
        as_read = {"household_kw": rest_kw(self._plant, inbox[Readings])}
        self._has_room |= inbox[Readings].room_c is not None
        if learns_its_house(self._plant) and not self._has_room:  # a shadow must do without it too
            as_read |= {"room_c": None, "floor_c": None}
        outcomes = {name: world.step(tick, measured, feeds, as_read) for name, world in self._worlds.items()}
        if self._in_control not in outcomes:
            return  # one that joined later has no model to stand for the plant
        self._sums = {name: _sum(self._sums[name], outcome) for name, outcome in outcomes.items()}
        self._as_it_ran = _sum(self._as_it_ran, outcomes[self._in_control])
        self._hours += self._plant.step_s / HOUR_S
        if inbox[Bill].cost_spot is not None:
            self._above_model = (self._above_model or 0.0) + cost_of(inbox[Bill]) - outcomes[self._in_control].cost

    def _score(self, controller: str) -> dict[str, float | None]:
        if not self._hours:
            return {}
        own, ran = self._sums[controller], self._as_it_ran
        return {
            "hours": self._hours,
            "saved_cost": ran.cost - own.cost,
            "saved_co2_kg": ran.co2_kg - own.co2_kg,
            "added_discomfort_kh": own.discomfort_kh - ran.discomfort_kh,
            "added_unmet_heat_kwh": own.unmet_heat_kwh - ran.unmet_heat_kwh,
            "added_ground_kwh": own.ground_kwh - ran.ground_kwh,
            "model_cost": ran.cost,
            "measured_cost": None if self._above_model is None else ran.cost + self._above_model,
        }


def _sum(first: Score, second: Score) -> Score:
    return Score(*(one + other for one, other in zip(first, second, strict=True)))
