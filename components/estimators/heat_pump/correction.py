"""Learns how a heat pump departs from its curves."""

from components.base.checkpoint import Checkpointed, keys

_LEAST_FACTOR, _MOST_FACTOR = 0.3, 3.0


class Ratio(Checkpointed):
    """Measured energy over expected energy, with a memory that is counted in seconds at full load.

    Sums of energy, not means of ratios: a meter that counts in whole kWh then does no harm. It starts at 1, with the
    weight of `prior_s`.
    """

    checkpoint_keys = keys(measured="_measured", expected="_expected", value="value", factor="factor")

    def __init__(self, memory_s: float, prior_s: float) -> None:
        self._memory_s = memory_s
        self._measured = self._expected = prior_s
        self.value = 1.0
        self.factor = 1.0  # the same, within what a curve can be wrong by

    def add(self, measured_s: float, expected_s: float) -> None:
        kept = self._memory_s / (self._memory_s + max(measured_s, expected_s))
        self._measured = kept * self._measured + measured_s
        self._expected = max(kept * self._expected + expected_s, 1e-3 * self._measured)
        self.value = self._measured / self._expected
        self.factor = min(max(self.value, _LEAST_FACTOR), _MOST_FACTOR)
