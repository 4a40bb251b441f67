"""Keeps the compressor's run and rest times, whichever controller asks."""

from collections.abc import Mapping

from components.base.checkpoint import Checkpointed, keys
from components.plant.heat_pump.settings import HeatPump
from components.supervision.actuator.points import Value

_FIELDS = ("heat_pump_enabled", "heat_pump_modulation", "heat_pump_limit_kw")


def _stops(setpoints: Mapping[str, Value]) -> bool:
    return any(setpoints.get(field) == 0 for field in _FIELDS)


def _forces_on(setpoints: Mapping[str, Value]) -> bool:
    return "heat_pump_modulation" in setpoints and not _stops(setpoints)


class CompressorGuard(Checkpointed):
    """It goes by what the plant was told, and by what was measured. Times are the plant's, in Unix seconds."""

    checkpoint_keys = keys(running="_running", no_stop_until_s="_no_stop_until_s", no_start_until_s="_no_start_until_s")

    def __init__(self, heat_pump: HeatPump | None) -> None:
        self._run_s = 60 * heat_pump.min_run_minutes if heat_pump else 0.0
        self._rest_s = 60 * heat_pump.min_rest_minutes if heat_pump else 0.0
        self._running: bool | None = None
        self._no_stop_until_s = self._no_start_until_s = 0.0

    def measured(self, begin_s: float, run_fraction: float | None) -> None:
        """A change counts from the beginning of the tick in which it shows."""
        running = None if run_fraction is None else run_fraction > 0
        if running and self._running is False:
            self._no_stop_until_s = max(self._no_stop_until_s, begin_s + self._run_s)
        elif running is False and self._running:
            self._no_start_until_s = max(self._no_start_until_s, begin_s + self._rest_s)
        self._running = running

    def told(self, now_s: float, before: Mapping[str, Value], after: Mapping[str, Value]) -> None:
        if _stops(after) and not _stops(before):
            self._no_start_until_s = now_s + self._rest_s
        elif not _stops(after) and (_stops(before) or (_forces_on(after) and not _forces_on(before))):
            self._no_stop_until_s = now_s + self._run_s

    def allow(
        self, now_s: float, in_force: Mapping[str, Value], wanted: Mapping[str, Value]
    ) -> tuple[dict[str, Value], str | None]:
        """The setpoints that may be written, and why the compressor's have to stay as they are, if they do."""
        starts = not _stops(wanted) and (_stops(in_force) or (_forces_on(wanted) and not _forces_on(in_force)))
        if starts and now_s < self._no_start_until_s:
            wait = "The compressor has to rest first."
        elif _stops(wanted) and not _stops(in_force) and now_s < self._no_stop_until_s:
            wait = "The compressor has to finish its shortest run first."
        else:
            return dict(wanted), None
        others = {name: value for name, value in wanted.items() if name not in _FIELDS}
        return others | {name: in_force[name] for name in _FIELDS if name in in_force}, wait
