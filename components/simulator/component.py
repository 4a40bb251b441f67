"""The simulated plant on the bus."""

import math
from datetime import timedelta
from operator import itemgetter

import numpy as np

from bus.component import Component, Inbox, State
from bus.errors import InputError, RunError
from bus.messages.base import Message, Tick
from bus.messages.control import Command, Setpoints
from bus.messages.measurements import Measurements
from bus.messages.truth import Truth
from components.base.period import Period
from components.borefield.model import STATES
from components.feeds.weather.series import TrueWeather
from components.plant import Plant
from components.plant.regenerator import regeneration_kw_per_k, regeneration_pump_kw
from components.simulator.assembly import assemble
from components.simulator.compiled import compiled_tick
from components.simulator.conditions import BLOCK_TICKS, Measured, Surroundings
from components.simulator.demand import LoggedDemand, from_file, from_log, with_demand_building
from components.simulator.ground_conditions import GroundConditions
from components.simulator.records import as_floats, as_records, from_data, places_in, to_data
from components.simulator.sensors import SimulatedSensors
from components.simulator.settings import SimulatorSettings
from components.simulator.signals import Outcome, Signals
from components.simulator.variables import BoundaryConditions, Flows, Summary, orders_from

THERMOSTATS = Setpoints()


class Simulator(Component):
    """`plant` is the plant as it really is. A `logged` demand takes the place of its building's."""

    reads_previous = (Command,)
    writes = (Measurements, Truth)

    def __init__(
        self,
        plant: Plant,
        settings: SimulatorSettings,
        period: Period,
        weather: TrueWeather,
        logged: LoggedDemand | None = None,
    ) -> None:
        if logged is not None:
            plant = with_demand_building(plant)
        _require_a_plant(plant)
        given = from_file(plant, period) if logged is None else from_log(plant, period, logged)
        self._plant, self._step = plant, timedelta(seconds=period.step_s)
        self._surroundings = Surroundings(plant, settings, period, weather, given)
        self._block_number, self._block = 0, self._surroundings.block(0)

        parameters = assemble(plant, period.step_s, settings.inner_step_s, BoundaryConditions(*self._block[0].item()))
        self._brine_kw_per_k, self._has_room = parameters.ground.brine_kw_per_k, parameters.room.present
        self._setpoints, self._handles = THERMOSTATS, plant.obeys
        self._parameters, self._flow = as_records(parameters), as_records(Flows())
        self._outcome = outcome = as_records(Outcome(Flows(), Summary(), Signals()))
        self._sensors = SimulatedSensors(plant, settings, places_in(outcome, "signals"))
        places = places_in(outcome, "flows") | places_in(outcome, "end")
        self._true_names = [name for name in Truth.model_fields if name in places and (name != "room_c" or plant.zone)]
        self._true_values = itemgetter(*(places[name] for name in self._true_names))
        self._ground = GroundConditions(plant.borefield, self._parameters, period.start)
        self._orders = self._parameters["orders"]
        self._flow_values, self._outcome_values = as_floats(self._flow), as_floats(outcome)
        self._means, self._scratch = self._outcome_values[: len(self._flow_values)], np.zeros(STATES)
        self._run_tick = compiled_tick()

    def step(self, tick: Tick, inbox: Inbox) -> tuple[Message, ...]:
        return self.advance(tick, inbox.get(Command))

    def advance(
        self, tick: Tick, command: Command | None, measured: Measured | None = None
    ) -> tuple[Measurements, Truth]:
        """Run the tick under the last tick's command, and under what was `measured` of a real plant's surroundings."""
        number, row = divmod(tick.tick, BLOCK_TICKS)
        if number != self._block_number:
            self._block_number, self._block = number, self._surroundings.block(number)
            self._sensors.draw_noise(number)
        self._ground.update(tick.time)
        if measured:
            expected, middle_s = BoundaryConditions(*self._block[row].item()), (tick.time - self._step / 2).timestamp()
            self._block[row] = self._surroundings.as_measured(expected, middle_s, measured)
        self._obey(self._valid_setpoints(tick, command))
        self._run_tick(
            self._parameters, self._block, row, self._flow, self._flow_values, self._means, self._outcome, self._scratch
        )
        outcome = self._outcome_values.tolist()
        if not math.isfinite(sum(outcome)):
            raise RunError(
                f"The simulation of {self._plant.name} broke down at {tick.time:%Y-%m-%d %H:%M} UTC: a value is no "
                "longer a number. Look in the site file for a size that is out of all proportion."
            )
        readings = zip(self._sensors.names, self._sensors.read(row, self._outcome_values), strict=False)
        truth = zip(self._true_names, self._true_values(outcome), strict=False)
        return Measurements.trusted(tick, readings), Truth.trusted(tick, truth)

    def save(self) -> State:
        state: State = to_data(self._parameters["state"])
        for name, count in self._layer_counts().items():
            del state[name][count:]
        if not self._has_room:
            del state["room_c"], state["floor_c"]
        if not self._plant.heating_loop:
            del state["loop"]
        return state

    def load(self, state: State) -> None:
        """A part that has been added since keeps its starting state, and a tank may have other layers."""
        state = dict(state)
        for name, count in self._layer_counts().items():
            if saved_c := state.pop(name, None):
                heights = np.linspace(0, len(saved_c) - 1, count)
                self._parameters["state"][name][0, :count] = np.interp(heights, np.arange(len(saved_c)), saved_c)
        from_data(self._parameters["state"], state)

    def _layer_counts(self) -> dict[str, int]:
        plant = self._plant
        vessels = {"hot_layers_c": plant.tank, "cold_layers_c": plant.cold_tank, "cylinder_layers_c": plant.cylinder}
        return {name: vessel.layers if vessel else 0 for name, vessel in vessels.items()}

    def _valid_setpoints(self, tick: Tick, command: Command | None) -> Setpoints:
        if command is None or command.setpoints is None:
            return THERMOSTATS
        expired = command.expires is not None and command.expires <= tick.time - self._step
        return THERMOSTATS if expired else command.setpoints

    def _obey(self, setpoints: Setpoints) -> None:
        if setpoints is self._setpoints or vars(setpoints) == vars(self._setpoints):  # most hold for an hour
            return
        self._setpoints = setpoints
        setpoints = setpoints.only(self._handles)
        self._orders[0] = orders_from(setpoints, self._plant)
        if regenerator := self._plant.regenerator:
            signal = setpoints.regeneration or 0.0
            self._parameters["regeneration_kw_per_k"] = regeneration_kw_per_k(regenerator, signal, self._brine_kw_per_k)
            self._parameters["regeneration_pump_kw"] = regeneration_pump_kw(regenerator, signal)


def _require_a_plant(plant: Plant) -> None:
    lacking = []
    if not (plant.heat_pump or plant.backup or plant.free_cooling):
        lacking.append("a [heat_pump]")
    if not (plant.building or plant.hot_water):
        lacking.append("a [building]")
    if lacking:
        raise InputError(
            f"The site {plant.name} cannot be simulated: it lacks {' and '.join(lacking)}. "
            "Add what is missing (`geotwin init` writes an example), or use `replay` with a log."
        )
