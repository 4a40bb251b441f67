"""A signal's readings in tables and in InfluxDB: found, decoded, and joined into one series."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from bus.errors import InputError
from components.base.units import Unit, find_unit, unit_names
from components.signals.catalogue import CATALOGUE, SOURCES
from components.signals.decoding import Decoder, own_unit
from components.signals.meters import is_running_total
from components.signals.sensor import Samples, Source
from components.signals.settings import Signal
from components.signals.steps import Steps
from components.tables.table import DataTable, Series, Worded, usual_step

MOST_STATUS_CODES = 16
_SPEED_UNITS = ("frequency", "fraction", "power", "volume_flow", "mass_flow")


def columns_of(name: str, signal: Signal, tables: Sequence[DataTable]) -> list[Series]:
    """The signal's raw numbers in each table that has them."""
    if signal.column is None:
        return []
    parts = [
        series for table in tables if (series := _column(name, signal, signal.column, table)) and len(series.times)
    ]
    for one, other in combinations(parts if isinstance(signal.column, int) else [], 2):
        if one.name != other.name and one.times[0] < other.times[-1] and other.times[0] < one.times[-1]:
            raise InputError(
                f"signals.{name}: column {signal.column} is {one.name!r} in one log and {other.name!r} in another "
                "of the same period; give its heading"
            )
    return parts


def _column(name: str, signal: Signal, column: str | int, table: DataTable) -> Series | None:
    series = table.find(column)
    if (CATALOGUE[name].is_state or signal.is_switched) and (worded := table.find_worded(column)):
        return _numbers_of_words(name, signal, worded, series)
    if series is None or signal.times_column is None:
        return series
    if (factor := table.find(signal.times_column)) is None:
        raise InputError(f"signals.{name}.times_column: {table.source}: {table.lack_of(signal.times_column)}")
    units = sorted((one.unit or "").casefold()[:2].rstrip("om") for one in (series, factor))
    unit = {("a", "v"): "W", ("a", "kv"): "kW"}.get((units[0], units[1]))
    return replace(series, values=series.values * Steps(factor.times, factor.values).at(series.times), unit=unit)


def _numbers_of_words(name: str, signal: Signal, worded: Worded, series: Series | None) -> Series:
    """A word that the signal's keys do not explain is refused: to guess it would be to guess the plant's state."""
    decoder = Decoder(name, signal, 1.0)
    words, places = np.unique(worded.words.astype(str), return_inverse=True)
    raw = [decoder.raw_of_word(word) for word in words]
    values = np.array(raw, float)[places]
    is_open = np.array([number is None for number in raw])[places]
    if series is not None:  # it has the cells that are numbers, and on and off in other languages
        values[is_open] = Steps(series.times, series.values).at(worded.times[is_open])
    if not signal.is_switched and (is_open & np.isnan(values)).sum() > min(max(2, len(values) / 100), len(values) / 4):
        unknown = ", ".join(map(repr, np.unique(worded.words[is_open & np.isnan(values)])[:8].tolist()))
        raise InputError(
            f"signals.{name}: {worded.name!r} has the words {unknown}; list those that mean on, as on = [...]"
        )
    return Series(worded.name, worded.times, values, None, worded.number)


def stores_only_changes(parts: Sequence[Series]) -> bool:
    """Whether, as in Home Assistant, values hardly ever repeat, and some sensor is silent for spells instead."""
    changing = [part for part in parts if len(part.times) > 1 and (part.values[1:] == part.values[:-1]).mean() < 0.1]
    if len(changing) < sum(len(part.times) > 1 for part in parts) / 2:
        return False
    paces = [np.diff(part.times) / usual_step(part.times) for part in changing]
    return any((np.abs(pace - 1) > 0.1).mean() > 0.4 or (pace > 3).sum() > 1 for pace in paces)


