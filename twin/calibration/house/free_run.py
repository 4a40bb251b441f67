"""The fitted house in closed loop, from the weather alone: to size its water by its cycling, and to check it."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from bus.component import Inbox
from bus.messages.base import Tick
from components.base.period import Period
from components.quantities import DAY_S, YEAR_S, Z_90, Array
from components.simulator.component import Simulator
from components.simulator.settings import SimulatorSettings
from twin.calibration.estimation import Estimate
from twin.calibration.house.fitting import Fitting, quantile_estimate
from twin.calibration.house.hot_water import fit_use
from twin.calibration.house.log import HouseLog
from twin.results.model_check import FIGURES
from twin.site.model import Site

_EXACT_SENSORS = SimulatorSettings(temperature_noise_k=0, meter_noise=0)
_COIL_FIELDS = ("condenser_outlet_c", "cylinder_c", "diverter_fraction", "heat_pump_run_fraction")
_COIL_TICKS = 2000
_FIELDS = sorted({*_COIL_FIELDS, *(figure.field for figure in FIGURES.values())})
_values_of = attrgetter(*_FIELDS)
_ROUNDS = 6
_CLOSE, _FAR = 0.03, 0.1  # the model's count from the log's
_LEAST_CYCLES, _LEAST_DAYS = 30, 12


def run_free(site: Site, log: HouseLog, period: Period) -> pd.DataFrame:
    """The plant under its own controls, by each tick's end, with fields of `Measurements`."""
    simulator, inbox, rows = Simulator(site.plant(), _EXACT_SENSORS, period, log.weather), Inbox.of(), {}
    for number in range(period.ticks or 0):
        measured = simulator.step(tick := Tick(tick=number, time=period.time_of(number)), inbox)[0]
        rows[tick.time] = _values_of(measured)
    return pd.DataFrame(list(rows.values()), pd.DatetimeIndex(list(rows)), _FIELDS, dtype=float)


def fit_coil(fitting: Fitting, log: HouseLog) -> None:
    """The coil's water has no sensor. So the model's condenser is put as far above the thermostat as the log's."""
    site, seen = fitting.site, log.seen
    assert site.cylinder and site.heat_pump
    if not (log.has(*_COIL_FIELDS) and fitting.wants("cylinder.coil_k")):
        return
    period = Period(start=log.period.start, step_s=seen.step_s, ticks=min(len(seen.readings), _COIL_TICKS))
    if len(modelled_k := _coil_excess_k(run_free(site, log, period))):
        coils_k = _coil_excess_k(seen.readings) - np.median(modelled_k) + site.cylinder.coil_k
        most_k = float(np.clip(site.heat_pump.max_sink_c - site.cylinder.stop_c - 1, 0, 25))
        fitting.keep({"cylinder.coil_k": quantile_estimate(coils_k, 0.5, site.cylinder.coil_k, (0, most_k))})


def _coil_excess_k(ticks: pd.DataFrame) -> Array:
    """Condenser less thermostat, in the ticks in which the compressor ran only for the cylinder."""
    leaving_c, sensor_c, diverted, run = (ticks[field] for field in _COIL_FIELDS)
    return np.asarray((leaving_c - sensor_c.rolling(2).mean())[(run > 0) & (diverted >= run - 0.05)].dropna())


def fit_cycling(fitting: Fitting, log: HouseLog) -> None:
    """Choose the water in the loop and in the cylinder so that the model cycles as often as the plant did.

    No sensor shows these volumes. They are found by simulating the last fitted year, with a secant on the logarithms of
    count and volume. If the compressor starts too often even so, a vessel must delay the supply sensor: its lag is
    found in the same way.
    """
    loop, cylinder = fitting.site.heating_loop, fitting.site.cylinder
    assert loop
    knobs = [_Knob("heating_loop.volume_l", "starts", loop.volume_l, max(loop.volume_l / 4, 20), 3 * loop.volume_l)]
    if cylinder:
        litres = cylinder.volume_l
        knobs.append(_Knob("cylinder.volume_l", "charges", litres, max(litres / 4, 20), 4 * litres))
    if _match(fitting, log, knobs).get("starts", 0) > _FAR:
        _match(fitting, log, [_Knob("heating_loop.supply_lag_minutes", "starts", loop.supply_lag_minutes, 10, 240)])


