"""The heat pump's own alarms: a COP below the curve, and short cycling."""

from datetime import datetime

from components.base.alarms import Alarms
from components.base.checkpoint import Checkpointed, keys
from components.base.debounce import Debounce
from components.estimators.heat_pump.correction import Ratio
from components.quantities import DAY_S, HOUR_S

_BELOW_CURVE = 0.85
_BELOW_OWN_PAST = 0.8
_GUESSED_SINK = 0.85  # without a sensor on the condenser, the curve is read at a guess
_RECOVERED = 1.05

_MOST_STARTS_PER_H = 2.5
_SHORT_RUN_S = 720.0
_CYCLING_MEMORY_S = 2 * HOUR_S


class LowCopDetector(Checkpointed):
    """Compares with the curve as given, never as corrected: the correction would learn the fault.

    A machine that beats its curve is also held to its own past, which learns nothing while there is a suspicion.
    """

    checkpoint_keys = keys(recent="_recent", past="_past", low="_low")

    def __init__(self, alarms: Alarms) -> None:
        self._recent, self._past = Ratio(6 * HOUR_S, HOUR_S), Ratio(1000 * HOUR_S, 24 * HOUR_S)
        self._low = Debounce(alarms, "cop", "heat_pump_heat", 3 * HOUR_S, 12 * HOUR_S)

    def watch(self, now: datetime, measured_s: float, expected_s: float, curve_cop: float, guessed: bool) -> None:
        """Take in the output, and what the curve makes of the metered electricity, as seconds at full load."""
        self._recent.add(measured_s, expected_s)
        ratio, amount_s = self._recent.value, max(measured_s, expected_s)
        least = max(_BELOW_CURVE, _BELOW_OWN_PAST * self._past.value) * (_GUESSED_SINK if guessed else 1.0)
        if ratio > _RECOVERED * least:
            self._low.count_down(now, amount_s)
        elif ratio < least and self._low.count_up(now, amount_s):
            self._low.alarm(
                now,
                f"The heat pump's COP is {ratio:.0%} of its curve over the last hours of running: about "
                f"{ratio * curve_cop:.1f} where {curve_cop:.1f} is due, and below {least:.0%} is a fault. Check the "
                "refrigerant charge, both exchangers and their flows, then the two meters and the site's curve.",
            )
        if not self._low.weight:
            self._past.add(measured_s, expected_s)


class CyclingDetector(Checkpointed):
    """Many starts are no fault in a bank of compressors, so the runs must be short as well."""

    checkpoint_keys = keys(starts_per_h="_starts_per_h", running="_running", was_running="_was_running", short="_short")

    def __init__(self, alarms: Alarms, step_s: float) -> None:
        self._step_s, self._gain = step_s, step_s / (step_s + _CYCLING_MEMORY_S)
        self._starts_per_h = self._running = 0.0
        self._was_running = True
        self._short = Debounce(alarms, "cycling", "heat_pump_run", max(2 * HOUR_S, 2 * step_s), 2 * DAY_S)

    def watch(self, now: datetime, starts: float | None, run_share: float) -> None:
        """Without a counter, only the starts that follow a whole tick of rest can be seen."""
        if starts is None:
            starts = float(run_share > 0 and not self._was_running)
        self._was_running = run_share > 0
        self._starts_per_h += self._gain * (starts * HOUR_S / self._step_s - self._starts_per_h)
        self._running += self._gain * (run_share - self._running)
        if self._starts_per_h <= _MOST_STARTS_PER_H or self._running * HOUR_S > _SHORT_RUN_S * self._starts_per_h:
            self._short.count_down(now, self._step_s)
        elif self._short.count_up(now, self._step_s if not self._short.standing else DAY_S):
            self._short.alarm(
                now,
                f"The compressor is short cycling: {self._starts_per_h:.1f} starts an hour, with runs of "
                f"{60 * self._running / self._starts_per_h:.0f} minutes. Check the thermostat's dead band, the buffer "
                "volume, the flow on both sides, and whether a cut-out trips.",
            )
