"""Runs the EnergyPlus house under its own thermostats, which a supervisor may reset every quarter of an hour.

Nothing here imports geotwin.
"""

import json
import tempfile
from dataclasses import dataclass
from datetime import datetime, time, timedelta, timezone
from pathlib import Path

import numpy as np
import pandas as pd
from pyenergyplus.api import EnergyPlusAPI

from tests.support.energyplus.model import LOOP_M3, PUMP_W, TANK_M3, TANK_NODES, house_model

CLOCK = timezone(timedelta(hours=2))  # the weather file's: Finnish standard time
TICK = timedelta(minutes=15)
TANK_BAND_K = 4.0
LEAST_RUN = timedelta(minutes=10)  # and rest
WATER_KWH_PER_M3K = 1.154
COMFORT_C = 21.0

TANK_SENSORS = {"tank_top": 1, "tank_middle": TANK_NODES // 2, "tank_bottom": TANK_NODES}
VARIABLES = {
    "outdoor": ("Site Outdoor Air Drybulb Temperature", "Environment"),
    "room": ("Zone Mean Air Temperature", "Rooms"),
    "ground_inlet": ("System Node Temperature", "Brine supply in"),
    "ground_outlet": ("System Node Temperature", "Brine supply out"),
    "ground_flow": ("System Node Mass Flow Rate", "Brine supply in"),
    "condenser_inlet": ("System Node Temperature", "Charge supply in"),
    "condenser_outlet": ("System Node Temperature", "Charge supply out"),
    "heat_pump_heat": ("Heat Pump Load Side Heat Transfer Rate", "Heat pump"),
    "heat_pump_electricity": ("Heat Pump Electricity Rate", "Heat pump"),
    "heating": ("Zone Radiant HVAC Heating Rate", "Radiant floor"),
    "tank_gain": ("Water Heater Heat Loss Rate", "Tank"),
    "tank": ("Water Heater Final Tank Temperature", "Tank"),
    **{name: (f"Water Heater Final Temperature Node {node}", "Tank") for name, node in TANK_SENSORS.items()},
    **{f"{loop} pump": ("Pump Electricity Rate", f"{loop} pump") for loop in PUMP_W},
    **{f"{loop} pump heat": ("Pump Fluid Heat Gain Rate", f"{loop} pump") for loop in ("Charge", "Floor")},
}
SCALES = np.array(
    [1e-3 if variable.endswith("Rate") and "Flow" not in variable else 1 for variable, _ in VARIABLES.values()]
)
AT_THE_END = ("room", *TANK_SENSORS)
WHILE_RUNNING = ("ground_inlet", "ground_outlet", "condenser_inlet", "condenser_outlet")
MEANS = ("outdoor", "ground_flow", "heat_pump_heat", "heat_pump_electricity", "heating")


@dataclass(frozen=True)
class Thermostats:
    room_c: float = 21.5
    tank_c: float = 40.0


@dataclass(frozen=True)
class Record:
    steps: pd.DataFrame  # every variable, in kW and °C, by each step's end
    ticks: pd.DataFrame  # what the sensors showed, by the twin's signal names
    step_h: float

    @property
    def balance_error(self):
        """Heat into the water, less what left it and what it stored, as a share of the heat delivered."""
        kwh = self.steps.sum() * self.step_h
        warming_k = self.steps["tank"].iloc[-1] - self.steps["tank"].iloc[0]
        stored_kwh = WATER_KWH_PER_M3K * (TANK_M3 + LOOP_M3["Charge"] + LOOP_M3["Floor"]) * warming_k
        gained_kwh = kwh[["heat_pump_heat", "Charge pump heat", "Floor pump heat", "tank_gain"]].sum()
        return (gained_kwh - kwh["heating"] - stored_kwh) / kwh["heating"]

    def discomfort_kh(self):
        return (COMFORT_C - self.steps["room"]).clip(lower=0).sum() * self.step_h


def run_house(weather, first, days, thermostats, supervisor=lambda time, readings: {}, step_minutes=1):
    """`supervisor(time, readings)` may return `room_c`, `tank_c`, `heat_pump_enabled`."""
    step, steps_an_hour = timedelta(minutes=step_minutes), 60 // step_minutes
    house = _House(datetime.combine(first, time(), CLOCK), step, thermostats, supervisor)
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "house.epJSON")
        model.write_text(
            json.dumps(house_model(first, first + timedelta(days=days - 1), thermostats.tank_c, steps_an_hour))
        )
        if house.run(["-w", str(weather), "-d", folder, str(model)]):
            raise RuntimeError(Path(folder, "eplusout.err").read_text())
    ends = pd.date_range(house.start + step, periods=len(house.steps), freq=step)
    record = Record(
        pd.DataFrame(house.steps, ends, list(VARIABLES)),
        pd.DataFrame.from_dict(house.ticks, orient="index"),
        step_minutes / 60,
    )
    assert len(ends) == days * 24 * steps_an_hour
    assert abs(record.balance_error) < 0.005, f"EnergyPlus's heat balance is off by {record.balance_error:.2%}"
    return record


