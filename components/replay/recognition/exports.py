"""Recognises a make's own logs, and its entities in Home Assistant, by the `[exports]` of its device profile."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from pydantic import ConfigDict, Field

from components.devices.profile import bundled, kinds
from components.replay.recognition.guess import Candidate, Guess, Guesses
from components.settings import Settings
from components.signals.catalogue import CATALOGUE, SOURCES

# A setting, a mean or a limit often bears its sensor's name.
_NOT_THE_SENSOR = re.compile(
    r"^(number|select|switch|climate|water heater) |\b(mean|average|avg|medel\w*|mittel\w*|keski\w*|min|max|alarm|"
    r"limit|request\w*|calibration|activated)\b"
)


class ExportColumn(Settings):
    """Any further key is one of a signal's, such as `bit` or `unit`."""

    model_config = ConfigDict(extra="allow")

    heading: str = Field(description="A regular expression, sought as whole words in the heading's plain words")
    summed: bool = Field(False, description="Every column that matches counts, and they are added up")


class Export(Settings):
    title: str = Field(description="What the export is called")
    known_by: str = Field(description="A regular expression that some heading of such an export matches")
    columns: dict[str, tuple[ExportColumn, ...] | ExportColumn] = Field(description="By signal; the first found counts")


class Recognised(NamedTuple):
    kind: str  # of the device profile
    title: str
    guesses: Guesses


def known_exports() -> list[tuple[str, Export]]:
    return [(kind, Export.model_validate(one)) for kind in kinds() for one in bundled(kind).exports.values()]


def recognise_exports(columns: Sequence[Candidate]) -> list[Recognised]:
    """Each export that the log has the marks of, the one that explains most columns first."""
    found = []
    for kind, export in known_exports():
        if any(_has(export.known_by, column) for column in columns):
            guesses = {name: guess for name in export.columns if (guess := _guess(name, export, columns))}
            found += [Recognised(kind, export.title, guesses)] if guesses else []
    return sorted(found, key=lambda one: -len(one.guesses))


def _has(pattern: str, column: Candidate) -> bool:
    return re.search(rf"\b(?:{pattern})\b", column.heading) is not None


def _guess(name: str, export: Export, columns: Sequence[Candidate]) -> Guess | None:
    rules = export.columns[name]
    for rule in rules if isinstance(rules, tuple) else (rules,):
        keys: dict[str, Any] = dict(rule.model_extra or {})
        fitting = [one for one in columns if _has(rule.heading, one) and _suits(name, one, keys)]
        if fitting:
            fitting.sort(key=lambda one: len(one.heading))  # the plainest name is the main sensor's
            return Guess(fitting[0], keys=keys, more=tuple(fitting[1:]) if rule.summed else (), is_known=True)
    return None


def _suits(name: str, column: Candidate, keys: dict[str, Any]) -> bool:
    if _NOT_THE_SENSOR.search(column.heading):
        return False
    if "on" in keys:
        return bool(column.codes)
    if "bit" in keys:
        return column.worded is None and bool((column.values == column.values.round()).all())
    if CATALOGUE[name].is_state:
        return column.is_switch
    states_unit = column.series is not None and column.series.unit is not None and CATALOGUE[name].quantity != "count"
    return len(column.values) > 0 and (not states_unit or column.quantity in (*SOURCES[CATALOGUE[name].quantity], None))
