"""Notices a brine sensor that moves away from the model, or from the heat meter."""

from datetime import UTC, datetime

from components.base.alarms import Alarms
from components.base.checkpoint import Checkpointed, keys
from components.estimators.borefield.moving_average import MovingAverage
from components.quantities import DAY_S, HOUR_S

KIND = "drift"

_RECENT_S = 4 * HOUR_S
_LEARNING_S = 2 * DAY_S
_PATIENCE_S = 8 * HOUR_S
_SCATTERS = 4.0


class _Residual(Checkpointed):
    """How far a residual's last hours are from what is usual, and how far they may be.

    A wrong parameter makes the residual a share of some `cause`. So the more the cause has moved, the more it may.
    """

    checkpoint_keys = keys(
        recent="_recent", recent_cause="_recent_cause", usual="_usual", usual_cause="_usual_cause", scatter="_scatter"
    )

    def __init__(self, least_k: float, share: float, memory_s: float) -> None:
        self._least_k, self._share = least_k, share
        self._recent, self._recent_cause = MovingAverage(_RECENT_S), MovingAverage(_RECENT_S)
        self._usual, self._usual_cause, self._scatter = (MovingAverage(memory_s) for _ in range(3))

    @property
    def shift_k(self) -> float:
        return self._recent.value - self._usual.value

    @property
    def allowed_k(self) -> float:
        moved_k = abs(self._recent_cause.value - self._usual_cause.value)
        return max(self._least_k, _SCATTERS * self._scatter.value) + self._share * moved_k

    def add(self, residual_k: float, cause_k: float, seconds: float, *, suspect: bool) -> float:
        """Gives the shift over its allowance. What is `suspect` must not come to count as usual."""
        self._recent.add(residual_k, seconds)
        self._recent_cause.add(cause_k, seconds)
        learning = self._usual.seen_s < _LEARNING_S
        if learning or not suspect:
            self._usual.add(residual_k, seconds)
            self._usual_cause.add(cause_k, seconds)
            self._scatter.add(abs(residual_k - self._recent.value), seconds)
        return 0.0 if learning else abs(self.shift_k) / self.allowed_k


class DriftDetector(Checkpointed):
    """A filter follows a drifting sensor faithfully, so this compares the free-running error with its own past.

    Where flow and heat are metered, inlet less outlet is a second and sharper witness. Its sign against that of the
    model's error tells which of the two sensors has moved. All times count only while the pump runs.
    """

    checkpoint_keys = keys(
        error="_error",
        span="_span",
        error_sums="_error_sums",
        span_sums="_span_sums",
        suspect_s="_suspect_s",
        skipped_s="_skipped_s",
        signal="_signal",
        calm_at_s="_calm_at_s",
    )

    def __init__(self, least_k: float, alarms: Alarms) -> None:
        self._least_k = least_k
        self._alarms = alarms
        self._signal: str | None = None  # of the standing alarm
        self._calm_at_s = 0.0
        self.restart()

    def restart(self) -> None:
        """Forget what is usual, after the model has lost track of the load or has been given other parameters."""
        self._error = _Residual(self._least_k, 0.3, 30 * DAY_S)
        self._span = _Residual(self._least_k, 0.15, 180 * DAY_S)
        self._error_sums = self._span_sums = (0, 0.0, 0.0)  # this hour's ticks, residuals and causes
        self._suspect_s = 0.0
        self._skipped_s = 0.0

    def add(self, error_k: float, rise_k: float) -> None:
        ticks, errors_k, rises_k = self._error_sums
        self._error_sums = ticks + 1, errors_k + error_k, rises_k + rise_k

    def add_span(self, measured_k: float, metered_k: float) -> None:
        ticks, errors_k, spans_k = self._span_sums
        self._span_sums = ticks + 1, errors_k + measured_k - metered_k, spans_k + metered_k

    def judge(self, time: datetime, step_s: float, signal: str) -> None:
        """Once an hour's readings are in. `signal` takes the blame if the span singles out neither sensor."""
        (ticks, error_k, rise_k), (spans, span_error_k, span_k) = self._error_sums, self._span_sums
        if (seconds := ticks * step_s) < HOUR_S:
            return
        self._error_sums = self._span_sums = (0, 0.0, 0.0)
        if self._skipped_s < _LEARNING_S:  # at first the error is mostly the load from before the start, fading
            self._skipped_s += seconds
            return
        suspect = self._signal is not None or self._suspect_s > 0
        excess = self._error.add(error_k / ticks, rise_k / ticks, seconds, suspect=suspect)
        if spans:
            excess = max(excess, self._span.add(span_error_k / spans, span_k / spans, seconds, suspect=suspect))
        self._suspect_s = self._suspect_s + seconds if excess > 1 else 0.0
        if excess < 0.5:
            self._calm_at_s = time.timestamp()
            if self._signal is not None:
                self._alarms.clear(time, KIND, self._signal)
                self._signal = None
        elif self._suspect_s >= _PATIENCE_S and self._signal is None:
            self._signal, message = self._verdict(signal)
            self._alarms.set(time, KIND, self._signal, message, since=datetime.fromtimestamp(self._calm_at_s, UTC))

    def _verdict(self, signal: str) -> tuple[str, str]:
        shift_k, span_k = self._error.shift_k, self._span.shift_k
        against_model = f"{abs(shift_k):.1f} K {'warmer' if shift_k > 0 else 'colder'} against the ground model"
        if abs(span_k) > max(abs(shift_k), self._span.allowed_k / 2):  # one sensor moves it twice as far as the mean
            side = "inlet" if span_k * shift_k > 0 else "outlet"
            return f"ground_{side}", (
                f"The {side} sensor seems to drift. Inlet less outlet has moved {span_k:+.1f} K from what heat and "
                f"flow imply, and their mean reads {against_model} than usual. "
                "Check the sensor, its pocket and its wiring against a reference, then the heat meter."
            )
        return signal, (
            f"The brine reads {against_model} than usual; up to {self._error.allowed_k:.1f} K would be normal. "
            "Check the brine sensors against a reference, then the heat meter and the valves of the boreholes."
        )
