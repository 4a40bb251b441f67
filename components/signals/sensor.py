"""One sensor's decoded readings, held or shared out over time. It remembers only what its next ticks need."""

from typing import Any, NamedTuple

import numpy as np

from components.base.units import RATE_FACTORS, Quantity
from components.plant import Plant
from components.quantities import Array
from components.signals.catalogue import CATALOGUE
from components.signals.decoding import Decoder
from components.signals.limits import limits_of, meter_size
from components.signals.meters import Meter, Share
from components.signals.pace import LONGEST_QUIET, WINDOW, ReportingPace, pace_of
from components.signals.settings import Signal
from components.signals.steps import NEVER, Steps, TickGrid, combined, held, merged_starts, overlaid
from components.tables.table import DAY, MINUTE, SECOND, Ints, Mask, Times, to_datetime

_FOR_EVER = 3650 * DAY
_NOTHING = Steps(np.empty(0, np.int64), np.empty(0))


class Samples(NamedTuple):
    """Decoded values in rising time. NaN is a stated lack of a reading."""

    times: Times
    values: Array
    spans: Times  # of the interval that ends at the stamp, where the source states one; otherwise 0

    @classmethod
    def of(cls, times: Any = (), values: Any = (), spans: Any = None) -> "Samples":
        stamps = np.asarray(times, np.int64)
        return cls(
            stamps, np.asarray(values, float), np.zeros_like(stamps) if spans is None else np.asarray(spans, np.int64)
        )

    def part(self, which: slice | Mask | Ints) -> "Samples":
        return Samples(self.times[which], self.values[which], self.spans[which])

    def then(self, later: "Samples") -> "Samples":
        return Samples.of(*(np.concatenate(pair) for pair in zip(self, later, strict=True)))


class Source(NamedTuple):
    """What is known of a sensor before its first reading."""

    name: str  # in the catalogue
    signal: Signal
    amount: Quantity | None = None  # what it counts, if it is a meter
    rollover: float | None = None  # of its total, in the twin's unit
    by_change: bool = False  # its log keeps only changes
    least_hold: int = 0  # in microseconds, unless the signal has its own

    @classmethod
    def of(cls, name: str, signal: Signal, decoder: Decoder) -> "Source":
        if not decoder.is_meter:
            return cls(name, signal)
        return cls(name, signal, decoder.unit.quantity, signal.rollover and abs(decoder.one(signal.rollover)))


