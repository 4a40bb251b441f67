"""When the compressor runs, where no signal says so, and how often it starts."""

import math

import numpy as np

from components.base.checkpoint import Checkpointed, keys
from components.signals.steps import Steps, merged_starts
from components.tables.table import HOUR, SECOND, Times

_LEAST_SPAN_K = 1.0  # of a running heat pump; makers design for 3 K
_FALL_K = 1.5  # of the brine that leaves the evaporator, at a start
_WARMED_K = 3.0  # above the coldest of the run: the brine stands in the plant room
_AS_COLD_K = 1.0
_DRIFT_K_PER_HOUR = 1.0  # slower changes are the plant room's or the ground's


class BrineWatch(Checkpointed):
    """Tells a running heat pump from its two brine temperatures.

    The span alone does not: in a stopped loop the two sensors warm to the plant room at their own rates, and stay
    kelvins apart. But only the evaporator makes the brine fall quickly, and the span closes as soon as it stops.
    """

    checkpoint_keys = keys(runs="_runs", peak_c="_peak_c", low_c="_low_c", at="_at")

    def __init__(self, undisturbed_c: float) -> None:
        self._runs = False
        self._peak_c = -273.0  # of the ground's inlet, in this rest
        self._low_c = undisturbed_c  # of its outlet, in this run or the last
        self._at = 0

    def running(self, inlet: Steps, outlet: Steps, edges: Times) -> Steps:
        """1 while heat is drawn from the ground, 0 while it is not, and NaN without both temperatures."""
        starts = merged_starts(inlet.starts, outlet.starts, edges[:-1])
        drifts_k = np.maximum(np.diff(starts, prepend=self._at), 0) * (_DRIFT_K_PER_HOUR / HOUR)
        runs, peak_c, low_c, states = self._runs, self._peak_c, self._low_c, []
        for inlet_c, outlet_c, drift_k in zip(
            *(column.tolist() for column in (inlet.at(starts), outlet.at(starts), drifts_k)), strict=True
        ):
            span_k = outlet_c - inlet_c
            if math.isnan(span_k):
                states.append(math.nan)
                continue
            if runs:
                low_c, peak_c = min(outlet_c, low_c + drift_k), inlet_c
                runs = span_k >= _LEAST_SPAN_K and outlet_c < low_c + _WARMED_K
            else:
                peak_c = max(inlet_c, peak_c - drift_k)
                goes_on = span_k >= _FALL_K and outlet_c < low_c + _AS_COLD_K
                if runs := goes_on or (span_k >= _LEAST_SPAN_K and inlet_c < peak_c - _FALL_K):
                    low_c = outlet_c
            states.append(runs)
        self._runs, self._peak_c, self._low_c, self._at = runs, peak_c, low_c, int(starts[-1])
        return Steps(starts, np.array(states, float))


class StartCounter(Checkpointed):
    """Counts each change from rest to running, across gaps too."""

    checkpoint_keys = keys(was_running="_was_running")

    def __init__(self) -> None:
        self._was_running = True  # a run that is under way at the first reading did not start then

    def starts(self, run: Steps) -> Steps:
        """As a rate for each second: a start is one microsecond of a million."""
        known = np.flatnonzero(np.isfinite(run.values))
        is_running = np.append(self._was_running, run.values[known] > 0)
        self._was_running = bool(is_running[-1])
        begins = run.starts[known[is_running[1:] & ~is_running[:-1]]]
        cuts = merged_starts(run.starts, begins + 1)
        return Steps(cuts, run.at(cuts) * 0 + np.isin(cuts, begins) * float(SECOND))
