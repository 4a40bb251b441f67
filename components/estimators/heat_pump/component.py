"""Follows the heat pump from its meters: what it can give now, at what COP, and whether it is well."""

from datetime import datetime
from typing import cast

from bus.component import Component, Inbox
from bus.messages.base import Tick
from bus.messages.equipment import HeatPumpEstimate
from bus.messages.measurements import Readings
from components.base.alarms import Alarms
from components.base.checkpoint import Checkpointed, CheckpointedEach, keys
from components.estimators.heat_pump.correction import Ratio
from components.estimators.heat_pump.faults import CyclingDetector, LowCopDetector
from components.estimators.heat_pump.temperatures import Temperatures
from components.plant import Plant
from components.plant.heat_pump.curves import cooling_table, heating_table
from components.plant.heat_pump.performance import Grid, PerformanceMap, air_side, full_load, full_load_on_air
from components.quantities import HOUR_S
from components.signals.routes import is_from_curves

Point = tuple[float, float]  # capacity and power at full load, in kW

_MEMORY_S, _PRIOR_S = 24 * HOUR_S, HOUR_S / 4  # at full load
_STANDBY = 0.03  # of the power at full load
_NOMINAL_C = (0.0, 35.0)
_BEYOND_NOISE = 1.05


class HeatPumpEstimator(Checkpointed, Component):
    reads = (Readings,)
    writes = (HeatPumpEstimate,)
    checkpoint_keys = keys(
        alarms="_alarms",
        temperatures="_temperatures",
        factors="_factors",
        cop_watch="_cop_watch",
        cycling_watch="_cycling_watch",
    )

    def __init__(self, plant: Plant) -> None:
        if plant.heat_pump is None:
            raise ValueError("the plant has no heat pump")
        self._step_s, self._modulating = plant.step_s, plant.heat_pump.modulating
        cooling = cooling_table(plant.heat_pump)
        self._heating, self._cooling = _quick(heating_table(plant.heat_pump)), cooling and _quick(cooling)
        self._air = air_side(plant.air_source) if plant.air_source else None
        self._idle_heat_kw, self._idle_power_kw = (_STANDBY * kw for kw in full_load(self._heating, *_NOMINAL_C))
        self._alarms = Alarms()
        self._temperatures = Temperatures(plant, plant.heat_pump)
        names = ("capacity", "cop", "air_cop", "eer", "air_eer")
        self._factors = CheckpointedEach({name: Ratio(_MEMORY_S, _PRIOR_S) for name in names})
        self._cop_watch, self._cycling_watch = LowCopDetector(self._alarms), CyclingDetector(self._alarms, plant.step_s)

    def step(self, tick: Tick, inbox: Inbox) -> tuple[HeatPumpEstimate]:
        readings, temperatures = inbox[Readings], self._temperatures
        run_share = self._run_share(readings)
        cooling = self._cooling is not None and (readings.heat_pump_cooling_kw or 0) > (readings.heat_pump_heat_kw or 0)
        on_air = bool(readings.air_source_fraction)
        entering_c = readings.condenser_inlet_c if cooling else readings.evaporator_inlet_c
        brine_is_known = temperatures.follow_brine(readings, entering_c if run_share and not on_air else None)
        if cooling and readings.evaporator_outlet_c is not None:
            temperatures.cooling_c = readings.evaporator_outlet_c
        points = self._points(temperatures.heating_c(readings, bool(run_share) and not cooling), readings.outdoor_c)

        # The estimates come before the tick's meters are learned from, so that they can be scored against them.
        cops = {
            name: kw / power_kw * self._factors[name].factor for name, (kw, power_kw) in points.items() if power_kw > 0
        }
        if run_share is not None:
            self._cycling_watch.watch(tick.time, readings.heat_pump_starts, run_share)
        if run_share and (on_air or brine_is_known):
            mode = ("air_" if on_air else "") + ("eer" if cooling else "cop")
            if mode in cops and self._is_one_mode(readings) and not is_from_curves(readings.derived):
                self._learn(tick.time, readings, mode, points[mode], cooling)
        capacity_factor = self._factors["capacity"].factor
        estimate = HeatPumpEstimate(
            tick=tick.tick,
            time=tick.time,
            alarms=self._alarms.take(),
            capacity_kw=points["cop"][0] * capacity_factor,
            capacity_factor=capacity_factor,
            cop_factor=self._factors["cop"].factor,
            **cops,
            **self._metered(readings),
        )
        return (estimate,)

    def _metered(self, readings: Readings) -> dict[str, float | None]:
        """A tick with both modes shares its electricity by output. Standby counts as heating."""
        heat_kw, cooling_kw = readings.heat_pump_heat_kw, readings.heat_pump_cooling_kw
        power_kw = readings.heat_pump_electricity_kw
        if heat_kw is None or power_kw is None:
            return {}
        if is_from_curves(readings.derived):  # a COP or an SPF would only repeat the curves
            return {"heat_kw": heat_kw}
        cooling_power_kw = power_kw * cooling_kw / (heat_kw + cooling_kw) if cooling_kw and self._cooling else 0.0
        heating_power_kw = power_kw - cooling_power_kw
        return {
            "measured_cop": heat_kw / heating_power_kw if heating_power_kw > self._idle_power_kw else None,
            "heat_kw": heat_kw,
            "cooling_kw": cooling_kw,
            "heating_electricity_kw": heating_power_kw,
            "cooling_electricity_kw": cooling_power_kw if self._cooling else None,
        }

    def _run_share(self, readings: Readings) -> float | None:
        if readings.heat_pump_run_fraction is not None:
            return readings.heat_pump_run_fraction
        heat_kw, power_kw = readings.heat_pump_heat_kw, readings.heat_pump_electricity_kw
        if heat_kw is None and power_kw is None:
            return None
        return float((power_kw or 0) > self._idle_power_kw or (heat_kw or 0) > self._idle_heat_kw)

    def _points(self, heating_c: float, outdoor_c: float | None) -> dict[str, Point]:
        """The curves' values in each mode that the machine has, by the name of its field in the estimate."""
        brine_c, cooling_c = self._temperatures.brine_c, self._temperatures.cooling_c
        points = {"cop": full_load(self._heating, brine_c, heating_c)}
        if self._cooling:
            points["eer"] = full_load(self._cooling, brine_c, cooling_c)
        if self._air and outdoor_c is not None:
            points["air_cop"] = full_load_on_air(self._heating, self._air, outdoor_c, heating_c, False)
            if self._cooling:
                points["air_eer"] = full_load_on_air(self._cooling, self._air, outdoor_c, cooling_c, True)
        return points

    def _is_one_mode(self, readings: Readings) -> bool:
        """The electricity of a mixed tick cannot be shared out, nor that of one whose source is not known."""
        both = self._cooling is not None and readings.heat_pump_heat_kw and readings.heat_pump_cooling_kw
        unknown = self._cooling is not None and readings.heat_pump_cooling_kw is None and not readings.heat_pump_heat_kw
        air_share = readings.air_source_fraction
        return not (both or unknown) and (self._air is None if air_share is None else not 0 < air_share < 0.999)

    def _learn(self, now: datetime, readings: Readings, mode: str, point: Point, cooling: bool) -> None:
        capacity_kw, full_power_kw = point
        output_kw = readings.heat_pump_cooling_kw if cooling else readings.heat_pump_heat_kw
        if output_kw is None:
            return
        output_s = self._step_s * output_kw / capacity_kw
        if mode == "cop":
            is_timed = "heat_pump_run_fraction" not in readings.derived  # a mean power hides a part run
            self._learn_capacity(output_s, readings.heat_pump_run_fraction if is_timed else None)
        if (power_kw := readings.heat_pump_electricity_kw) is not None:
            expected_s = self._step_s * power_kw / full_power_kw
            self._factors[mode].add(output_s, expected_s)
            guessed = (readings.evaporator_outlet_c if cooling else readings.condenser_outlet_c) is None
            self._cop_watch.watch(now, output_s, expected_s, capacity_kw / full_power_kw, guessed)

    def _learn_capacity(self, output_s: float, run_share: float | None) -> None:
        """Unless it is known to have run at full load, its output shows only what it can give at least."""
        if run_share is not None and not self._modulating:
            self._factors["capacity"].add(output_s, self._step_s * run_share)
        elif output_s > _BEYOND_NOISE * self._factors["capacity"].factor * self._step_s:
            self._factors["capacity"].add(output_s, self._step_s)


def _quick(table: PerformanceMap) -> PerformanceMap:
    """Views that give plain floats, with which Python reckons several times faster than with numpy's."""
    return PerformanceMap(*(cast(Grid, grid.data) for grid in table))