class Hearing:
    """When any of the plant's sensors gave a reading. While they speak, one that is silent may just be at rest."""

    def __init__(self, times: list[Times]) -> None:
        self._parts, self._spells = times, dict[int, Steps]()

    def within(self, hold: int) -> Steps:
        """1 for this long after each reading, and otherwise NaN."""
        if hold not in self._spells:
            self._parts = [times := merged_starts(*self._parts)]
            breaks = np.diff(times) > hold
            starts = np.c_[times[np.append(True, breaks)], times[np.append(breaks, True)] + hold].ravel()
            self._spells[hold] = Steps(starts, np.tile([1.0, np.nan], len(starts) // 2))
        return self._spells[hold]


class Gauge:
    """A sensor of a level, such as a temperature, a power or a state. Its reading stands until the next."""

    def __init__(self, source: Source, plant: Plant) -> None:
        self.source, self._kind = source, CATALOGUE[source.name]
        self._least_hold = max(round(self._kind.hold_minutes * MINUTE), source.least_hold)
        self._own_hold = round((source.signal.hold_minutes or 0) * MINUTE)
        self._rest = limits_of(source.name, plant.borefield, plant.step_s).slack
        self._recent = Samples.of()

    def steps(self, new: Samples, edges: Times, hearing: Hearing) -> Steps:
        """Take the readings since the last call, up to the last edge, and give the value between the edges."""
        if (judged := self._with_recent(new, edges)) is None:
            return _NOTHING
        (times, values, spans), pace = judged
        grid, by_change = TickGrid.of(edges), self.source.by_change
        # Among stored changes, a value that happens to change at every poll must stay in step with those that do not.
        is_sampled = pace.is_steady & ((pace.usual >= 0.9 * grid.step) | (not by_change))
        lead = np.where(spans > 0, spans, np.where(is_sampled, pace.usual, 0))
        if self._own_hold:
            return held(times, values, lead, np.full(len(times), self._own_hold), grid)
        rests = (np.abs(values) <= self._rest) & (self._kind.quantity != "temperature")
        has_stopped = rests & np.append(False, ~rests[:-1])
        rests |= self._kind.is_state
        hold = np.maximum(pace.hold, self._least_hold)
        hold = np.where(pace.never_repeats & rests & (has_stopped | by_change), np.maximum(hold, LONGEST_QUIET), hold)
        hold = np.where(pace.is_irregular & self._kind.is_state, DAY, hold)
        may_be_quiet = (pace.never_repeats | ~pace.is_steady) & (rests | by_change)
        quiet = np.where(may_be_quiet, np.where(rests & by_change, _FOR_EVER, DAY), 0)
        return self._held(times, values, lead, hold, quiet, edges, hearing)

    def skip(self) -> None:
        """Some ticks were never worked out."""

    def forget(self) -> None:
        """Time has gone back, so the readings before lie in the future."""
        self._recent = Samples.of()

    def take_notes(self) -> list[str]:
        """What the user should know of the readings since the last call."""
        return []

    def save(self) -> dict[str, Any]:
        times, values, _ = self._recent
        return {"times": times.tolist(), "values": [None if np.isnan(value) else value for value in values.tolist()]}

    def load(self, state: dict[str, Any]) -> None:
        """The pace is kept. The last reading no longer stands: what came after it is not known."""
        self._recent = Samples.of(state["times"], [*state["values"][:-1], None][: len(state["times"])])

    def _with_recent(self, new: Samples, edges: Times) -> tuple[Samples, ReportingPace] | None:
        """The last earlier reading and the new ones, each with the pace as it was known in its tick."""
        first = max(len(self._recent.times) - 2, 0)
        samples = self._recent.then(new)
        if not len(samples.times):
            return None
        self._recent = Samples.of().then(samples.part(slice(-WINDOW - 1, None)))  # a copy, which frees the rest
        pace = pace_of(samples.times, samples.values, TickGrid.of(edges), self.source.by_change)
        return samples.part(slice(first, None)), pace.since(first)

    def _held(
        self, times: Times, values: Array, lead: Times, hold: Times, quiet: Times, edges: Times, hearing: Hearing
    ) -> Steps:
        """Each reading stands for its `hold`, and up to its `quiet` while other sensors are heard."""
        grid = TickGrid.of(edges)
        plain = held(times, values, lead, hold, grid)
        if not ((quiet > hold) & np.isfinite(values) & (np.diff(times, append=edges[-1]) > hold)).any():
            return plain
        longer = held(times, values, lead, np.maximum(hold, quiet), grid)
        heard = hearing.within(self._least_hold)
        return combined(lambda own, other, yes: _or_else(own, other * yes), plain, longer, heard)


class Counter(Gauge):
    """A sensor of amounts: a running total, or with `cumulative = false` an amount in each reading. It gives a rate."""

    def __init__(self, source: Source, plant: Plant, hindsight: bool) -> None:
        super().__init__(source, plant)
        assert source.amount is not None
        self._per_microsecond = RATE_FACTORS[source.amount] * SECOND
        self._sign = float(np.sign(source.signal.scale))
        self._meter = Meter(meter_size(source.name, plant), source.rollover, hindsight, source.by_change)
        self._shares = np.empty((0, len(Share._fields)))  # those that may reach into later ticks
        self._skipped = False

    def steps(self, new: Samples, edges: Times, hearing: Hearing) -> Steps:
        if (judged := self._with_recent(new, edges)) is None:
            return _NOTHING
        samples, pace = judged
        first = len(samples.times) - len(new.times)
        intervals = np.diff(samples.times, prepend=NEVER)[first:]
        pace = pace.since(first)
        patience = np.maximum(np.maximum(pace.hold, self._least_hold), 2.5 * pace.usual).astype(np.int64)
        if self._own_hold:
            patience[:] = self._own_hold
        if self.source.signal.cumulative is False:
            shares = _shares_of_amounts(new, intervals, pace, patience, TickGrid.of(edges))
        else:
            shares = self._meter.read(new.times, self._sign * new.values, pace, patience, edges)
            shares[:, 3] *= self._sign
        if self._skipped:
            shares, self._skipped = shares[shares[:, 0] > edges[0]], False
        return self._rates(np.concatenate([self._shares, shares]), edges, hearing)

    def _rates(self, shares: Array, edges: Times, hearing: Hearing) -> Steps:
        if not len(shares):
            return _NOTHING
        times, starts, spans, _, hold, may_rest = np.nan_to_num(shares.T).astype(np.int64)
        amounts = shares[:, 3]
        self._shares = shares[(starts + spans > edges[-1]) | (times == times[-1])]
        known = np.isfinite(amounts)
        paying = overlaid(starts[known], (starts + spans)[known], amounts[known] / spans[known] * self._per_microsecond)
        quiet = may_rest * (0 if self._own_hold else _FOR_EVER)
        waiting = self._held(times, amounts * 0, times - starts, hold, quiet, edges, hearing)
        rates = combined(_or_else, paying, waiting)
        return Steps(rates.starts, rates.values + self.source.signal.offset)

    def skip(self) -> None:
        """The load of those ticks has been guessed, so what the meter counted in them must not count again."""
        self._meter.forget_total()
        self._shares, self._skipped = self._shares[:0], True

    def forget(self) -> None:
        super().forget()
        self.skip()

    def take_notes(self) -> list[str]:
        events, self._meter.events = self._meter.events, []
        if not events:
            return []
        told = "; ".join(f"at {to_datetime(time):%Y-%m-%d %H:%M} UTC it {what}" for what, time in events[:3])
        more = f"; and {len(events) - 3} more such events" if len(events) > 3 else ""
        return [f"signals.{self.source.name}, a meter: {told}{more}."]

    def save(self) -> dict[str, Any]:
        shares = self._shares[np.isfinite(self._shares[:, 3])]
        return super().save() | {"meter": self._meter.save(), "shares": shares.tolist()}

    def load(self, state: dict[str, Any]) -> None:
        super().load(state)
        self._meter.load(state["meter"])
        self._shares = np.array(state["shares"], float).reshape(-1, len(Share._fields))


def _or_else(values: Array, others: Array) -> Array:
    return np.where(np.isnan(values), others, values)


def _shares_of_amounts(new: Samples, intervals: Times, pace: ReportingPace, patience: Times, grid: TickGrid) -> Array:
    """Each amount is of the interval before it. After a gap, it is of one usual interval."""
    is_unbroken = (intervals > 0) & (intervals <= np.where(pace.is_irregular, patience, 1.5 * pace.usual))
    spans = np.where(new.spans > 0, new.spans, np.where(is_unbroken, intervals, pace.usual))
    starts = np.maximum(new.times - spans, grid.start_of(new.times))
    return np.column_stack(
        [new.times, starts, spans, new.values, np.where(pace.is_steady, spans, patience), np.zeros(len(spans))]
    )
