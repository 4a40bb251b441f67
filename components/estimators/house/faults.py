"""The alarms of a heating loop and its cylinder: the faults that cost an owner most, and show least."""

from datetime import datetime

from bus.messages.measurements import Readings
from components.base.alarms import Alarms
from components.base.checkpoint import Checkpointed, keys
from components.base.debounce import Debounce
from components.plant import Plant
from components.quantities import DAY_S, HOUR_S

SHORT_SUPPLY_K = 5.0
COLD_TAP_K = 5.0
LEGIONELLA_GRACE_S = 2 * DAY_S


class HouseFaults(Checkpointed):
    checkpoint_keys = keys(heater="_heater", supply="_supply", taps="_taps")

    def __init__(self, plant: Plant, alarms: Alarms) -> None:
        self._plant, self._alarms, self._step_s = plant, alarms, plant.step_s
        self._heater = Debounce(alarms, "heater", "backup_heat", 4 * HOUR_S, 12 * HOUR_S)
        self._supply = Debounce(alarms, "supply", "supply", 8 * HOUR_S, 4 * HOUR_S)
        self._taps = Debounce(alarms, "hot-water", "cylinder", 6 * HOUR_S, 2 * HOUR_S)

    def watch_loop(self, now: datetime, readings: Readings, owed_heat: bool) -> None:
        """`owed_heat` is false in a block and out of season, when the supply may well be low."""
        backup_kw, run = readings.backup_heat_kw, readings.heat_pump_run_fraction
        if backup_kw is not None and run is not None and self._lasts(self._heater, now, backup_kw > 0 and run == 0):
            self._heater.alarm(
                now,
                f"The backup has been heating for hours, now with {backup_kw:.1f} kW, while the compressor stands. "
                "Check the heat pump's own alarms, its operating mode, and whether a block has stuck.",
            )
        supply_c, target_c = readings.supply_c, readings.supply_target_c
        if supply_c is None or target_c is None or readings.diverter_fraction or not owed_heat:
            return
        if self._lasts(self._supply, now, supply_c < target_c - SHORT_SUPPLY_K):
            self._supply.alarm(
                now,
                f"The supply has stayed far below its target for hours: {supply_c:.0f} °C, where the curve asks for "
                f"{target_c:.0f}. Check the compressor, the diverter valve, and whether the curve is set too high.",
            )

    def watch_cylinder(self, now: datetime, top_c: float, since_legionella_s: float) -> None:
        cylinder, water = self._plant.cylinder, self._plant.hot_water
        assert cylinder and water
        if self._lasts(self._taps, now, top_c < min(water.temperature_c, cylinder.start_c) - COLD_TAP_K):
            self._taps.alarm(
                now,
                f"The hot water has been cold for hours: {top_c:.0f} °C, where the taps need {water.temperature_c:g}. "
                "Check the diverter valve, the heat pump's hot water mode, and for a running tap.",
            )
        if cylinder.legionella_days and since_legionella_s > cylinder.legionella_days * DAY_S + LEGIONELLA_GRACE_S:
            message = (
                f"The cylinder has not reached {cylinder.legionella_c:g} °C for {since_legionella_s / DAY_S:.0f} days. "
                "Check the heat pump's legionella cycle and its heater, or set `cylinder.legionella_days` as it has it."
            )
            self._alarms.set(now, "legionella", "cylinder", message)
        else:
            self._alarms.clear(now, "legionella", "cylinder")

    def _lasts(self, debounce: Debounce, now: datetime, is_wrong: bool) -> bool:
        if not is_wrong:
            debounce.count_down(now, self._step_s)
        return is_wrong and debounce.count_up(now, self._step_s)
