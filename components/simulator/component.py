"""The simulated plant on the bus."""

from dataclasses import fields
from datetime import timedelta
from operator import attrgetter

import numpy as np

from bus.component import Component, Inbox, State
from bus.errors import InputError
from bus.messages.base import Message, Tick
from bus.messages.control import Command, Setpoints
from bus.messages.measurements import Measurements
from bus.messages.truth import Truth
from components.base.period import Period
from components.feeds.weather.series import TrueWeather
from components.plant import Plant
from components.plant.regenerator import regeneration_kw_per_k, regeneration_pump_kw
from components.simulator.assembly import assemble
from components.simulator.compiled import compiled_tick
from components.simulator.conditions import BLOCK_TICKS, Measured, Surroundings
from components.simulator.demand import LoggedDemand, from_file, from_log, with_demand_building
from components.simulator.ground_conditions import GroundConditions
from components.simulator.records import as_floats, as_records, from_data, to_data
from components.simulator.sensors import SimulatedSensors
from components.simulator.settings import SimulatorSettings
from components.simulator.variables import BoundaryConditions, Flows, Summary, orders_from

THERMOSTATS = Setpoints()
TRUE_MEANS = tuple(field.name for field in fields(Flows) if field.name in Truth.model_fields)
true_means = attrgetter(*TRUE_MEANS)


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
        self._sensors = SimulatedSensors(plant, settings, parameters.steps)
        self._setpoints, self._handles, self._inner_steps = THERMOSTATS, plant.obeys, parameters.steps
        self._parameters, self._flow, self._summary = as_records(parameters), as_records(Flows()), as_records(Summary())
        self._ground = GroundConditions(plant.borefield, self._parameters, period.start)
        self._orders = self._parameters["orders"]
        self._flow_values, self._summary_values = as_floats(self._flow), as_floats(self._summary)
        self._means, self._scratch = np.zeros_like(self._flow_values), np.zeros_like(parameters.state.ground)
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
            self._parameters, self._block, row, self._flow, self._flow_values, self._means, self._summary, self._scratch
        )
        mean, end = Flows(*self._means.tolist()), Summary(*self._summary_values.tolist())

        stamp = {"tick": tick.tick, "time": tick.time}
        truth = dict(zip(TRUE_MEANS, true_means(mean), strict=True))
        truth.update(
            stamp,
            heat_pump_starts=round(mean.heat_pump_starts * self._inner_steps),
            legionella_cycles=round(mean.legionella_cycles * self._inner_steps),
            peak_electricity_kw=end.peak_electricity_kw,
            brine_min_c=end.brine_min_c,
            brine_max_c=end.brine_max_c,
            room_c=end.room_c if self._has_room else None,
            balance_error_kw=end.balance_error_kw,
        )
        return Measurements.model_validate(stamp | self._sensors.read(row, mean, end)), Truth.model_validate(truth)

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
        if vars(setpoints) == vars(self._setpoints):  # a plan's orders mostly hold for an hour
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