class _House:
    def __init__(self, start, step, thermostats, supervisor):
        self.start, self.steps, self.ticks = start, [], {}
        self._step, self._tick_steps = step, TICK // step
        self._own, self._supervisor = vars(thermostats), supervisor
        self._setpoints = self._own
        self._tank_c = thermostats.tank_c
        self._is_calling = self._is_running = self._was_running = False
        self._unchanged_steps = LEAST_RUN // step
        self._api = EnergyPlusAPI()
        self._handles = self._failure = None

    def run(self, arguments):
        runtime, state = self._api.runtime, self._api.state_manager.new_state()
        for variable in VARIABLES.values():
            self._api.exchange.request_variable(state, *variable)
        runtime.set_console_output_status(state, False)
        runtime.callback_begin_zone_timestep_before_init_heat_balance(state, self._guarded(self._control))
        runtime.callback_end_zone_timestep_after_zone_reporting(state, self._guarded(self._measure))
        status = runtime.run_energyplus(state, arguments)
        self._api.state_manager.delete_state(state)
        runtime.clear_callbacks()
        if self._failure:
            raise self._failure
        return status

    def _guarded(self, callback):
        """An exception cannot pass through EnergyPlus."""

        def call(state):
            try:
                if not self._failure and (self._handles or self._connect(state)):
                    callback(state)
            except BaseException as error:
                self._failure = error
                self._api.runtime.stop_simulation(state)

        return call

    def _connect(self, state):
        exchange = self._api.exchange
        if exchange.api_data_fully_ready(state):
            handles = {name: exchange.get_variable_handle(state, *variable) for name, variable in VARIABLES.items()}
            for name in ("Room", "Compressor"):
                handles[name] = exchange.get_actuator_handle(state, "Schedule:Constant", "Schedule Value", name)
            assert -1 not in handles.values(), handles
            self._handles = handles
        return self._handles

    def _control(self, state):
        if abs(short_k := self._setpoints["tank_c"] - self._tank_c) > TANK_BAND_K / 2:
            self._is_calling = short_k > 0
        wanted = self._is_calling and self._setpoints.get("heat_pump_enabled", True)
        self._unchanged_steps += 1
        if wanted != self._is_running and self._unchanged_steps * self._step >= LEAST_RUN:
            self._is_running, self._unchanged_steps = wanted, 0
        self._api.exchange.set_actuator_value(state, self._handles["Compressor"], float(self._is_running))
        self._api.exchange.set_actuator_value(state, self._handles["Room"], self._setpoints["room_c"])

    def _measure(self, state):
        exchange = self._api.exchange
        self._tank_c = exchange.get_variable_value(state, self._handles["tank_middle"])
        if exchange.warmup_flag(state):
            return
        self.steps.append(SCALES * [exchange.get_variable_value(state, self._handles[name]) for name in VARIABLES])
        if len(self.steps) % self._tick_steps == 0:
            end = self.start + len(self.steps) * self._step
            self.ticks[end] = self._readings(
                dict(zip(VARIABLES, np.transpose(self.steps[-self._tick_steps :]), strict=True))
            )
            self._setpoints = self._own | self._supervisor(end, self.ticks[end])

    def _readings(self, tick):
        running = tick["heat_pump_heat"] > 0
        flowing = running if running.any() else ~running
        starts, self._was_running = np.diff(running.astype(int), prepend=self._was_running) > 0, running[-1]
        readings = {
            **{name: tick[name][-1] for name in AT_THE_END},
            **{name: tick[name][flowing].mean() for name in WHILE_RUNNING},
            **{name: tick[name].mean() for name in MEANS},
            "heat_pump_run": running.mean(),
            "ground_pump": running.mean(),
            "heat_pump_starts": starts.sum(),
            "ground_heat": (tick["heat_pump_electricity"] - tick["heat_pump_heat"]).mean(),
            "electricity": sum(
                tick[name] for name in ("heat_pump_electricity", *(f"{loop} pump" for loop in PUMP_W))
            ).mean(),
        }
        return {name: round(float(value), 4) for name, value in readings.items()}
