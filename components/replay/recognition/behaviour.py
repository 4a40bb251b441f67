"""Recognises columns by what they do, in any language, and tests what the headings suggested."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from components.quantities import Array
from components.replay.recognition.guess import Candidate, Guess, Guesses, Scale, unused
from components.signals.running import BrineWatch
from components.signals.steps import Steps
from components.tables.table import DAY, Mask, Times

_MOST_ROWS = 60_000
_LEAST_ROWS = 100
_MOST_PAIRED = 24  # columns
_COLD_BRINE_C = 12.0
_LEAST_AGREEMENT = 0.75  # a correlation
_SCALES = (Scale(), Scale("degF"), Scale("degC", 0.1), Scale("degC", 0.01))
# Where the middle of a sensor's readings lies in most plants, in °C.
_TYPICAL_C = {
    "ground_inlet": (-8, 24), "ground_outlet": (-5, 24), "outdoor": (-20, 30), "room": (15, 28), "supply": (20, 65),
    "return": (18, 58), "cylinder": (35, 65), "cylinder_top": (35, 70),
}  # fmt: skip


def likely_scale(guesses: Guesses, columns: Sequence[Candidate]) -> Scale:
    """°C unless °F, tenths or hundredths make more of the temperatures without a unit typical of their sensors."""
    bare = {name: guess.column for name, guess in guesses.items() if name in _TYPICAL_C and _has_no_unit(guess.column)}
    ranges = [(column, _TYPICAL_C[name]) for name, column in bare.items()]
    ranges = ranges or [
        (column, (-20, 95)) for column in columns if _has_no_unit(column) and column.quantity == "temperature"
    ]

    def fits(scale: Scale) -> int:
        is_possible = scale.factor == 1 or all((one.values == one.values.round()).all() for one, _ in ranges)
        return sum(_is_typical(scale.celsius(one, one.values), *usual) for one, usual in ranges) if is_possible else 0

    best = max(_SCALES, key=fits)
    return best if fits(best) > fits(_SCALES[0]) + (best.unit == "degF") else _SCALES[0]  # one warm pipe is no proof


def _is_typical(values_c: Array, low_c: float, high_c: float) -> bool:
    cold_c, middle_c, warm_c = np.quantile(values_c, [0.1, 0.5, 0.9])
    return bool(low_c <= middle_c <= high_c and low_c - 7 <= cold_c and warm_c <= high_c + 7)


def _has_no_unit(column: Candidate) -> bool:
    return column.series is not None and column.series.unit is None


class Behaviour:
    """Looks at the log's last rows, on the times of its densest column."""

    def __init__(self, columns: Sequence[Candidate], scale: Scale) -> None:
        self._columns, self._scale = columns, scale
        densest = max((one.series.times for one in columns if one.series), key=len, default=np.empty(0, np.int64))
        self._times: Times = densest[-_MOST_ROWS:]

    def complete(self, guesses: Guesses) -> None:
        """Add what the headings did not give."""
        if len(self._times) < _LEAST_ROWS:
            return
        if not {"ground_inlet", "ground_outlet", "ground_fluid"} & guesses.keys():
            guesses |= self._brine(unused(self._columns, guesses))
        if {"ground_inlet", "ground_outlet"} <= guesses.keys():
            self._orient_brine(guesses)
            self._find_compressor(guesses)
            self._find_air(guesses)

    def _celsius(self, column: Candidate) -> Array:
        return self._scale.celsius(column, column.at(self._times))

    def _thermometers(self, columns: Sequence[Candidate]) -> dict[Candidate, Array]:
        found = {one: self._celsius(one) for one in columns if one.quantity == "temperature"}
        return {one: values for one, values in found.items() if np.isfinite(values).sum() >= _LEAST_ROWS}

    def _brine(self, columns: Sequence[Candidate]) -> Guesses:
        """Two cold pipes that jump together, and stay a few kelvin apart while they are coldest."""
        cold = [
            pair for pair in self._thermometers(columns).items() if -15 < np.nanquantile(pair[1], 0.2) < _COLD_BRINE_C
        ]
        best, found = 0.3, {}
        for (inlet, inlet_c), (outlet, outlet_c) in permutations(cold[:_MOST_PAIRED], 2):
            low_k, high_k = _coldest_span_k(inlet_c, outlet_c)
            # The suction line jumps with the brine too, but at rest it takes the compressor's warmth.
            if not (low_k > 0.5 and high_k < 3 * low_k and np.nanquantile(np.abs(outlet_c - inlet_c), 0.9) < 10):
                continue
            if (score := _correlation(np.diff(inlet_c), np.diff(outlet_c))) > best:
                remark = "of two cold pipes that move together, the {} while the heat pump draws on them"
                best, found = (
                    score,
                    {
                        "ground_inlet": Guess(inlet, remark.format("colder")),
                        "ground_outlet": Guess(outlet, remark.format("warmer")),
                    },
                )
        return found

    def _orient_brine(self, guesses: Guesses) -> None:
        """Headings say "in" and "out" as seen from the heat pump or from the ground. Cold brine enters the ground."""
        inlet, outlet = guesses["ground_inlet"], guesses["ground_outlet"]
        inlet_c, outlet_c = self._celsius(inlet.column), self._celsius(outlet.column)
        if not np.isfinite(inlet_c + outlet_c).any() or inlet.is_known or "ground_heat" in guesses:
            return
        if _coldest_span_k(inlet_c, outlet_c)[1] < -0.5 and np.nanquantile(outlet_c, 0.25) < 8:
            remark = "against its heading, as the colder pipe is the one that enters the ground"
            guesses |= {"ground_inlet": Guess(outlet.column, remark), "ground_outlet": Guess(inlet.column, remark)}

    def _find_compressor(self, guesses: Guesses) -> None:
        """The bit, or the set of codes, that is on while the brine is being cooled."""
        named = guesses.get("heat_pump_run")
        if (named and named.is_usable) or (named is None and "compressor_speed" in guesses):
            return
        inlet, outlet = (
            Steps(self._times, self._celsius(guesses[name].column)) for name in ("ground_inlet", "ground_outlet")
        )
        cooled = (
            BrineWatch(float(np.nanquantile(outlet.values, 0.1))).running(inlet, outlet, self._times[[0, -1]]).values
        )
        columns = (
            [named.column]
            if named
            else [one for one in self._columns if one.codes and one.quantity in ("fraction", "temperature")]
        )
        taken = {guess.column.name for name, guess in guesses.items() if name not in ("heat_pump_run", "diverter")}
        best = 0.5 if named else _LEAST_AGREEMENT
        for column in (one for one in columns if one.name not in taken):
            for keys, is_on in self._decodings(column, cooled == 1):
                if (score := _correlation(is_on.astype(float), cooled)) > best + 0.002:
                    share = (is_on == cooled)[np.isfinite(cooled)].mean()
                    remark = f"so read, it agrees with the brine's cooling in {share:.0%} of the rows"
                    best, guesses["heat_pump_run"] = score, Guess(column, remark, keys)

    def _decodings(self, column: Candidate, cooled: Mask) -> Iterator[tuple[dict[str, Any], Mask]]:
        """The plainest first."""
        raw: NDArray[Any]
        if column.worded:
            raw = column.worded.words[np.maximum(np.searchsorted(column.worded.times, self._times, "right") - 1, 0)]
        else:
            raw = column.at(self._times)
        if column.is_switch:
            yield {}, column.at(self._times) == 1
        has_code = {code: raw == code for code in column.codes}
        on = [code for code, rows in has_code.items() if rows.any() and cooled[rows].mean() > 0.5]
        if not column.worded and len(on) > 1 and any(int(code) % 5 for code in has_code):  # 10, 20, 30 are no bits
            for bit in range(16):
                yield {"bit": bit}, np.nan_to_num(raw).astype(np.int64) >> bit & 1 == 1
        if on:
            yield {"on": on}, np.logical_or.reduce([has_code[code] for code in on])

    def _find_air(self, guesses: Guesses) -> None:
        """Air does not jump when the compressor starts. Outdoors it wanders; in a room it stays near 21 °C."""
        if self._times[-1] - self._times[0] < 2 * DAY:
            return
        jumps = np.diff(self._celsius(guesses["ground_inlet"].column))
        for column, values in self._thermometers(unused(self._columns, guesses)).items():
            low, high = np.nanquantile(values, [0.02, 0.98])
            if abs(_correlation(np.diff(values), jumps)) > 0.15 or len(column.codes) in range(1, 4):
                continue
            if low > 16 and high < 28 and 0 < high - low < 7:
                guesses.setdefault("room", Guess(column, "it stays near room temperature"))
            elif -45 < low < 15 and high < 40 and high - low > 4:
                guesses.setdefault("outdoor", Guess(column, "it wanders as the weather does"))


def _coldest_span_k(inlet_c: Array, outlet_c: Array) -> tuple[float, float]:
    """The quartiles of outlet less inlet, in the tenth of the rows with the coldest brine."""
    known = np.isfinite(inlet_c + outlet_c)
    if not known.any():
        return 0.0, 0.0
    colder_c, span_k = np.minimum(inlet_c, outlet_c)[known], (outlet_c - inlet_c)[known]
    low_k, high_k = np.quantile(span_k[colder_c <= np.quantile(colder_c, 0.1)], [0.25, 0.75])
    return float(low_k), float(high_k)


def _correlation(one: Array, other: Array) -> float:
    known = np.isfinite(one + other)
    if known.sum() < 3 or not one[known].std() * other[known].std():
        return 0.0
    return float(np.corrcoef(one[known], other[known])[0, 1])
