"""Adds the rest of the building's electricity to a simulated plant. No controller changes it."""

import math
from collections.abc import Callable, Sequence
from zoneinfo import ZoneInfo

import numpy as np

from bus.component import Component, Inbox, State
from bus.messages.base import Message, Tick
from bus.messages.measurements import Measurements
from components.base.period import Period
from components.base.timeline import Timeline, midpoints_s, noise
from components.base.week import week_slots
from components.feeds.weather.series import TrueWeather
from components.plant import Plant
from components.plant.household import Household, Photovoltaics, PowerFile, household_kw, pv_kw
from components.plant.tariff.meter import METER_FIELDS, rest_kw
from components.quantities import HOUR_S, Array

STREAM = 104  # apart from the other noises, which may have the same seed
CELL_S = 900.0
MEMORY_S = 2700.0  # about as long as a meal takes to cook

Logged = Callable[[str], Array | None]  # a field of `Measurements` in each tick, NaN where there is none


def with_household(
    simulator: Component, plant: Plant, seed: int, period: Period, weather: TrueWeather, logged: Logged | None = None
) -> Component:
    """The simulator with a household and panels, if the plant has either or a log shows them. The log goes first."""
    powers: dict[str, Timeline] = {}
    if household := plant.household:
        from_file = _from_file(household, "household", plant, period)
        powers["household_kw"] = from_file or _household(household, plant.timezone, seed)
    if pv := plant.pv:
        powers["pv_kw"] = _from_file(pv, "pv", plant, period) or _pv(pv, weather)
    if logged:
        powers |= _from_log(plant, period, logged)
    return _WithHousehold(simulator, powers, period.step_s) if powers else simulator


class _WithHousehold(Component):
    """Its meters are billed ones, and so have no noise."""

    def __init__(self, simulator: Component, powers: dict[str, Timeline], step_s: float) -> None:
        self._simulator, self._powers, self._step_s = simulator, powers, step_s
        self.reads_previous, self.writes = simulator.reads_previous, simulator.writes

    def step(self, tick: Tick, inbox: Inbox) -> Sequence[Message]:
        end_s = tick.time.timestamp()
        now = {name: timeline.mean(end_s - self._step_s, end_s) for name, timeline in self._powers.items()}
        load_kw, made_kw = now.get("household_kw", 0.0), now.get("pv_kw", 0.0)
        if load_kw < 0 or made_kw < 0:  # a net load with its generation in it, or an inverter at night
            now = {"household_kw": max(load_kw, 0) - min(made_kw, 0), "pv_kw": max(made_kw, 0) - min(load_kw, 0)}
        return [message.model_validate(vars(message) | now) for message in self._simulator.step(tick, inbox)]

    def save(self) -> State:
        return self._simulator.save()

    def load(self, state: State) -> None:
        self._simulator.load(state)


def _household(household: Household, timezone: str, seed: int) -> Timeline:
    """The profile, times log-normal noise with a mean of 1."""
    normal, sigma = noise(seed, STREAM, CELL_S, MEMORY_S), household.variation

    def make(first: int, count: int) -> Array:
        times_s = midpoints_s(first, count, CELL_S)
        hours = (times_s // HOUR_S).astype(np.intp)
        slots = week_slots(ZoneInfo(timezone), int(hours[0]), int(hours[-1] - hours[0]) + 1)[hours - hours[0]]
        return household_kw(household, times_s, slots % 24) * np.exp(sigma * normal.cells(first, count) - sigma**2 / 2)

    return Timeline(CELL_S, make)


def _pv(pv: Photovoltaics, weather: TrueWeather) -> Timeline:
    plane = weather.on_plane(pv.tilt_deg, pv.azimuth_deg)
    return Timeline(HOUR_S, lambda first, n: pv_kw(pv, plane.cells(first, n), weather.outdoor_c.cells(first, n)))


def _from_file(part: PowerFile, key: str, plant: Plant, period: Period) -> Timeline | None:
    if part.file is None:
        return None
    from components.simulator.load_file import read_power_file  # the table reader is slow to import

    return read_power_file(part.file, part, key, plant.timezone, period)


def _from_log(plant: Plant, period: Period, logged: Logged) -> dict[str, Timeline]:
    """Gaps are bridged by straight lines."""
    columns = {name: kw for name in METER_FIELDS if (kw := logged(name)) is not None and np.isfinite(kw).any()}
    powers = {name: columns[name] for name in ("household_kw", "pv_kw") if name in columns}
    if "grid_kw" in columns:
        rows = np.transpose(list(columns.values())).tolist()
        given = ({name: kw for name, kw in zip(columns, row, strict=True) if math.isfinite(kw)} for row in rows)
        ticks = (Measurements.model_validate({"tick": 0, "time": period.start} | powers_kw) for powers_kw in given)
        net_kw = np.array([rest_kw(plant, tick) if tick.grid_kw is not None else None for tick in ticks], float)
        if np.isfinite(net_kw).any():
            made_kw = np.nan_to_num(powers.get("pv_kw", np.zeros(len(net_kw))))
            powers = {"household_kw": net_kw + made_kw, "pv_kw": made_kw}

    def timeline(ticks_kw: Array) -> Timeline:
        known = np.flatnonzero(np.isfinite(ticks_kw))
        middles_s = period.start.timestamp() + (known + 0.5) * period.step_s
        step_s = period.step_s if period.start.timestamp() % period.step_s == 0 else min(period.step_s, CELL_S)
        return Timeline(step_s, lambda first, n: np.interp(midpoints_s(first, n, step_s), middles_s, ticks_kw[known]))

    return {name: timeline(ticks_kw) for name, ticks_kw in powers.items()}
