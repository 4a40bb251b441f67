"""Checks of the sensors beyond the ground loop."""

from datetime import datetime

from components.base.alarms import Alarms
from components.base.checkpoint import Checkpointed, CheckpointedEach, keys
from components.base.debounce import Debounce
from components.estimators.sensors.sensor_check import Values
from components.estimators.sensors.stuck import StuckDetector
from components.plant import Plant
from components.quantities import DAY_S, HOUR_S
from components.signals.catalogue import CATALOGUE
from components.signals.limits import design_kw
from components.signals.routes import is_from_curves

_LEAST_MOVE_K = 1.0
_LEAST_MOVE = 0.3  # of the design load
_LOWEST_COP, _HIGHEST_COP = 2.0, 6.0  # so that one meter never overstates how far the other should move
_INVERSION_K = 3.0
_INVERSION_S = 12 * HOUR_S  # a coil may warm a sensor near it for as long as it charges

_COMPRESSOR = ("heat_pump_run_fraction", "heat_pump_heat_kw", "heat_pump_cooling_kw")
_TANK = ("heat_pump_heat_kw", "backup_heat_kw", "solar_heat_kw", "heating_kw", "hot_water_kw")
# For each thermometer, the fields of which one must be above zero for it to have reason to move; none for always.
_STIRRED_BY: dict[str, tuple[str, ...]] = {
    "outdoor": (),
    "room": (),
    "floor": (),
    **dict.fromkeys(("tank_top", "tank_middle", "tank_bottom"), _TANK),
    "cold_tank": ("heat_pump_cooling_kw",),
    **dict.fromkeys(("evaporator_inlet", "evaporator_outlet", "condenser_inlet", "condenser_outlet"), _COMPRESSOR),
}


class PlantRoom(Checkpointed):
    checkpoint_keys = keys(watches="_watches", heat="_heat", electricity="_electricity", upper="_upper", lower="_lower")

    def __init__(self, alarms: Alarms, plant: Plant) -> None:
        self._step_s = step_s = plant.step_s
        self._watches = CheckpointedEach(
            {signal: StuckDetector(alarms, signal, signal, " °C", _LEAST_MOVE_K, step_s) for signal in _STIRRED_BY}
        )
        self._thermometers = [(CATALOGUE[name].field, self._watches[name], by) for name, by in _STIRRED_BY.items()]
        least_kw = _LEAST_MOVE * design_kw(plant.borefield)
        self._heat = StuckDetector(alarms, "heat_pump_heat", "heat_pump_heat", " kW", least_kw, step_s)
        signal = "heat_pump_electricity"
        self._electricity = StuckDetector(alarms, signal, signal, " kW", least_kw / 3, step_s)
        self._upper, self._lower = (
            Debounce(alarms, "drift", signal, max(_INVERSION_S, 3 * step_s), DAY_S)
            for signal in ("tank_top", "tank_bottom")
        )

    def screen(self, now: datetime, values: Values) -> None:
        """Take what cannot be trusted out of `values`."""
        for field, watch, stirred_by in self._thermometers:
            if (value := values[field]) is not None and not watch.moved(now, value):
                if not stirred_by or any(values[cause] for cause in stirred_by):
                    watch.stand(now, value, None)
                if watch.is_stuck:
                    values[field] = None
        self._compare_meters(now, values)
        self._compare_layers(now, values, self._upper, "tank_top_c", "tank_middle_c")
        self._compare_layers(now, values, self._lower, "tank_middle_c", "tank_bottom_c")

    def _compare_meters(self, now: datetime, values: Values) -> None:
        """Heat and electricity rise and fall together. A meter that stays at zero is left to the check of the COP."""
        heat_kw, power_kw = values["heat_pump_heat_kw"], values["heat_pump_electricity_kw"]
        if heat_kw is None or power_kw is None or is_from_curves(values["derived"]):
            return
        for watch, field, value, witness in (
            (self._heat, "heat_pump_heat_kw", heat_kw, power_kw * _LOWEST_COP),
            (self._electricity, "heat_pump_electricity_kw", power_kw, heat_kw / _HIGHEST_COP),
        ):
            if not watch.moved(now, value) and value:
                watch.stand(now, value, witness, by_habit=False)
                if watch.is_stuck:
                    values[field] = None

    def _compare_layers(self, now: datetime, values: Values, debounce: Debounce, upper: str, lower: str) -> None:
        """Warm water cannot stay below colder water."""
        upper_c, lower_c = values[upper], values[lower]
        if upper_c is None or lower_c is None:
            return
        if lower_c - upper_c <= _INVERSION_K:
            debounce.count_down(now, self._step_s)
            return
        if debounce.count_up(now, self._step_s):
            debounce.alarm(
                now,
                f"{lower[:-2]} reads {lower_c - upper_c:.1f} K warmer than {upper[:-2]} above it, and warm water would "
                "have risen long ago. Check both sensors against a reference, and that they are not swapped.",
            )
        if debounce.standing:
            values[upper] = values[lower] = None