class _Knob(NamedTuple):
    """A site value, of which more gives fewer cycles."""

    key: str
    cycles: str
    given: float
    low: float
    high: float


def _match(fitting: Fitting, log: HouseLog, knobs: list[_Knob]) -> dict[str, float]:
    """Returns, for each kind of cycle that was matched, the logarithm of the model's count over the log's."""
    end = int(log.hours["seen"].sum())
    first = max(end - round(YEAR_S / log.period.step_s), 0)
    period = Period(start=log.period.time_of(first - 1), step_s=log.period.step_s, ticks=end - first)
    logged = _cycles(log.hours.iloc[first:end])
    knobs = [knob for knob in knobs if logged[knob.cycles].sum() >= _LEAST_CYCLES and fitting.wants(knob.key)]
    if not knobs or (end - first) * period.step_s < _LEAST_DAYS * DAY_S:
        return {}
    values = {knob: max(knob.given, knob.low) for knob in knobs}
    tried: dict[_Knob, list[tuple[float, float]]] = {knob: [] for knob in knobs}  # logarithms of value and of excess
    for _ in range(_ROUNDS):
        last = values
        fitting.change({knob.key: value for knob, value in last.items()})
        if fitting.site.cylinder and log.has("hot_water_kw"):  # its loss follows its volume
            fit_use(fitting, log)
        modelled = _cycles(run_free(fitting.site, log, period)).where(logged.notna())
        excess = np.log(modelled.sum().clip(lower=1) / logged.sum().clip(lower=1))
        for knob in knobs:
            tried[knob].append((np.log(last[knob]), excess[knob.cycles]))
        values = {knob: _next_value(knob, tried[knob]) for knob in knobs}
        if all(abs(excess[knob.cycles]) < _CLOSE or values[knob] == last[knob] for knob in knobs):
            break
    for knob in knobs:
        daily = (modelled - logged)[knob.cycles].groupby(np.arange(end - first) * period.step_s // DAY_S).sum()
        error = np.hypot(daily.std() * np.sqrt(len(daily)) / logged[knob.cycles].sum(), excess[knob.cycles])
        factor = min(np.exp(Z_90 * error / -_slope(tried[knob])), knob.high / knob.low)
        fitting.keep({knob.key: Estimate(last[knob], last[knob] / factor, last[knob] * factor, knob.given, True)})
    return {knob.cycles: excess[knob.cycles] for knob in knobs}


def _cycles(hours: pd.DataFrame) -> pd.DataFrame:
    """The compressor's starts and the cylinder's charges, hour by hour."""
    diverted, starts = hours.reindex(columns=["diverter_fraction", "heat_pump_starts"]).to_numpy().T
    charges = np.where(np.isnan(diverted), np.nan, (diverted > 0) & ~(np.roll(diverted, 1) > 0))
    return pd.DataFrame({"starts": starts, "charges": charges}, hours.index)


def _slope(tried: list[tuple[float, float]]) -> float:
    """More water means fewer cycles, though never so few as in proportion."""
    values, counts = np.transpose(tried)
    return float(np.clip(np.polyfit(values, counts, 1)[0], -1, -0.1)) if np.ptp(values) > 0.1 else -0.4


def _next_value(knob: _Knob, tried: list[tuple[float, float]]) -> float:
    value, excess = tried[-1]
    step = np.clip(-excess / _slope(tried[-2:]), -1.2, 1.2)
    return float(np.clip(np.exp(value + step), knob.low, knob.high).round())
