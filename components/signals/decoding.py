"""From what a sensor sends, a number or a word, to a value in the twin's unit. Logs and live readings share it."""

import math

import numpy as np

from components.base.units import RATE_FACTORS, Unit, find_unit, unit_names
from components.quantities import Array
from components.signals.catalogue import CATALOGUE
from components.signals.settings import Signal

NO_READING = {"", "-", "--", "---", "error", "n/a", "nan", "none", "null", "offline", "unavailable", "unknown"}
STATE_WORDS = {
    **dict.fromkeys(("on", "true", "yes", "open", "active", "run", "running", "heat", "heating", "cooling"), 1.0),
    **dict.fromkeys(("off", "false", "no", "closed", "inactive", "stop", "stopped", "idle", "standby"), 0.0),
}
_ON, _OFF = math.inf, -math.inf  # the raw numbers of words that `on` and `off` list
_ALWAYS_MISSING = (-32768.0, -3276.8)
# What thermometers and their registers show when they are not connected, before or after scaling.
_NO_TEMPERATURE = (
    -32767.0, -9999.0, -999.9, -999.0, -327.68, -273.15, -127.0, -99.9, -99.0, 327.67, 888.8, 999.0, 999.9, 3276.7,
    3276.8, 9999.0, 32767.0, 32768.0,
)  # fmt: skip
_WRAPS = {65536.0: 1.0, 6553.6: 0.1, 655.36: 0.01}  # 2^16 as a log may have scaled it, and one count
_COLDEST_WRAPPED = 45.0  # degrees below zero


def plain_word(word: object) -> str:
    """One spelling for `Hot water`, `HOT_WATER` and `hot-water`."""
    text = str(word).casefold().strip()
    return " ".join(text.replace("_", " ").replace("-", " ").split()) or text


def own_unit(name: str) -> Unit:
    """The unit of a signal's field in `Measurements`."""
    quantity = CATALOGUE[name].quantity
    unit = find_unit("kW" if quantity == "power" else unit_names(quantity)[0])
    assert unit is not None
    return unit


def unwrapped(raw: Array, scale: float = 1.0) -> Array:
    """Temperatures below zero that were read as unsigned 16-bit numbers, made negative: 6553.3 becomes −0.3."""
    for modulus in _WRAPS:
        wrapped = (raw < modulus) & (raw > modulus - min(_COLDEST_WRAPPED / abs(scale), modulus / 10))
        if modulus < 1000:
            wrapped &= raw != np.round(raw)  # 620 is more likely 62.0 °C that lacks its scale
        if wrapped.any():
            raw = np.where(wrapped, (raw - modulus).round(6), raw)
    return raw


