"""Small plants, and a loop that drives the simulator with no other component."""

from datetime import UTC, datetime

import numpy as np

from bus.component import Inbox
from bus.messages.base import Tick
from bus.messages.control import Command, Setpoints
from components.base.period import Period
from components.base.timeline import Timeline
from components.feeds.weather.series import TrueWeather
from components.plant import Plant
from components.quantities import HOUR_S
from components.simulator.component import Simulator
from components.simulator.settings import SimulatorSettings

JANUARY = datetime(2023, 1, 2, tzinfo=UTC)
JULY = datetime(2023, 7, 3, tzinfo=UTC)
QUIET = {"temperature_noise_k": 0, "meter_noise": 0, "load_variation": 0, "hot_water_variation": 0}

ON_OFF = {"heating": {"rated": {"capacity_kw": 8, "cop": 4.5}}}
MODULATING = {**ON_OFF, "modulating": True}
COOLING = {"cooling": {"rated": {"capacity_kw": 8, "cop": 4.5, "source_c": 30, "sink_c": 7}}}
TANK = {"volume_l": 500, "setpoint_c": 50}
ZONE = {"loss_kw_per_k": 0.15, "room_kwh_per_k": 2, "floor_kwh_per_k": 5, "floor_kw_per_k": 1.5, "emitter_kw": 8}


def plant(**parts):
    return Plant.model_validate({"name": "test", "step_minutes": 60, "borefield": {}, **parts})


def loop_plant(zone=ZONE, loop=None, **parts):
    """A floor with no buffer tank, whose curve asks for 30 °C at 0 °C outside, and a cylinder."""
    curve = {"cold_outdoor_c": -20, "cold_supply_c": 38, "mild_outdoor_c": 20, "mild_supply_c": 22}
    usual = {
        "heat_pump": ON_OFF,
        "backup": {"capacity_kw": 6, "steps": 3},
        "heating_loop": {"rated_excess_k": 10, **(loop or {})},
        "cylinder": {},
        "hot_water": {"daily_kwh": 9, "temperature_c": 42},
        "building": {"zone": zone | {"airing_c": 40}, "heating_curve": curve},
    }
    return plant(**usual | parts)


def steady_demand(heating_kw=0.0, cooling_kw=None):
    demand = {"heating": {"kw_per_k": 0, "balance_c": 15, "base_kw": heating_kw}}
    if cooling_kw is not None:
        demand["cooling"] = {"kw_per_k": 0, "balance_c": 15, "base_kw": cooling_kw}
    return {"demand": demand}


def steady_weather(location, outdoor_c, irradiance_w_per_m2=0.0):
    def steady(value):
        return Timeline(HOUR_S, lambda _, count: np.full(count, float(value)))

    return TrueWeather("synthetic", location, steady(outdoor_c), steady(irradiance_w_per_m2))


class Columns:
    """Each field of a list of messages, as an array."""

    def __init__(self, messages):
        self.messages = messages

    def __getattr__(self, name):
        return np.array([getattr(message, name) for message in self.messages], dtype=float)


class Bench:
    def __init__(self, plant, *, outdoor_c=0.0, weather=None, start=JANUARY, ticks=None, logged=None, **settings):
        self.period = Period(start=start, step_s=plant.step_s, ticks=ticks)
        weather = weather or steady_weather(plant.location, outdoor_c)
        self.simulator = Simulator(plant, SimulatorSettings(**QUIET | settings), self.period, weather, logged)
        self.tick = 0

    def run(self, ticks, expires=None, **setpoints):
        """Goes on under these setpoints, and gives the measurements and the truth."""
        command = Command(tick=0, time=self.period.start, setpoints=Setpoints(**setpoints), expires=expires)
        inbox = Inbox.of(command) if setpoints else Inbox.of()
        numbers = range(self.tick, self.tick + ticks)
        self.tick += ticks
        outputs = [self.simulator.step(Tick(tick=k, time=self.period.time_of(k)), inbox) for k in numbers]
        return tuple(Columns(messages) for messages in zip(*outputs, strict=True))
