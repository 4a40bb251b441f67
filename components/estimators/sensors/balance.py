"""The ground loop's heat balance: the metered heat must equal flow × heat capacity × (inlet − outlet)."""

import math
from datetime import datetime
from typing import NamedTuple

from components.base.alarms import Alarms
from components.base.checkpoint import Checkpointed, keys
from components.base.debounce import Debounce
from components.borefield.fluids import brine_of
from components.borefield.settings import Borefield
from components.estimators.sensors.direction import Direction
from components.quantities import HOUR_S

_MISMATCH_S = 3 * HOUR_S
_LEAST_TICKS = 6
_SLACK_K = 0.3  # between two sound thermometers
_FACTOR = 2.0  # with a flow meter
_FACTOR_BLIND = 50.0  # without one: the real flow may be far from nominal
_OFFSET_S = 3 * HOUR_S
_SMALL_OFFSET_K = 1.5
_VOTES = 12
_VOTE_S = 900.0  # a running heat pump has one vote in this time

_WITHHELD = {
    "swapped": ("ground_inlet_c", "ground_outlet_c"),
    "sign": ("ground_heat_kw",),
    "heat_unit": ("ground_heat_kw",),
    "flow_unit": ("ground_flow_kg_per_s",),
}
_ALL = ("ground_inlet_c", "ground_outlet_c", "ground_heat_kw")
_SWAP_ADVICE = "Check which pipe each sensor sits on, or exchange the two in the site file."
_SIGN_ADVICE = "Heat into the ground is positive: turn the sign of ground_heat's `scale`, or check how it is fitted."


class FlowingTick(NamedTuple):
    """A tick with flow. Heat and flow are as they were while the pump ran."""

    fluid_c: float
    span_k: float | None  # inlet less outlet
    heat_kw: float | None
    flow_kg_per_s: float | None
    resolution_k: float
    drawn_kw: float  # the least that a heat pump must be taking out; 0 if that is not known
    may_judge: bool  # False while a sensor that may be stuck would explain a mismatch


class _Spell(Checkpointed):
    """The sums of a least-squares fit of the measured span (y) to the span that the heat meter implies (x)."""

    checkpoint_keys = keys(sums="sums", votes="votes")

    def __init__(self) -> None:
        self.sums: tuple[float, ...] = (0.0,) * 6
        self.votes = 0.0

    def add(self, x: float, y: float) -> None:
        self.sums = tuple(a + b for a, b in zip(self.sums, (1, x, y, x * x, x * y, y * y), strict=True))

    def offset_k(self, has_flow: bool) -> float | None:
        """The offset, if a thermometer's offset explains the spell better than a factor does."""
        count, x, y, xx, xy, yy = self.sums
        if not has_flow and xy < 0 and abs(y) > count * _SMALL_OFFSET_K:
            return None  # only the directions can be compared, and they are plainly opposed
        offset_k = (y - x) / count
        left_by_offset = yy - 2 * xy + xx - count * offset_k**2
        left_by_factor = yy - xy * xy / xx if xx else yy
        is_plain_sign = xx > 0 and -1.25 < xy / xx < -0.8
        benefit = 2.0 if abs(offset_k) < _SMALL_OFFSET_K and not is_plain_sign else 0.2
        return offset_k if left_by_offset <= benefit * left_by_factor or not xy else None

    @property
    def factor(self) -> float:
        """Metered heat over the heat that the span gives."""
        return self.sums[3] / self.sums[4]