class Decoder:
    """Applies a signal's keys in order: `missing`; `bit`, `on` or `above`; `scale`; `unit`; `offset`.

    Args:
        name: The signal's name in the catalogue.
        signal: Its entry in the site file.
        density_kg_per_m3: Of the brine, to turn a volume into a mass.
        unit: Of the scaled values. By default the signal's, or else the twin's own.

    A meter's values stay amounts, in kWh, kg or counts. Its `offset` belongs to the rate, and is not added here.
    """

    def __init__(self, name: str, signal: Signal, density_kg_per_m3: float, unit: Unit | None = None) -> None:
        self._name, self._signal, self._kind = name, signal, CATALOGUE[name]
        self.unit = unit or find_unit(signal.unit or "") or own_unit(name)
        self.is_meter = self.unit.quantity in RATE_FACTORS and self._kind.averaging != "last"
        self.notes: dict[str, str] = {}  # what was assumed, once for each cause
        density = density_kg_per_m3 if self.unit.quantity in ("volume", "volume_flow") else 1.0
        self._factor = signal.scale * self.unit.factor * density
        self._shift = 0.0 if self.is_meter else self.unit.shift + signal.offset
        self._words = {plain_word(word): _OFF for word in signal.off if isinstance(word, str)}
        self._words |= {plain_word(word): _ON for word in signal.on if isinstance(word, str)}
        self._words |= {plain_word(word): math.nan for word in signal.missing if isinstance(word, str)}

    def raw_of_word(self, word: object) -> float | None:
        """The raw number that a word stands for: NaN for no reading, and None if it is not known."""
        plain = plain_word(word)
        if plain in self._words:
            return self._words[plain]
        if plain in NO_READING:
            return math.nan
        if not plain[0].isalpha():
            return None
        if any(isinstance(code, str) for code in self._signal.on):
            return None if self._signal.off else _OFF
        return STATE_WORDS.get(plain) if self._kind.is_state or self._signal.is_switched else None

    def one(self, raw: float | str) -> float:
        """A single number or word. NaN is no reading."""
        number = self.raw_of_word(raw) if isinstance(raw, str) else raw
        return math.nan if number is None else float(self.decode(np.array([number], float))[0])

    def decode(self, raw: Array) -> Array:
        """Raw numbers in the order in which they came. NaN is no reading."""
        signal = self._signal
        absent = np.isnan(raw) | np.isin(raw, (*_numbers(signal.missing), *_ALWAYS_MISSING))
        if signal.is_switched:
            raw = self._switch(np.where(absent, 0.0, raw))
        elif self._kind.quantity == "temperature":
            raw = self._temperatures(np.where(absent, np.nan, raw))
        values = np.where(absent | ~(np.abs(raw) < 1e30), np.nan, raw) * self._factor + self._shift
        if self._kind.is_state and self.unit.quantity == "frequency":
            return np.sign(np.maximum(values, 0))
        if self._kind.is_state and signal.unit is None and (values > 1).any():
            self.notes.setdefault(
                "status",
                f"signals.{self._name} has values such as {raw[values > 1][0]:g}, and all above 0 were taken as on. "
                "That suits a speed: say so with above = 0. If they are status codes or bits, give on = [...] or bit.",
            )
            return np.minimum(values, 1)
        return values

    def raw_of(self, value: float) -> float | str:
        """What the sensor would send for this value: the inverse of `one`. A state is on from a half."""
        signal, raw = self._signal, (value - self._shift) / self._factor
        if not signal.is_switched:
            return raw
        if signal.above is not None:
            return signal.above + 1 if raw >= 0.5 else signal.above
        if signal.bits:
            return 1 << signal.bits[0] if raw >= 0.5 else 0
        if raw >= 0.5:
            return signal.on[0]
        unlisted = "off" if isinstance(signal.on[0], str) else next(n for n in range(99) if n not in signal.on)
        return signal.off[0] if signal.off else unlisted

    def _switch(self, raw: Array) -> Array:
        signal = self._signal
        if signal.above is not None:
            return (raw > signal.above).astype(float)
        if signal.bits:
            is_whole = (raw == np.round(raw)) & (np.abs(raw) < 2**53)
            word = np.where(is_whole, raw, 0).astype(np.int64)
            return np.where(is_whole, word & sum(1 << bit for bit in set(signal.bits)) != 0, np.nan)
        is_on = np.isin(raw, (*_numbers(signal.on), _ON))
        is_listed = is_on | np.isin(raw, (*_numbers(signal.off), _OFF)) | (not signal.off)
        return np.where(is_listed, is_on, np.nan)

    def _temperatures(self, raw: Array) -> Array:
        scale = self._signal.scale
        doubtful = ~(np.abs(raw * scale - 10) < 100)
        if not doubtful.any():
            return raw
        is_code = np.isin(raw, _NO_TEMPERATURE) | np.isin((raw * scale).round(6), _NO_TEMPERATURE)
        raw = np.where(doubtful & is_code, np.nan, raw)
        signed = unwrapped(raw, scale)
        # All sixteen bits set is also a code for no reading, so it counts only in a sensor that has wrapped before.
        is_full = np.isin(raw.round(6), [round(modulus - count, 6) for modulus, count in _WRAPS.items()])
        wraps = (signed < raw) & ~is_full
        has_wrapped = np.logical_or.accumulate(wraps) | ("wrap" in self.notes)
        if wraps.any():
            self.notes.setdefault("wrap", f"signals.{self._name}: {wrap_note(raw[wraps], signed[wraps] * scale)}")
        return np.where(is_full & ~has_wrapped, np.nan, signed)


def wrap_note(raw: Array, signed: Array) -> str:
    """Says what `unwrapped` did to these readings."""
    examples = ", ".join(f"{before:g} is {after:.4g}" for before, after in zip(raw[:4], signed[:4], strict=True))
    return f"readings below zero have wrapped as unsigned 16-bit numbers, and are read as signed: {examples}."


def _numbers(codes: tuple[float | str, ...]) -> tuple[float, ...]:
    return tuple(code for code in codes if not isinstance(code, str))
