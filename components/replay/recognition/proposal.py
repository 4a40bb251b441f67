"""The `[log]` and `[signals]` tables that are proposed for a log."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from components.base.units import RATE_FACTORS, find_unit
from components.replay.recognition.behaviour import Behaviour, likely_scale
from components.replay.recognition.exports import Recognised, recognise_exports
from components.replay.recognition.guess import Candidate, Guess, Guesses, Scale, candidates_in, unused
from components.replay.recognition.headings import guess_by_headings, settle_signs
from components.signals.catalogue import CATALOGUE, SOURCES
from components.signals.decoding import unwrapped, wrap_note
from components.tables.table import DataTable

Entry = dict[str, Any]  # the keys of a signal

_MOST_LISTED = 60  # columns that were not recognised
# Where no unit is stated: the first, or the second if the readings go above the limit.
_UNIT_BY_SIZE = {
    "power": ("kW", "W", 1000),
    "frequency": ("Hz", "rpm", 300),
    "mass_flow": ("L/min", "L/h", 300),
    "fraction": ("fraction", "%", 1),
    "irradiance": ("kW/m2", "W/m2", 2),
}


@dataclass(frozen=True)
class SignalProposal:
    columns: list[Candidate]
    guesses: Guesses
    scale: Scale
    exports: list[Recognised]

    @property
    def signals(self) -> dict[str, Entry | list[Entry]]:
        """As in a site file."""
        return {
            name: self._entries(name)[0] for name in CATALOGUE if name in self.guesses and self.guesses[name].is_usable
        }

    def lines(self) -> Iterator[str]:
        """The body of `[signals]`. Columns that were not recognised stand as comments, ready to be named."""
        for name in (name for name in CATALOGUE if name in self.guesses):
            guess, (entries, doubt) = self.guesses[name], self._entries(name)
            remark = "; ".join(filter(None, (guess.remark or ("" if guess.is_known else "by its heading"), doubt)))
            yield f"{'' if guess.is_usable else '# '}{name} = {toml(entries)}" + (
                f"  # GUESS: {one_line(remark)}" if remark else ""
            )
        rest = unused(self.columns, self.guesses)
        if rest:
            yield "# Unused columns. To use one, put a signal's name and unit in place of the question marks."
        for column in rest[:_MOST_LISTED]:
            unit = find_unit(column.series.unit or "") if column.series else None
            is_status = column.quantity == "fraction" and column.codes and not unit
            keys = {"on": column.codes[:12]} if is_status else {"unit": unit.name if unit else "?"}
            yield f"# ? = {toml({'column': column.key, **keys})}"
        if len(rest) > _MOST_LISTED:
            yield f"# and {len(rest) - _MOST_LISTED} more columns"

    def _entries(self, name: str) -> tuple[Entry | list[Entry], str]:
        guess = self.guesses[name]
        entries, doubts = zip(
            *(self._entry(name, guess, column) for column in (guess.column, *guess.more)), strict=True
        )
        entries += tuple(self._entry(name, guess, column)[0] | {"scale": -1} for column in guess.less)
        return list(entries) if len(entries) > 1 else entries[0], doubts[0]

    def _entry(self, name: str, guess: Guess, column: Candidate) -> tuple[Entry, str]:
        kind, keys, doubt = CATALOGUE[name], dict(guess.keys), ""
        stated = find_unit(column.series.unit or "") if column.series else None
        if "on" in keys and guess.is_known:  # a profile lists both the codes and their words
            is_worded = column.worded is not None
            keys["on"] = [code for code in keys["on"] if isinstance(code, str) == is_worded] or keys["on"]
        if kind.is_state or kind.quantity == "count":
            keys = {key: value for key, value in keys.items() if key != "unit" or value == "%"}
        elif stated and stated.quantity in SOURCES[kind.quantity]:
            keys = {"unit": stated.name} | {key: value for key, value in keys.items() if key != "unit"}
        elif kind.quantity == "temperature":
            keys |= {"unit": self.scale.unit} | ({} if self.scale.factor == 1 else {"scale": self.scale.factor})
            doubt = "" if guess.is_known and self.scale == Scale() else "the log states no unit"
        elif "unit" not in keys:
            keys["unit"], doubt = _likely_unit(kind.quantity, column), "the log states no unit, so check it"
        unit = find_unit(keys.get("unit", ""))
        if kind.averaging == "sum" or (unit and unit.quantity in RATE_FACTORS):
            keys["cumulative"] = column.is_total is not False
        return {"column": column.key, **keys}, doubt


def _likely_unit(quantity: str, column: Candidate) -> str:
    size = float(np.quantile(np.abs(column.values), 0.98))
    if column.quantity == "energy":
        rises = np.diff(column.values)
        return "Wh" if np.median(rises[rises > 0] if (rises > 0).any() else 0) >= 10 else "kWh"
    small, large, limit = _UNIT_BY_SIZE[quantity]
    is_home = column.name.startswith("sensor.")  # an entity of Home Assistant, and so of a house
    return large if size > (50 if is_home and quantity == "power" else limit) else small


def propose(tables: Sequence[DataTable]) -> SignalProposal:
    """What a device's profile says goes first, then the headings, then the columns' behaviour."""
    columns, is_test = candidates_in(tables), any(table.zero for table in tables)
    exports, guesses = recognise_exports(columns), Guesses()
    for export in exports:
        guesses = export.guesses | guesses
    guess_by_headings(columns, guesses, is_test)
    scale = Scale() if is_test else likely_scale(guesses, columns)
    if not is_test:
        Behaviour(columns, scale).complete(guesses)
    settle_signs(columns, guesses, is_test)
    return SignalProposal(columns, guesses, scale, exports)


def column_notes(table: DataTable) -> list[str]:
    """What a run would do to a column's numbers, whichever signal it is."""
    notes = []
    for column in candidates_in([table]):
        if column.quantity == "temperature" and (wraps := (signed := unwrapped(column.values)) < column.values).any():
            notes.append(f"{column.name!r}: {wrap_note(column.values[wraps], signed[wraps])}")
    return notes


def site_tables(table: DataTable, log_keys: Mapping[str, object]) -> str:
    """The text for a site file."""
    log = (f"{key} = {toml(value)}" for key, value in log_keys.items())
    return "\n".join(["[log]", *log, "", "[signals]", *propose([table]).lines()])


def toml(value: object) -> str:
    """A value as TOML, on one line whatever a heading holds."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def one_line(text: str) -> str:
    """A user's text, fit for a comment."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