class HeatBalance(Checkpointed):
    """A thermometer that drifts breaks the balance too. That shows as an offset, and is left to the ground model."""

    checkpoint_keys = keys(
        direction="direction",
        mismatch="_mismatch",
        contrary="_contrary",
        spell="_spell",
        offset_k="_offset_k",
        fault="_fault",
        withheld="withheld",
    )

    def __init__(self, alarms: Alarms, field: Borefield, step_s: float) -> None:
        self._alarms, self._step_s = alarms, step_s
        self._nominal_kg_per_s = field.nominal_flow_kg_per_s
        self._kj_per_kgk = brine_of(field).heat_capacity_j_per_kgk / 1000
        self.direction = Direction(field)
        needed_s = max(_MISMATCH_S, _LEAST_TICKS * step_s)
        # These two only weigh evidence: which alarm they lead to is settled when they are full.
        self._mismatch = Debounce(Alarms(), "", "", needed_s, needed_s)
        self._contrary = Debounce(Alarms(), "", "", _VOTES, _VOTES)
        self._spell = _Spell()
        self._offset_k = 0.0
        self._fault: tuple[str, ...] = ()  # the kind and the signal of the standing alarm
        self.withheld: tuple[str, ...] = ()  # the fields that it puts in doubt

    def check(self, now: datetime, sample: FlowingTick) -> tuple[str, ...]:
        """Gives the fields that are in doubt."""
        fluid_c, span_k, heat_kw, flow_kg_per_s = sample[:4]
        kw_per_k = (flow_kg_per_s or self._nominal_kg_per_s) * self._kj_per_kgk
        claimed_kw = heat_kw if heat_kw is not None else (span_k or 0.0) * kw_per_k
        vote: float = self.direction.vote(fluid_c, claimed_kw)
        doubted: tuple[str, ...] = ()
        if heat_kw is not None and span_k is not None:
            self._spell.votes += vote
            doubted = self._compare(now, sample, span_k, heat_kw / kw_per_k)
        if not vote and abs(claimed_kw) > sample.drawn_kw > 0:
            vote = self._heat_pumps_vote(fluid_c, claimed_kw)
        if vote and not self._mismatch.weight:
            self._count(now, vote, heat_kw is not None, span_k is not None)
        if self._fault and not (self._mismatch.standing or self._contrary.standing):
            self._alarms.clear(now, *self._fault)
            self._fault = self.withheld = ()
        return self.withheld or doubted

    def _heat_pumps_vote(self, fluid_c: float, claimed_kw: float) -> float:
        """It takes heat out. Warm brine may still bring more in, from cooling that the site file leaves out."""
        if claimed_kw > 0 and self.direction.suits_level(fluid_c, claimed_kw):
            return 0.0
        return math.copysign(min(self._step_s / _VOTE_S, 1), -claimed_kw)

    def _compare(self, now: datetime, sample: FlowingTick, span_k: float, implied_k: float) -> tuple[str, ...]:
        flow, slack_k = sample.flow_kg_per_s, _SLACK_K + sample.resolution_k
        mismatch, error_k = self._mismatch, span_k - implied_k
        if abs(error_k - self._offset_k) < abs(error_k) and not mismatch.standing:
            span_k -= self._offset_k
        least_k, most_k = sorted((abs(span_k), abs(implied_k)))
        factor = _FACTOR if flow else _FACTOR_BLIND
        is_opposed = span_k * implied_k < 0 and least_k > slack_k
        if not is_opposed and most_k <= factor * (least_k + slack_k):
            if flow and abs(span_k - implied_k) < slack_k + 0.15 * most_k and not mismatch.weight:
                self._offset_k += (error_k - self._offset_k) * self._step_s / (self._step_s + _OFFSET_S)
            if least_k > slack_k and most_k < 0.75 * factor * least_k:
                mismatch.count_down(now, self._step_s)
            return ()
        if not mismatch.weight:
            self._spell = _Spell()
        if not mismatch.standing:
            self._spell.add(implied_k, error_k + implied_k)
        if mismatch.count_up(now, self._step_s) and sample.may_judge:
            self._judge(now, sample.fluid_c, implied_k, flow)
        return _ALL if mismatch.weight > 0.2 else ()  # a single tick is a transient: the brine takes time to go round

    def _judge(self, now: datetime, fluid_c: float, implied_k: float, flow: float | None) -> None:
        if (offset_k := self._spell.offset_k(bool(flow))) is not None:
            self._offset_k = offset_k
            self._mismatch.drop(now)
            return
        factor, votes = self._spell.factor, self._spell.votes
        evidence = (
            f"The heat meter shows {factor:.3g} times what {'the' if flow else 'nominal'} flow, inlet and outlet give"
        )
        if factor < 0 and (votes > 0 if votes else self.direction.suits_level(fluid_c, implied_k)):
            message = f"Inlet and outlet seem swapped. {evidence}, and the brine's temperature bears the meter out. "
            self._raise(now, self._mismatch, ("swapped", "ground_inlet"), "swapped", message + _SWAP_ADVICE)
        elif factor < 0:
            message = f"The heat meter's sign seems wrong. {evidence}, and the brine's temperature is against it. "
            self._raise(now, self._mismatch, ("sign", "ground_heat"), "sign", message + _SIGN_ADVICE)
        elif flow and self._flow_is_to_blame(flow, factor):
            message = f"The flow's unit seems wrong. {evidence}, and the flow is {flow / self._nominal_kg_per_s:.3g} "
            message += "times nominal. Check `unit` and `scale` of ground_flow, then the flow meter."
            self._raise(now, self._mismatch, ("unit", "ground_flow"), "flow_unit", message)
        else:
            message = f"The heat meter's unit seems wrong. {evidence}. "
            message += "Check `unit` and `scale` of ground_heat, then the flow and the two brine sensors."
            self._raise(now, self._mismatch, ("unit", "ground_heat"), "heat_unit", message)

    def _flow_is_to_blame(self, flow_kg_per_s: float, factor: float) -> bool:
        """Whether the same factor would bring an unlikely flow near to nominal."""
        off = math.log(flow_kg_per_s / self._nominal_kg_per_s)
        return abs(off + math.log(factor)) < min(abs(off) - math.log(_FACTOR), math.log(1.5 * _FACTOR))

    def _count(self, now: datetime, vote: float, has_meter: bool, has_span: bool) -> None:
        """With nothing to contradict it, a wrong direction shows only in the brine's answer."""
        if vote > 0:
            self._contrary.count_down(now, 2 * vote)
        elif self._contrary.count_up(now, -vote):
            evidence = "Time after time, heat has gone one way by this reading, and the other by the plant's response. "
            if has_span:  # a heat meter that agrees works from the same two sensors
                message = f"Inlet and outlet seem swapped. {evidence}{_SWAP_ADVICE}"
                self._raise(now, self._contrary, ("swapped", "ground_inlet"), "swapped", message)
                self.withheld = _ALL if has_meter else self.withheld
            else:
                message = f"The heat meter's sign seems wrong. {evidence}{_SIGN_ADVICE}"
                self._raise(now, self._contrary, ("sign", "ground_heat"), "sign", message)

    def _raise(self, now: datetime, evidence: Debounce, alarm: tuple[str, str], fault: str, message: str) -> None:
        if self._fault and self._fault != alarm:
            self._alarms.clear(now, *self._fault)
        (self._contrary if evidence is self._mismatch else self._mismatch).drop(now)
        evidence.standing = True
        self._alarms.set(now, *alarm, message, evidence.since)
        self._fault, self.withheld = alarm, _WITHHELD[fault]
