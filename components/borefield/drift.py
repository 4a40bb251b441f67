"""Notices a brine sensor that moves away from the model."""

from datetime import datetime

from bus.component import State
from components.alarms import Alarms
from components.borefield.kalman import DAY_S
from components.borefield.trailing import TrailingMean

KIND = "drift"

_RECENT_S = DAY_S / 4
_USUAL_S = 30 * DAY_S
_LEARNING_S = 3 * DAY_S
_MODEL_ERROR = 0.3  # the share of a change in the modelled temperature that guessed parameters may get wrong
_SCATTERS = 4.0


class _Shift:
    """How far a quantity's last hours are from its last month."""

    def __init__(self) -> None:
        self.recent, self.usual = TrailingMean(_RECENT_S), TrailingMean(_USUAL_S)

    @property
    def size(self) -> float:
        return self.recent.value - self.usual.value


class DriftWatch:
    """A filter follows a drifting sensor faithfully, so this compares the free-running error with its own past."""

    def __init__(self, least_k: float, alarms: Alarms) -> None:
        self._least_k = least_k
        self._alarms = alarms
        self.restart()
        self._signal: str | None = None  # of the standing alarm
        self._calm_at: datetime | None = None

    def restart(self) -> None:
        """Forget what is usual, after the model has lost track of the load or has been given other parameters."""
        self._error, self._rise, self._span_error = _Shift(), _Shift(), _Shift()
        self._scatter_k = TrailingMean(_USUAL_S)

    def watch(
        self, time: datetime, seconds: float, error_k: float, rise_k: float, span_error_k: float, name: str
    ) -> None:
        """Take in the model's error, its rise, and by how much inlet less outlet exceeds what the heat meter implies.

        `name` is the signal to blame if the span does not single one out.
        """
        shifts = ((self._error, error_k), (self._rise, rise_k), (self._span_error, span_error_k))
        for shift, value in shifts:
            shift.recent.add(value, seconds)
            if self._signal is None or shift.usual.seen_s < _LEARNING_S:
                shift.usual.add(value, seconds)
        shift_k = abs(self._error.size)
        allowed_k = max(self._least_k, _SCATTERS * self._scatter_k.value) + _MODEL_ERROR * abs(self._rise.size)
        if shift_k < self._least_k / 2:
            self._calm_at = time
        if shift_k < allowed_k / 2:
            self._clear(time)
        elif shift_k > allowed_k and self._signal is None and self._error.usual.seen_s >= _LEARNING_S:
            self._raise(time, name, allowed_k)
        if self._signal is None:
            self._scatter_k.add(abs(error_k - self._error.recent.value), seconds)

    def _raise(self, time: datetime, name: str, allowed_k: float) -> None:
        shift_k, span_k = self._error.size, self._span_error.size
        self._signal = name
        evidence = f"The brine reads {abs(shift_k):.1f} K {'warmer' if shift_k > 0 else 'colder'} against the ground "
        evidence += f"model than it usually does; up to {allowed_k:.1f} K would be normal. "
        advice = "Check the brine sensors against a reference, then the heat meter and the valves of the boreholes."
        if abs(span_k) > abs(shift_k):  # one sensor alone moves the span twice as far as the mean
            self._signal = "ground_inlet" if span_k * shift_k > 0 else "ground_outlet"
            advice = f"Inlet less outlet has moved {abs(span_k):.1f} K against the heat meter too. "
            advice += f"Check the {self._signal} sensor, its pocket and its wiring against a reference."
        self._alarms.set(time, KIND, self._signal, evidence + advice, since=self._calm_at)

    def _clear(self, time: datetime) -> None:
        if self._signal is not None:
            self._alarms.clear(time, KIND, self._signal)
            self._signal = None

    def _means(self) -> list[TrailingMean]:
        shifts = self._error, self._rise, self._span_error
        return [self._scatter_k, *(mean for shift in shifts for mean in (shift.recent, shift.usual))]

    def save(self) -> State:
        calm_at = self._calm_at and self._calm_at.isoformat()
        return {"means": [mean.save() for mean in self._means()], "signal": self._signal, "calm_at": calm_at}

    def load(self, state: State) -> None:
        for mean, saved in zip(self._means(), state["means"], strict=True):
            mean.load(saved)
        self._signal = state["signal"]
        self._calm_at = state["calm_at"] and datetime.fromisoformat(state["calm_at"])