def decoded(
    name: str, signal: Signal, parts: Sequence[Series], density_kg_per_m3: float, by_change: bool, notes: list[str]
) -> tuple[Source, Samples]:
    """The parts as one series in the twin's unit. Where they have the same stamp, the later part's number counts."""
    if CATALOGUE[name].is_state and not signal.is_switched and signal.unit is None:
        signal = _as_speed_or_state(name, signal, parts)
    decoders = [Decoder(name, signal, density_kg_per_m3, _unit(name, signal, part, notes)) for part in parts]
    if len({decoder.unit.quantity for decoder in decoders}) > 1:
        units = " and ".join(decoder.unit.name for decoder in decoders)
        raise InputError(f"signals.{name}: the logs give it in {units}; set its unit")
    samples = Samples(
        np.concatenate([part.stops for part in parts]),
        np.concatenate([decoder.decode(part.values) for part, decoder in zip(parts, decoders, strict=True)]),
        np.concatenate([part.stops - part.times for part in parts]),
    )
    notes += [note for decoder in decoders for note in decoder.notes.values()]
    if not (np.diff(samples.times) > 0).all():
        samples = _in_order(name, samples, notes)
    _note_unseen_codes(name, signal, samples, notes)
    if decoders[0].is_meter:
        signal = _with_cumulative(name, signal, samples)
    elif signal.cumulative:
        unit = decoders[0].unit.name
        raise InputError(f"signals.{name}: a running total cannot be in {unit}; give a unit such as kWh or m3")
    return Source.of(name, signal, decoders[0])._replace(by_change=by_change), samples


def _as_speed_or_state(name: str, signal: Signal, parts: Sequence[Series]) -> Signal:
    """A speed is on above 0. So is any other column, with a note, unless it is plainly a list of codes."""
    values = np.concatenate([part.values for part in parts])
    if not (values > 1).any():
        return signal
    if all((unit := find_unit(part.unit or "")) and unit.quantity in _SPEED_UNITS for part in parts):
        return signal.model_copy(update={"above": 0.0})
    codes = np.unique(values[np.isfinite(values)])
    if 1 < len(codes) <= MOST_STATUS_CODES and codes[0] > 0 and (codes == codes.round()).all():
        raise InputError(
            f"signals.{name}: {parts[0].name!r} has the codes {', '.join(f'{code:g}' for code in codes)}, and is never "
            "0. Say which mean on, as on = [...]; or which bit does, as bit = 0; or, for a speed, above = 0"
        )
    return signal


def _unit(name: str, signal: Signal, part: Series, notes: list[str]) -> Unit:
    quantities = SOURCES[CATALOGUE[name].quantity]
    stated = None if signal.is_switched else find_unit(part.unit or "")
    if given := find_unit(signal.unit or ""):
        if stated and stated != given and signal.scale in (1, -1):
            notes.append(f"signals.{name} is read in {given.name} as the site says, but the log says {stated.name}.")
        return given
    if CATALOGUE[name].is_state or quantities[0] == "count" or signal.is_switched:
        return own_unit(name)
    if stated is None or stated.quantity not in quantities:
        cause = f"{part.unit!r} does not suit it" if part.unit else "the log states none"
        choices = ", ".join(unit_names(*quantities))
        raise InputError(f"signals.{name} needs a unit for {part.name!r}, as {cause}; set unit to one of {choices}")
    return stated


def _in_order(name: str, samples: Samples, notes: list[str]) -> Samples:
    order = np.lexsort((np.isfinite(samples.values), samples.times))
    same = np.diff(samples.times[order]) == 0
    if differing := int((same & (np.abs(np.diff(samples.values[order])) > 1e-9)).sum()):
        notes.append(f"signals.{name}: the logs disagree at {differing} stamps; the one given last counts.")
    return samples.part(order[np.append(~same, True)])


def _note_unseen_codes(name: str, signal: Signal, samples: Samples, notes: list[str]) -> None:
    if (signal.on or signal.bits) and CATALOGUE[name].is_state and not (samples.values > 0).any():
        notes.append(f"signals.{name} is never on in this log; check its {'on' if signal.on else 'bit'}.")


def _with_cumulative(name: str, signal: Signal, samples: Samples) -> Signal:
    if signal.cumulative is not None:
        return signal
    if (cumulative := is_running_total(np.sign(signal.scale) * samples.values)) is None:
        raise InputError(
            f"signals.{name} may be a running total or an amount for each row; set cumulative to true or false"
        )
    return signal.model_copy(update={"cumulative": cumulative})
