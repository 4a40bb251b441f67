"""Simulated measurements, faults to put into them, and the components that should find those."""

import re
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from bus.component import Inbox
from bus.messages.base import Tick
from bus.messages.measurements import Measurements
from components.estimators.borefield.component import BorefieldEstimator
from components.estimators.heat_pump.component import HeatPumpEstimator
from components.estimators.sensors.component import Sensors
from components.signals.catalogue import CATALOGUE
from twin.api import load_site, simulate
from twin.running.logs import read_recording


def simulated_log(site, **options):
    """The plant, and a frame of its measurements."""
    run = simulate(site, **options)
    log = run.series([f"measurements.{kind.field}" for kind in CATALOGUE.values()]).dropna(axis=1, how="all")
    return run.site.plant(), log.rename(columns=lambda name: name.removeprefix("measurements."))


def messages(log):
    """Ticks and measurements. Columns named `ground_outlet_<n>_c` are several outlet sensors."""
    outlets = [name for name in log if re.fullmatch(r"ground_outlet_\d+_c", name)]
    rows = log.astype(object).where(log.notna(), None).to_dict("records")
    for number, (time, row) in enumerate(zip(log.index.to_pydatetime(), rows, strict=True)):
        row["ground_outlets_c"] = tuple(row.pop(name) for name in outlets)
        yield Tick(tick=number, time=time), Measurements(tick=number, time=time, **row)


class Watched(NamedTuple):
    readings: list
    estimates: list
    edges: list

    @property
    def raised(self):
        return [(alarm.kind, alarm.signal) for alarm in self.edges if alarm.active]


def watch(plant, log, outlet_names=(), with_ground=False):
    sensors, heat_pump = Sensors(plant, outlet_names), plant.heat_pump and HeatPumpEstimator(plant)
    ground = BorefieldEstimator(plant) if with_ground else None
    watched = Watched([], [], [])
    for tick, measurements in messages(log):
        (readings,) = sensors.step(tick, Inbox.of(measurements))
        watched.readings.append(readings)
        watched.edges.extend(readings.alarms)
        if heat_pump:
            (estimate,) = heat_pump.step(tick, Inbox.of(readings))
            watched.estimates.append(estimate)
            watched.edges.extend(estimate.alarms)
        if ground:
            watched.edges.extend(ground.step(tick, Inbox.of(readings))[0].alarms)
    return watched


class Fault(NamedTuple):
    change: object  # from the faulty part of a log to its changed columns
    kind: str
    signal: str

    def put_into(self, log, start, days):
        during = (log.index >= start) & (log.index < start + timedelta(days=days))
        faulty = log.copy()
        for column, values in self.change(log[during]).items():
            faulty.loc[during, column] = values
        return faulty


def _stuck(signal):
    field = CATALOGUE[signal].field
    return Fault(lambda log: {field: log[field][log[field] != 0].iloc[0]}, "stuck", signal)


def _scaled(field, factor, kind, signal):
    return Fault(lambda log: {field: factor * log[field]}, kind, signal)


def _swapped(log):
    return {"ground_inlet_c": log.ground_outlet_c, "ground_outlet_c": log.ground_inlet_c}


def _drifting(field, k_per_day):
    return lambda log: {field: log[field] + k_per_day * np.asarray((log.index - log.index[0]) / timedelta(days=1))}


def _short_runs(log):
    hours = (log.index[1] - log.index[0]) / timedelta(hours=1)
    return {"heat_pump_starts": 8 * hours}


FAULTS = {
    "stuck outlet": _stuck("ground_outlet"),
    "stuck inlet": _stuck("ground_inlet"),
    "stuck heat meter": _stuck("ground_heat"),
    "stuck outdoor": _stuck("outdoor"),
    "stuck condenser": _stuck("condenser_outlet"),
    "broken outlet": Fault(lambda log: {"ground_outlet_c": -50.0}, "impossible", "ground_outlet"),
    "inlet at 85 °C": Fault(lambda log: {"ground_inlet_c": 85.0}, "impossible", "ground_inlet"),
    "missing inlet": Fault(lambda log: {"ground_inlet_c": np.nan}, "missing", "ground_inlet"),
    "logger down": Fault(lambda log: dict.fromkeys(log, np.nan), "missing", "measurements"),
    "drifting outlet": Fault(_drifting("ground_outlet_c", 0.5), "drift", "ground_outlet"),
    "drifting inlet": Fault(_drifting("ground_inlet_c", -0.5), "drift", "ground_inlet"),
    "swapped": Fault(_swapped, "swapped", "ground_inlet"),
    "wrong sign": _scaled("ground_heat_kw", -1, "sign", "ground_heat"),
    "heat in W": _scaled("ground_heat_kw", 1000, "impossible", "ground_heat"),
    "heat in MW": _scaled("ground_heat_kw", 0.001, "unit", "ground_heat"),
    "heat in kBtu/h": _scaled("ground_heat_kw", 3.412, "unit", "ground_heat"),
    "flow in m³/h": _scaled("ground_flow_kg_per_s", 3.6, "unit", "ground_flow"),
    "no flow": _scaled("ground_flow_kg_per_s", 0, "flow", "ground_flow"),
    "COP down 25 %": _scaled("heat_pump_electricity_kw", 1 / 0.75, "cop", "heat_pump_heat"),
    "short cycling": Fault(_short_runs, "cycling", "heat_pump_run"),
}


def replayed_log(site, path):
    """The plant, and a frame of a real log's ticks."""
    recording = read_recording(site, (str(path),), None, None, None)
    times = [recording.period.time_of(tick) for tick in range(len(recording.ticks))]
    return site.plant(), recording.ticks.set_axis(times)


def site_with(tmp_path, text):
    path = tmp_path / "site.toml"
    path.write_text(text, encoding="utf-8")
    return load_site(path)


def energy_plant(tmp_path, unit):
    """One heat pump of the University of Stavanger's plant. Its rated point is a round guess, not fitted."""
    columns = {"IK401": (7, 14, 8, 9, 19, 30), "IK402": (10, 15, 11, 12, 20, 32)}[unit]
    names = ("condenser_inlet", "condenser_outlet", "evaporator_inlet", "evaporator_outlet")
    units = dict.fromkeys(names, "degC") | {"heat_pump_electricity": "kW", "heat_pump_heat": "kW"}
    signals = [f'{name} = {{ column = {at}, unit = "{units[name]}" }}' for name, at in zip(units, columns, strict=True)]
    return site_with(tmp_path, _ENERGY_PLANT + "\n".join(signals))


_ENERGY_PLANT = """
name = "ede"
timezone = "Europe/Oslo"
step_minutes = 5
borefield = { layout = { count = 120, spacing_m = 15.0 }, length_m = 300.0 }
heat_pump = { heating.rated = { capacity_kw = 1300, cop = 4.0, source_c = 0, sink_c = 35 }, modulating = true }
log = { time_column = 1 }
[signals]
outdoor = { column = 16, unit = "degC" }
ground_outlet = { column = 2, unit = "degC" }
ground_inlet = { column = 3, unit = "degC" }
ground_heat = { column = 23, unit = "kW" }
"""
