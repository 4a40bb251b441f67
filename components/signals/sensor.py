"""One sensor's history: found in the logs, joined, and brought into the twin's units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bus.errors import InputError
from components.base.units import RATE_FACTORS, Unit, find_unit, unit_names
from components.quantities import Array
from components.signals.catalogue import CATALOGUE, SOURCES
from components.signals.decoding import Decoder
from components.signals.meters import glitches, increments, is_running_total
from components.signals.settings import Signal
from components.signals.steps import Steps, held, paid_out
from components.tables.table import HOUR, MINUTE, SECOND, Series, Times, usual_step

_LONGEST_QUIET = 6 * HOUR  # by default, of a sensor that reports only changes
_LONGEST_STATE = 24 * HOUR


@dataclass(frozen=True)
class SensorHistory:
    """Readings in the twin's unit. Each is complete at its time, and stands for the `lead` before it."""

    name: str
    times: Times
    values: Array
    lead: Times
    hold: int
    is_metered: bool = False

    def steps(self, edges: Times) -> Steps:
        if self.is_metered:
            return paid_out(self.times, self.values, self.lead, edges)
        return held(self.times, self.values, self.lead, self.hold, edges)


def join_sensor(
    name: str, signal: Signal, parts: Sequence[Series], density_kg_per_m3: float, notes: list[str]
) -> SensorHistory:
    """Where parts have the same stamp, the later part's number counts."""
    units = [_unit(name, signal, part, notes) for part in parts]
    quantity = units[0].quantity
    if any(unit.quantity != quantity for unit in units):
        raise InputError(
            f"signals.{name}: the logs give it in {' and '.join(unit.name for unit in units)}; set its unit"
        )
    decoders = [Decoder(name, signal, density_kg_per_m3, unit) for unit in units]
    values = np.concatenate([decoder.decode(part.values) for part, decoder in zip(parts, decoders, strict=True)])
    notes += [note for decoder in decoders for note in decoder.notes.values()]
    times = np.concatenate([part.stops for part in parts])
    spans = np.concatenate([part.stops - part.times for part in parts])
    order = np.lexsort((np.isfinite(values), times))
    same = np.diff(times[order]) == 0
    if differing := int((same & (np.abs(np.diff(values[order])) > 1e-9)).sum()):
        notes.append(f"signals.{name}: the logs disagree at {differing} stamps; the one given last counts.")
    keep = order[np.append(~same, True)]
    times, values, spans = times[keep], values[keep], spans[keep]
    if decoders[0].is_meter:
        sensor = _metered(name, signal, times, values * RATE_FACTORS[quantity], spans)
    elif signal.cumulative:
        raise InputError(f"signals.{name}: a running total cannot be in {units[0].name}; give a unit such as kWh or m3")
    else:
        lead = np.where(spans > 0, spans, 0 if reports_changes(times, values) else usual_step(times))
        sensor = SensorHistory(name, times, values, lead, _hold(name, signal, times, values))
    _check_level(sensor, notes)
    return sensor


def reports_changes(times: Times, values: Array) -> bool:
    """Whether it is logged when it changes, and so holds from its stamp on, or is sampled at a steady pace."""
    steps = np.diff(times)
    if len(steps) < 2:
        return False
    steady = (np.abs(np.diff(steps)) <= 0.1 * steps[1:]).mean()
    return bool(steady < (0.5 if (np.diff(values) == 0).mean() < 0.05 else 0.25))


def _hold(name: str, signal: Signal, times: Times, values: Array) -> int:
    if signal.hold_minutes is not None:
        return round(signal.hold_minutes * MINUTE)
    kind = CATALOGUE[name]
    if not reports_changes(times, values):
        return round(max(kind.hold_minutes * MINUTE, min(1.5 * usual_step(times), 1.5 * _LONGEST_STATE)))
    if kind.quantity == "fraction":
        return _LONGEST_STATE
    quiet = 3 * float(np.quantile(np.diff(times), 0.9, method="lower"))
    return round(max(kind.hold_minutes * MINUTE, min(quiet, _LONGEST_QUIET)))


def _unit(name: str, signal: Signal, part: Series, notes: list[str]) -> Unit:
    quantities = SOURCES[CATALOGUE[name].quantity]
    stated = find_unit(part.unit or "")
    if given := find_unit(signal.unit or ""):
        if stated and stated != given and signal.scale in (1, -1):
            notes.append(f"signals.{name} is read in {given.name} as the site says, but the log says {stated.name}.")
        return given
    if quantities[0] in ("fraction", "count"):
        return Unit(quantities[0], quantities[0], 1.0)
    if stated is None or stated.quantity not in quantities:
        cause = f"{part.unit!r} does not suit it" if part.unit else "the log states none"
        choices = ", ".join(unit_names(*quantities))
        raise InputError(f"signals.{name} needs a unit for {part.name!r}, as {cause}; set unit to one of {choices}")
    return stated


def _metered(name: str, signal: Signal, times: Times, amounts: Array, spans: Times) -> SensorHistory:
    sign = np.sign(signal.scale)
    cumulative = is_running_total(sign * amounts) if signal.cumulative is None else signal.cumulative
    if cumulative is None:
        raise InputError(
            f"signals.{name} may be a running total or an amount for each row; set cumulative to true or false"
        )
    hold = _hold(name, signal, times, amounts)
    if cumulative:
        valid = np.isfinite(amounts)
        valid[valid] = ~glitches(sign * amounts[valid])
        times, totals = times[valid], sign * amounts[valid]
        spans = np.diff(times)
        times, amounts = times[1:], sign * increments(totals, spans.astype(float), may_fall=CATALOGUE[name].low < 0)
        amounts[spans > hold] = np.nan
    elif not spans.all():
        step = usual_step(times) or hold
        spans = np.diff(times, prepend=times[0] - step)
        spans = np.where(spans > (hold if reports_changes(times, amounts) else 1.5 * step), step, spans)
    if not np.isfinite(amounts).any():
        raise InputError(f"signals.{name}: the meter has no two readings within its hold limit; raise hold_minutes")
    return SensorHistory(name, times, amounts / (spans / SECOND) + signal.offset, spans, hold, is_metered=True)


def _check_level(sensor: SensorHistory, notes: list[str]) -> None:
    kind = CATALOGUE[sensor.name]
    values = sensor.values[np.isfinite(sensor.values) & (sensor.values != 0)]
    if len(values) and not kind.low <= (middle := float(np.median(values))) <= kind.high:
        notes.append(
            f"signals.{sensor.name}: a typical {kind.field} is {middle:.4g}, outside {kind.low:g} to {kind.high:g}; "
            "check its unit, scale and sign."
        )
