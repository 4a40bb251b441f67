"""Synthetic inputs to try geotwin on, made by its own models. Each file's title row says so, and gives the truth."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from bus.component import Inbox
from bus.messages.base import Tick
from bus.messages.measurements import Measurements
from components.borefield.model import GroundModel
from components.borefield.settings import Borefield
from components.quantities import HOUR_S
from twin.running.assembly import Assembly
from twin.running.specification import Specification, simulated_period
from twin.site.file import load_site

Rows = Iterator[tuple[object, ...]]

_LOGGED = {
    "Outdoor temperature [°C]": "outdoor_c",
    "Brine to ground [°C]": "ground_inlet_c",
    "Brine from ground [°C]": "ground_outlet_c",
    "Brine flow [kg/s]": "ground_flow_kg_per_s",
    "Compressor running [%]": "heat_pump_run_fraction",
    "Room temperature [°C]": "room_c",
}
_TEST_FIELD = {"length_m": 150, "resistance_mk_per_w": 0.11, "flow_kg_per_s": 0.5, "fluid": {"name": "water"}}
_TEST_GROUND = {"conductivity_w_per_mk": 2.4, "temperature_c": 10}
_TEST_KW, _TEST_HOURS, _TEST_STEP_S, _TEST_NOISE_K = 7.5, 72, 300, 0.02


class Sample(NamedTuple):
    truth: str
    rows: Callable[[], Rows]  # the headings first


def _year_of(site_name: str, overrides: dict[str, float]) -> Iterator[Measurements]:
    """The plant under its own controls."""
    site = load_site(site_name, overrides)
    period = simulated_period(site, None, None, 1)
    simulator = Assembly(Specification(site=site, mode="simulated", period=period, folder=Path())).build("simulator")
    for number in range(period.ticks or 0):
        measurements = simulator.step(Tick(tick=number, time=period.time_of(number)), Inbox.of())[0]
        assert isinstance(measurements, Measurements)
        yield measurements


def _house_log() -> Rows:
    yield "Time", *_LOGGED
    zone = ZoneInfo("Europe/Helsinki")
    for tick in _year_of("nordic-house", {"borefield.ground.conductivity_w_per_mk": 2.6}):
        values = (getattr(tick, field) * (100 if "%" in heading else 1) for heading, field in _LOGGED.items())
        yield f"{tick.time.astimezone(zone):%Y-%m-%d %H:%M}", *(round(value, 3) for value in values)


def _ground_load() -> Rows:
    yield "Heating [kW]", "Cooling [kW]"
    for tick in _year_of("nordic-house", {"step_minutes": 60}):
        heat_kw = round(4 * (tick.ground_heat_kw or 0.0), 2)
        yield max(0.0, -heat_kw), max(0.0, heat_kw)


def _response_test() -> Rows:
    yield "Time [s]", "Brine to ground [°C]", "Brine from ground [°C]", "Ground heat [kW]"
    field = Borefield.model_validate(_TEST_FIELD | {"ground": _TEST_GROUND})
    model, noise = GroundModel(field), np.random.default_rng(1)
    span_k = 1000 * _TEST_KW / (field.nominal_flow_kg_per_s * model.brine.heat_capacity_j_per_kgk)
    steps = _TEST_HOURS * HOUR_S // _TEST_STEP_S
    unloaded_c, gain_k_per_kw = model.response(model.start_state(), [_TEST_STEP_S] * steps, "outlet")
    for number, outlet_c in enumerate(unloaded_c + gain_k_per_kw.sum(axis=1) * _TEST_KW, 1):
        read_c = noise.normal([outlet_c + span_k, outlet_c], _TEST_NOISE_K).round(2).tolist()
        yield number * _TEST_STEP_S, *read_c, _TEST_KW


SAMPLES = {
    "log": Sample("a year of nordic-house on one borehole of 200 m in ground of 2.6 W/(m K)", _house_log),
    "load": Sample("the hourly ground load of four houses like nordic-house", _ground_load),
    "response-test": Sample("a borehole of 150 m with Rb 0.11 m K/W in ground of 2.4 W/(m K)", _response_test),
}
