"""A log's columns as candidates for signals, and what is guessed about them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from components.base.units import Quantity, find_unit
from components.quantities import Array
from components.signals.decoding import NO_READING, plain_word, unwrapped
from components.signals.meters import is_running_total
from components.signals.steps import Steps
from components.tables.table import DataTable, Series, Times, Worded
from components.tables.weather_files import TEMPERATURE
from components.tables.words import any_word, words

MOST_CODES = 32
_POWER = any_word("power *effekt *leistung *teho watt*")
_ENERGY = any_word("energy *energi* kwh consumption *verbrauch* *menge* *kulutus* forbruk*")
_FLOW_RATE = any_word("flow_?rate *durchfluss* volumenstrom virtaus flode waterflow")
_SPEED = any_word("freq* speed rpm hz rps *drehzahl* frekvens* taajuus* varvtal* czestotliwosc")
_STATUS = any_word("stat(e|us)* mode code* prio* relay* relais *zustand* betrieb* tila drift* alarm* error version")


@dataclass(frozen=True, eq=False)
class Candidate:
    """One column. It has numbers, words, or both."""

    name: str
    series: Series | None
    worded: Worded | None = None

    @cached_property
    def heading(self) -> str:
        """Its plain words. A "ground source heat pump" says nothing of the ground."""
        return re.sub(r"\b(ground source|geo\w*) (heat ?pump)", r"\2", words(self.name))

    @property
    def key(self) -> str | int:
        """What `column` should say."""
        number = self.series.number if self.series else None
        return number if number and re.search(r"(^|\()column \d+\)?$", self.name) else self.name

    @cached_property
    def values(self) -> Array:
        """Its numbers, without those that are missing."""
        values = self.series.values if self.series else np.empty(0)
        return values[np.isfinite(values)]

    @cached_property
    def codes(self) -> list[int] | list[str]:
        """Its few whole numbers or words, if it may be a status. Otherwise none."""
        if self.worded:
            return sorted({word for word in set(self.worded.words) if plain_word(word) not in NO_READING})
        if not (self.values == self.values.round()).all() or len(codes := np.unique(self.values)) > MOST_CODES:
            return []
        return [int(code) for code in codes]

    @cached_property
    def is_switch(self) -> bool:
        """It is 0 or 1 throughout, or words that the reader takes as such."""
        is_whole = self.worded is None or len(self.values) >= 0.9 * np.isin(self.worded.words, self.codes).sum()
        return len(self.values) > 0 and is_whole and bool(np.isin(self.values, (0, 1)).all())

    @cached_property
    def quantity(self) -> Quantity | None:
        """By its unit, or else by its heading and its values. `count` is for starts, and `fraction` for a state."""
        heading = self.heading
        if self.worded or self.series is None:
            return "fraction"
        if unit := find_unit(self.series.unit or ""):
            return unit.quantity
        if (self.series.unit or "").casefold() in ("a", "v"):
            return None
        if TEMPERATURE.search(heading) or re.search(r"\b(bt\d+|ewt|lwt)\b", heading):
            return "temperature"
        by_word: tuple[tuple[re.Pattern[str], Quantity], ...] = (
            (any_word("starts"), "count"),
            (_POWER, "power"),
            (_ENERGY, "energy"),
            (_FLOW_RATE, "volume_flow"),
            (_SPEED, "frequency"),
        )
        if quantity := next((quantity for pattern, quantity in by_word if pattern.search(heading)), None):
            is_total = quantity == "power" and len(self.values) > 20 and self.values[0] and self.is_total
            return "energy" if is_total else "power" if quantity == "energy" and self.is_total is False else quantity
        if self.is_switch or (self.codes and _STATUS.search(heading)):
            return "fraction"
        return "temperature" if self.series.unit is None and -400 < np.median(self.values) < 1000 else None

    @cached_property
    def is_total(self) -> bool | None:
        return is_running_total(self.values)

    def at(self, times: Times) -> Array:
        """The numbers that stand at these times."""
        assert self.series is not None
        return Steps(self.series.times, self.series.values).at(times)


@dataclass
class Guess:
    """A signal's column, with the keys that decode it. The columns in `more` are added, those in `less` subtracted."""

    column: Candidate
    remark: str = ""  # what it rests on, or what to check
    keys: dict[str, Any] = field(default_factory=dict)
    more: tuple[Candidate, ...] = ()
    less: tuple[Candidate, ...] = ()
    is_known: bool = False  # a device's profile says so
    is_usable: bool = True  # false if it needs a key that only the owner can give


Guesses = dict[str, Guess]


def candidates_in(tables: Sequence[DataTable]) -> list[Candidate]:
    """Each column with any reading. Of one that is in several logs, the longest stands for all."""
    series: dict[str, Series] = {}
    worded: dict[str, Worded] = {}
    for table in tables:
        series |= {one.name: one for one in table.measured if len(one.times) >= len(series.get(one.name, one).times)}
        worded |= {one.name: one for one in table.worded if len(one.times) >= len(worded.get(one.name, one).times)}
    return [Candidate(name, series.get(name), worded.get(name)) for name in {**series, **worded}]


def unused(columns: Sequence[Candidate], guesses: Guesses) -> list[Candidate]:
    taken = {column.name for guess in guesses.values() for column in (guess.column, *guess.more, *guess.less)}
    return [column for column in columns if column.name not in taken]


@dataclass(frozen=True)
class Scale:
    """How a log writes the temperatures whose unit it does not state."""

    unit: str = "degC"
    factor: float = 1.0

    def celsius(self, column: Candidate, raw: Array) -> Array:
        stated = find_unit(column.series.unit or "") if column.series else None
        unit, factor = (stated, 1.0) if stated else (find_unit(self.unit), self.factor)
        assert unit is not None
        return unwrapped(raw, factor) * factor * unit.factor + unit.shift
