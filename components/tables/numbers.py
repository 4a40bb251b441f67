"""From cells to numbers: decimal marks, digit groups, units in cells, words and sentinel values."""

import re
from dataclasses import dataclass
from math import nan

import numpy as np

from bus.errors import InputError
from components.base.units import find_unit
from components.quantities import Array
from components.tables.cells import CodedCells
from components.tables.table import Cells, Ints, Mask

_SIGNS = str.maketrans("−–—‐‑‒－\xa0\u202f\u2009０１２３４５６７８９．，", "-------   0123456789.,")
_ACCOUNTED = re.compile(r"^(?:\((\d[\d.,]*)\)|(\d[\d.,]*) ?-)$", re.MULTILINE)  # (12.5) and 12.5- are negative
_SPACED = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))|(?<=^[-+]) +(?=\d)|^'(?=[-+\d])|^=\"|(?<=\d)\"$", re.MULTILINE)
_STATUS_OK = re.compile(r" \{ok\}$", re.MULTILINE)  # Niagara; a value with any other status stays unread
_NUMBER = r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?"
_WITH_UNIT = re.compile(rf"^([€$£]?) ?({_NUMBER}) ?((?:[^\W\d_]|[°%€$£¢℃℉])[^\s,;:]{{0,9}})?$", re.MULTILINE)
_NOT_PLAIN = re.compile(r"[^-+0-9.,eE\n]")
_WITHOUT_PLAIN = str.maketrans("", "", "-+0123456789.,eE\n")
_MONEY = re.compile(r"[€$£¢]|/[km]wh$|^(eur|snt|ct|kr|öre|øre)$", re.IGNORECASE)
OTHER_UNITS = {
    "hz",
    "bar",
    "kpa",
    "rpm",
    "v",
    "volts",
    "a",
    "amps",
    "psi",
    "m/s",
    "hpa",
    "mm",
    "km/h",
    "mph",
    "s",
    "min",
    "h",
}
_STATES = {
    word: value
    for pair in (
        "on/off", "true/false", "yes/no", "running/stopped", "run/stop", "active/inactive", "open/closed", "ein/aus",
        "an/aus", "wahr/falsch", "ja/nein", "ja/nej", "ja/nei", "aktiv/inaktiv", "päällä/pois", "på/av", "till/från",
        "til/fra", "aan/uit",
    )
    for word, value in zip(pair.split("/"), (1.0, 0.0), strict=True)
}  # fmt: skip
ABSENT = {
    "", "-", "--", "---", "?", "na", "n/a", "n.a.", "n/e", "nan", "null", "none", "nil", "unknown", "unavailable",
    "undefined", "no data", "missing", "error", "#n/a", "#value!", "#div/0!", "inf", "-inf",
}  # fmt: skip

_ALWAYS_SENTINELS = (-32768.0, -3276.8)
_SENTINELS = (
    -2147483648.0, -99999.0, -32767.0, -9999.9, -9999.0, -999.9, -999.0, 3276.7, 6553.5, 9999.0, 9999.9, 32767.0,
    65535.0, 99999.0, 999999.0, 2147483647.0, 4294967295.0,
)  # fmt: skip
_TEMPERATURE_SENTINELS = (-327.68, -273.15, -127.0, -99.9, -99.0, 327.67, 888.8, 999.0, 999.9)


def _proof(mark: str, group: str) -> re.Pattern[str]:
    """Numbers that make sense with this decimal mark only."""
    grouped = rf"\d{{1,3}}(?:{group}\d{{3}})+{mark}\d+"
    plain = rf"(?:0?|\d{{4,}}){mark}\d+|\d+{mark}(?:\d\d?|\d{{4,}}|\d+(?=[eE]))"
    return re.compile(rf"^[-+]?(?:{grouped}|{plain})(?:[eE][-+]?\d+)?$", re.MULTILINE)


_PROOFS = {".": _proof(r"\.", ","), ",": _proof(",", r"\.")}
_TWICE = {mark: re.compile(rf"{re.escape(mark)}\d{{3}}{re.escape(mark)}\d{{3}}$", re.MULTILINE) for mark in ".,"}
_EITHER_WAY = re.compile(r"^[-+]?[1-9]\d{0,2}([.,])\d{3}$", re.MULTILINE)
_SMALL_WHOLE = re.compile(r"^[-+]?[1-9]\d{2}$", re.MULTILINE)
_OTHER = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"^[-+]?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[{mark}]\d*)?$", re.MULTILINE)
    for mark, group in _OTHER.items()
}


def _tidy(text: str) -> str:
    return _ACCOUNTED.sub(r"-\1\2", _SPACED.sub("", _STATUS_OK.sub("", text.translate(_SIGNS))))


