"""The heat pump as a program sees it: its performance over a whole horizon, and its limits."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from bus.messages.equipment import HeatPumpEstimate
from components.controllers.planning.ground import GroundResponses
from components.controllers.planning.linear import Numbers
from components.plant import Plant
from components.plant.building.needs import supply_c
from components.plant.heat_pump.curves import heating_table, rated_kw
from components.plant.heat_pump.performance import (
    LOWEST_SINK_C,
    LOWEST_SOURCE_C,
    PerformanceMap,
    air_side,
    full_load_on_air,
    part_load_factor,
)
from components.plant.heat_pump.settings import AirSource, HeatPump
from components.plant.hydronics.physics import LoopModel, loop_model
from components.plant.tank.physics import WATER_KJ_PER_KGK, tank_setpoint_c
from components.quantities import HOUR_S, Array

LEAST_KW = 1e-6
RUN_SHARE, USUAL_RUN_MINUTES = 0.25, 15.0  # of a compressor that cycles by degree minutes; both assumed


class Performance(NamedTuple):
    capacity_kw: Array
    power_share: Array  # compressor power over heat: the inverse of the COP

    def corrected(self, estimate: HeatPumpEstimate | None) -> "Performance":
        """With what has been learned from the meters."""
        if estimate is None:
            return self
        return Performance(self.capacity_kw * estimate.capacity_factor, self.power_share / estimate.cop_factor)


def on_brine(table: PerformanceMap, brine_c: Array, sink_c: Array) -> Performance:
    places = np.array((brine_c - LOWEST_SOURCE_C, sink_c - LOWEST_SINK_C))
    capacity_kw, power_kw = np.empty((2, *places.shape[1:]))
    map_coordinates(table.capacity_kw, places, capacity_kw, order=1, mode="nearest")
    map_coordinates(table.power_kw, places, power_kw, order=1, mode="nearest")
    return _performance(capacity_kw, power_kw)


def on_air(table: PerformanceMap, air: AirSource, outdoor_c: Array, sink_c: Array, *, cooling: bool) -> Performance:
    side = air_side(air)
    pairs = zip(outdoor_c.tolist(), sink_c.tolist(), strict=True)
    return _performance(*np.array([full_load_on_air(table, side, *pair, cooling) for pair in pairs]).T)


def _performance(capacity_kw: Array, power_kw: Array) -> Performance:
    capacity_kw = np.maximum(capacity_kw, LEAST_KW)
    return Performance(capacity_kw, np.maximum(power_kw, LEAST_KW) / capacity_kw)


class BrineLimit(NamedTuple):
    """The least temperature at a place: 0 where brine leaves the ground, 1 after the evaporator, 0.5 in the mean."""

    place: Numbers
    min_c: Numbers


@dataclass(frozen=True)
class Equipment:
    """The plant, with what has been learned about it."""

    plant: Plant
    heat_pump: HeatPump
    ground: GroundResponses
    estimate: HeatPumpEstimate | None = None
    margin_k: float = 0.0  # on the brine's limits

    def heating(self, brine_c: Array, sink_c: Array) -> Performance:
        return on_brine(self._heating_table, brine_c, sink_c).corrected(self.estimate)

    @cached_property
    def _heating_table(self) -> PerformanceMap:
        return heating_table(self.heat_pump)

    @cached_property
    def run_k_per_kw(self) -> tuple[float, float]:
        """The brine's fall in a run that takes the tank or the room through its dead band, at half the full load."""
        tank, zone = self.plant.tank, self.plant.zone
        if tank:
            stored_kwh = tank.volume_l * WATER_KJ_PER_KGK / HOUR_S * tank.dead_band_k
        else:
            stored_kwh = zone.room_kwh_per_k * zone.dead_band_k if zone else 0.0
        half_kw = max(rated_kw(self.heat_pump) / 2, 1e-3)
        return self.ground.in_a_run_k_per_kw(min(max(HOUR_S * stored_kwh / half_kw, 60.0), HOUR_S))

    @property
    def cut_out(self) -> BrineLimit:
        return BrineLimit(float(self.heat_pump.min_brine_at == "evaporator-outlet"), self.heat_pump.min_brine_c)

    def running_excess_k(self, loop: LoopModel, heating_kw: Array) -> Array:
        """A heating loop's supply above its floor or room while the compressor runs, for a mean output of `heating_kw`.

        One that cannot run so low cycles, and in each run the water gets part of the way to its full-load temperature.
        """
        unit = self.heat_pump
        running_kw = np.maximum(heating_kw, rated_kw(unit) * (unit.min_modulation if unit.modulating else 1.0))
        emitted_kw = heating_kw + RUN_SHARE * (running_kw - heating_kw)
        water_k = loop.rated_excess_k * (np.maximum(emitted_kw, 0.0) / loop.rated_kw) ** (1 / loop.exponent)
        return np.asarray(water_k + (running_kw - emitted_kw / 2) / loop.flow_kw_per_k)

    def cycling_factors(self, loads: Array) -> Array:
        """The electricity at these shares of capacity over that of steady running: start-up and part-load losses."""
        unit = self.heat_pump
        least = unit.min_modulation if unit.modulating else 1.0
        lost = unit.start_up_minutes / USUAL_RUN_MINUTES * np.maximum(1 - loads / max(least, LEAST_KW), 0.0)
        factors = [part_load_factor(unit.part_load_cop_factor, least, load) for load in loads]
        return np.asarray((1 + lost) / factors)

    def sink_c(self, heating_kw: Array, outdoor_c: Array) -> Array:
        """The water or air that the heat pump must make, to meet each step's need."""
        plant, zone, approach_k = self.plant, self.plant.zone, self.heat_pump.approach_k
        assert plant.building
        if zone and not plant.tank:
            floor_k = heating_kw * ((zone.emitter == "floor") / zone.floor_kw_per_k)
            if loop := plant.heating_loop:
                return (
                    floor_k + zone.heating_c + self.running_excess_k(loop_model(loop, zone, self.heat_pump), heating_kw)
                )
            return floor_k + (zone.heating_c + approach_k)
        curve_c = supply_c(plant.building.heating_curve, outdoor_c)
        if plant.tank is None:
            return curve_c
        own_c = np.array([tank_setpoint_c(plant.tank, each_c) for each_c in curve_c.tolist()])
        return np.asarray(np.minimum(own_c, curve_c + plant.tank.dead_band_k) + approach_k)
