"""Checks the outlet sensors of one field against each other."""

from collections.abc import Sequence
from datetime import datetime
from statistics import median

from bus.component import State
from bus.messages.base import Alarm
from components.base.alarms import Alarms
from components.base.checkpoint import Checkpointed, keys
from components.base.debounce import Debounce
from components.estimators.sensors.sensor_check import SensorCheck
from components.estimators.sensors.stuck import StuckDetector
from components.quantities import DAY_S, HOUR_S
from components.signals.limits import Limits

SIGNAL = "ground_outlet"

_LEAST_K = 1.0
_SCATTERS = 5.0
_SPAN_SHARE = 0.25  # boreholes differ in flow and in ground, so their outlets part under load
_NEVER_USUAL_K = 3.0
_DRIFT_S = 8 * HOUR_S  # a shorter excursion is withheld, but is not drift
_LEARNING_S = DAY_S
_USUAL_S = 90 * DAY_S


class _Outlet(Checkpointed):
    """Each has its own alarms, since they all go by one signal's name."""

    checkpoint_keys = keys(
        alarms="alarms",
        channel="channel",
        stuck="stuck",
        drift="drift",
        usual_k="usual_k",
        scatter_k="_scatter_k",
        seen_s="_seen_s",
    )

    def __init__(self, label: str, limits: Limits, step_s: float) -> None:
        self.label, self._step_s = label, step_s
        self.alarms = Alarms()
        self.channel = SensorCheck(self.alarms, SIGNAL, label, limits, step_s)
        self.stuck = StuckDetector(self.alarms, SIGNAL, label, limits.unit, _LEAST_K, step_s)
        self.drift = Debounce(self.alarms, "drift", SIGNAL, max(_DRIFT_S, 2 * step_s), DAY_S)
        self.usual_k = self._scatter_k = self._seen_s = 0.0

    def allowed_k(self) -> float:
        if self._seen_s < _LEARNING_S:
            return _NEVER_USUAL_K
        return max(_LEAST_K, _SCATTERS * self._scatter_k, 2 * self.stuck.resolution)

    def learn(self, departure_k: float) -> None:
        self._seen_s += self._step_s
        gain = self._step_s / min(self._seen_s, _USUAL_S)
        self.usual_k = min(max(self.usual_k + gain * departure_k, -_NEVER_USUAL_K), _NEVER_USUAL_K)
        self._scatter_k += gain * (abs(departure_k) - self._scatter_k)


class Outlets:
    def __init__(self, names: Sequence[str], limits: Limits, step_s: float) -> None:
        self._names, self._limits, self._step_s = names, limits, step_s
        self._outlets: list[_Outlet] = []

    def screen(
        self, now: datetime, readings_c: Sequence[float | None], inlet_c: float | None, flowing: bool
    ) -> tuple[float | None, ...]:
        """The readings that can be trusted. Standing brine takes the temperature of each pipe's surroundings."""
        self._make_room(len(readings_c))
        kept: dict[int, float] = {}
        any_came = any(value_c is not None for value_c in readings_c)
        for index, (outlet, value_c) in enumerate(zip(self._outlets, readings_c, strict=False)):
            if value_c is None:
                if any_came and flowing:
                    outlet.channel.miss(now)
            elif (possible_c := outlet.channel.screen(now, value_c)) is not None:
                kept[index] = possible_c
        if flowing and kept:
            self._compare(now, kept, inlet_c)
        else:
            kept = {index: value_c for index, value_c in kept.items() if not self._is_faulty(index)}
        return tuple(map(kept.get, range(len(readings_c))))

    def take_alarms(self) -> tuple[Alarm, ...]:
        return tuple(alarm for outlet in self._outlets for alarm in outlet.alarms.take())

    def _is_faulty(self, index: int) -> bool:
        return self._outlets[index].drift.standing or self._outlets[index].stuck.is_stuck

    def _compare(self, now: datetime, kept: dict[int, float], inlet_c: float | None) -> None:
        """Take out of `kept` what disagrees with the rest."""
        levelled_c = {index: value_c - self._outlets[index].usual_k for index, value_c in kept.items()}
        sound = [index for index in kept if not self._is_faulty(index)]
        common_c = median(levelled_c[index] for index in sound or kept)
        load_k = 0.0 if inlet_c is None else _SPAN_SHARE * abs(inlet_c - common_c)
        # Of two, neither can outvote the other.
        is_pair = len(kept) == 2 and not any(self._outlets[index].stuck.is_stuck for index in kept)
        if is_pair:
            common_c = median(levelled_c.values())
        for index, value_c in list(kept.items()):
            outlet = self._outlets[index]
            if not outlet.stuck.moved(now, value_c):
                outlet.stuck.stand(now, value_c, common_c, by_habit=False)
            departure_k = levelled_c[index] - common_c
            allowed_k = (outlet.allowed_k() + load_k) / (2 if is_pair else 1)
            if outlet.stuck.is_stuck:
                outlet.drift.drop(now)
            elif abs(departure_k) > allowed_k:
                speaks = not is_pair or index == min(levelled_c)
                if outlet.drift.count_up(now, self._step_s) and speaks:
                    outlet.drift.alarm(now, self._drift_message(index, levelled_c, departure_k, allowed_k, is_pair))
            elif len(levelled_c) > 1:
                outlet.drift.count_down(now, self._step_s)
                if not outlet.drift.weight:
                    outlet.learn(departure_k)
            if abs(departure_k) > allowed_k or self._is_faulty(index):
                del kept[index]

    def _drift_message(
        self, index: int, levelled_c: dict[int, float], departure_k: float, allowed_k: float, is_pair: bool
    ) -> str:
        label, side = self._outlets[index].label, "warmer" if departure_k > 0 else "colder"
        if is_pair:
            other = self._outlets[max(levelled_c)].label
            return (
                f"{label} reads {2 * abs(departure_k):.1f} K {side} than usual against {other}; up to "
                f"{2 * allowed_k:.1f} K would be normal. Two sensors cannot show which is wrong: check both."
            )
        return (
            f"{label} reads {abs(departure_k):.1f} K {side} than usual against the other outlets; up to "
            f"{allowed_k:.1f} K would be normal. Check the sensor and its wiring, then that borehole's valve."
        )

    def _make_room(self, count: int) -> None:
        for index in range(len(self._outlets), count):
            heading = f" ({self._names[index]})" if index < len(self._names) else ""
            self._outlets.append(_Outlet(f"{SIGNAL} {index + 1}{heading}", self._limits, self._step_s))

    def save(self) -> State:
        return {"each": [outlet.save() for outlet in self._outlets]}

    def load(self, state: State) -> None:
        self._make_room(len(state["each"]))
        for outlet, saved in zip(self._outlets, state["each"], strict=False):
            outlet.load(saved)