def is_number(cell: str) -> bool:
    match = _WITH_UNIT.fullmatch(_tidy(cell))
    return match is not None and (not match[3] or _is_unit(match[3])) and not re.search(r"[.,]\d\d?[.,]", cell)


def _is_unit(text: str) -> bool:
    return bool(find_unit(text) or _MONEY.search(text)) or text.lower() in OTHER_UNITS or text == "°"


@dataclass(frozen=True)
class Numerals:
    """A column's distinct cells, tidied, one a line."""

    codes: Ints
    text: str
    units: tuple[str, ...]  # one for each distinct cell, if any cell has one

    @classmethod
    def of(cls, cells: Cells | CodedCells) -> "Numerals":
        coded = cells if isinstance(cells, CodedCells) else CodedCells.of(cells)
        codes, text = coded.codes.astype(np.int64), "\n".join(coded.texts.tolist())
        if not text.translate(_WITHOUT_PLAIN) and "-\n" not in f"{text}\n":
            return cls(codes, text, ())
        lines = _tidy(text).split("\n")
        units = [""] * len(lines)
        for place, line in enumerate(lines):
            if _NOT_PLAIN.search(line) and (match := _WITH_UNIT.match(line)) and _is_unit(unit := match[3] or match[1]):
                lines[place], units[place] = match[2], unit
        return cls(codes, "\n".join(lines), tuple(units) if any(units) else ())

    def proven_marks(self) -> set[str]:
        grouped = {_OTHER[mark] for mark, twice in _TWICE.items() if twice.search(self.text)}
        return grouped | {mark for mark, proof in _PROOFS.items() if mark in self.text and proof.search(self.text)}

    def decimal_mark(self, elsewhere: set[str], separator: str | None) -> str:
        """What `1,234` or `1.234` means here: told by the column's other cells, then by the other columns."""
        own = self.proven_marks()
        doubt = _EITHER_WAY.search(self.text) if len(own) != 1 else None
        if doubt is None:
            return max(own, default=".")
        if not own and len(elsewhere) == 1 and (doubt[1] in elsewhere or doubt[1] == "," or self._reaches_up()):
            return min(elsewhere)
        usual = "," if separator == ";" else "."
        if not own and not elsewhere and doubt[1] == usual and not (usual == "," and self._reaches_up()):
            return usual
        raise InputError(f'{doubt[0]!r} may have a decimal mark or a thousands mark; set decimal = "." or ","')

    def _reaches_up(self) -> bool:
        """Whether it holds numbers such as 987, which make 1.234 look like a thousand and more."""
        return _SMALL_WHOLE.search(self.text) is not None


@dataclass(frozen=True)
class Numbers:
    values: Array
    blank: Mask
    dashes: int
    unread: Mask  # cells that are neither a number nor a known word for the lack of one
    garbled: Mask  # those of them that have digits


def read_numbers(numerals: Numerals, mark: str, dash_is_zero: bool = False) -> Numbers:
    text = numerals.text
    if _OTHER[mark] in text:
        text = _GROUPED[mark].sub(lambda match: match[0].replace(_OTHER[mark], ""), text)
    lines = text.replace(",", ".").replace("_", " ").split("\n")  # float() would take 1_0 for 10
    values = np.fromiter(map(_number, lines), np.float64, len(lines))
    values[~np.isfinite(values)] = nan
    blank, dash, unread, garbled = np.zeros((4, len(lines)), dtype=bool)
    for place in np.flatnonzero(np.isnan(values)):
        word = lines[place].lower()
        blank[place], dash[place], unread[place] = word == "", word == "-", word not in ABSENT
        garbled[place] = unread[place] and re.search(r"\d", word) is not None
    if dash_is_zero:
        values[dash] = 0.0
    codes = numerals.codes
    return Numbers(values[codes], blank[codes], int(dash[codes].sum()), unread[codes], garbled[codes])


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return _STATES.get(cell.lower(), nan)


def find_sentinels(values: Array, given: tuple[float, ...], may_be_temperature: bool) -> Mask:
    """Codes that loggers write for no reading. Most count only when far from every true value: 9999 W can be real."""
    found = np.isin(values, given + _ALWAYS_SENTINELS) | (np.abs(values) > 1e30)
    suspect = np.isin(values, _SENTINELS + (_TEMPERATURE_SENTINELS if may_be_temperature else ()))
    if not suspect.any():
        return found
    rest = values[~found & ~suspect & ~np.isnan(values)]
    for code in np.unique(values[suspect]):
        if len(rest) == 0 or (rest.min() > code / 2 if code < 0 else rest.max() < code / 2):
            found |= values == code
    return found
