"""The hot tank in a program.

The tank is a few stores, each a band of temperature in a group of layers. Heat that passes straight through is made
at the lowest useful temperature; charging a store costs the further electricity of its hotter water. Where space heat
leaves below the top, the layers above are a reserve for hot water, and the rest may run much cooler.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from components.controllers.planning.conditions import ExpectedConditions
from components.controllers.planning.linear import Linear, Numbers
from components.controllers.planning.program import UNREACHABLE, MissingInputError, Program
from components.controllers.planning.supply import Supply
from components.plant import Plant
from components.plant.building.needs import supply_c
from components.plant.exchangers import collector_of, collector_w_per_m2
from components.plant.heat_pump.settings import HeatPump
from components.plant.tank.physics import layer_at, tank_model, tank_setpoint_c
from components.plant.tank.settings import Tank
from components.quantities import HOUR_S, Array

BUFFER_BANDS = 2
BOOST_K = 6.0  # how far beyond its own setpoint the tank is charged
SUPPLY_SPARE_K = 0.3  # above what the building needs, at the bottom of the thermostat's band
TAP_SPARE_K = 1.0


class Layers(NamedTuple):
    """How many there are from the top down: for hot water alone, and in all that the heat pump reaches."""

    reserve: int
    heated: int

    @classmethod
    def of(cls, plant: Plant, tank: Tank) -> "Layers":
        heated = layer_at(tank, tank.heat_pump_height) + 1
        outlet = layer_at(tank, tank.heating_height)
        # A thermostat among the upper layers could not tell when the lower ones run cold.
        has_reserve = plant.hot_water and outlet < heated and outlet <= layer_at(tank, tank.sensor_height)
        return cls(outlet if has_reserve else 0, heated)


def add_tank(
    program: Program,
    plant: Plant,
    heat_pump: HeatPump,
    supply: Supply,
    conditions: ExpectedConditions,
    layers_c: Sequence[float],
    heating_kw: Linear | Array,
    sigmas: float,
) -> None:
    """Balance the supply against `heating_kw` and the hot water, over the steps of `conditions`."""
    tank, hours, steps = plant.tank, conditions.hours, len(conditions.hours)
    assert tank
    if len(layers_c) != tank.layers:
        raise MissingInputError("the tank's temperatures are missing")
    model, layers = tank_model(tank, tank.volume_l), Layers.of(plant, tank)
    layer_kwh_per_k = model.layer_kj_per_k / HOUR_S
    loss_per_hour = (model.side_kw_per_k + 2 * model.end_kw_per_k / tank.layers) / layer_kwh_per_k
    lowest_c, own_c, highest_c = _buffer_range_c(plant, tank, heat_pump, layers, conditions)

    def add_group(first: int, end: int, edges_c: list[Array], drawn_kwh: Numbers) -> tuple[Linear, Linear, Linear]:
        """Gives the layers' temperature at each step's end, the heat that they take, and their top band's charge."""
        kwh_per_k, now_c = (end - first) * layer_kwh_per_k, sum(layers_c[first:end]) / (end - first)
        mean_c = Linear.of(edges_c[0])
        for low_c, high_c in pairwise(edges_c):
            span_k = high_c - low_c
            above_k, charge_kwh = program.variables(steps, 0.0, span_k), program.variables(steps, 0.0, UNREACHABLE)
            now_k = min(max(now_c - low_c.item(0), 0.0), span_k.item(0))
            program.require(charge_kwh - (above_k - above_k.before(now_k)) * kwh_per_k, drawn_kwh)
            extra = supply.extra_power_share((low_c + high_c) / 2 + heat_pump.approach_k)
            supply.add_electricity(charge_kwh * (extra / hours))
            mean_c += above_k
        taken_kwh = (mean_c - mean_c.before(now_c) + (mean_c - tank.ambient_c) * (loss_per_hour * hours)) * kwh_per_k
        return mean_c, taken_kwh, charge_kwh

    band_k = (highest_c - lowest_c) / BUFFER_BANDS
    edges_c = [lowest_c + band * band_k for band in range(BUFFER_BANDS + 1)]
    buffer_c, taken_kwh, _ = add_group(layers.reserve, layers.heated, edges_c, 0.0)
    program.report(tank_c=buffer_c, tank_lowest_c=lowest_c, tank_own_c=own_c)
    if layers.reserve and (hot_water := plant.hot_water):
        # What is drawn from the reserve is replaced by the buffer's water, not by the mains'.
        own_share = ((highest_c - lowest_c) / (highest_c - hot_water.cold_c)).clip(0.0, 1.0)
        kwh_per_k = layers.reserve * layer_kwh_per_k
        margin_k = sigmas * own_share * conditions.hot_water_sigma_kw.mean() / kwh_per_k
        least_c = np.minimum(hot_water.temperature_c + TAP_SPARE_K + margin_k, highest_c)
        loss_kw = kwh_per_k * loss_per_hour * (least_c - tank.ambient_c)
        drawn_kwh = (own_share * conditions.hot_water_kw + loss_kw) * hours
        reserve_c, reserve_kwh, charge_kwh = add_group(0, layers.reserve, [least_c, highest_c], drawn_kwh)
        taken_kwh += reserve_kwh
        program.report(reserve_c=reserve_c, reserve_lowest_c=least_c, reserve_charge_kw=charge_kwh / hours)

    if plant.backup and layer_at(tank, tank.backup_height) < layer_at(tank, tank.heating_height):
        program.require(supply.backup_kw[:steps], high=conditions.hot_water_kw)  # it sits above the heating outlet
    given_kw = supply.heat_kw[:steps] + supply.unmet_kw(slice(steps)) + _solar_kw(plant, conditions, highest_c)
    # More than is needed can only be the sun's, or what the tank holds beyond its range: no price pays for making it.
    program.require(given_kw - heating_kw - conditions.hot_water_kw - taken_kwh / hours, 0.0)


def _buffer_range_c(
    plant: Plant, tank: Tank, heat_pump: HeatPump, layers: Layers, conditions: ExpectedConditions
) -> tuple[Array, Array, Array]:
    """The lowest setpoint that serves the building, the plant's own, and the highest that is worth planning."""
    assert plant.building
    curve = plant.building.heating_curve
    needed_c = supply_c(curve, conditions.outdoor_c)
    own_c = np.array([tank_setpoint_c(tank, each_c) for each_c in needed_c.tolist()])
    if plant.zone:  # its valve stays open for longer if the water is cooler
        needed_c = needed_c - curve.drop_k
    if plant.hot_water and not layers.reserve:
        needed_c = np.maximum(needed_c, plant.hot_water.temperature_c + TAP_SPARE_K)
    second_k = plant.backup.offset_k if plant.backup and not plant.zone else 0.0
    lowest_c = np.minimum(needed_c + SUPPLY_SPARE_K + tank.dead_band_k / 2 + second_k, own_c)
    if plant.backup and not plant.zone and not plant.backup.modulating:
        lowest_c = own_c  # in a cooler tank its bursts would satisfy the thermostat before the heat pump starts
    ceiling_c = min(tank.max_c, heat_pump.max_sink_c - heat_pump.approach_k) - tank.dead_band_k / 2
    # With a demand, the backup stands by at all times, and would join in the charging.
    boost_k = 0.0 if plant.backup and not plant.zone else BOOST_K
    return lowest_c, own_c, np.maximum(np.minimum(own_c + boost_k, ceiling_c), lowest_c)


def _solar_kw(plant: Plant, conditions: ExpectedConditions, tank_c: Array) -> Array | float:
    """On the safe side: horizontal irradiance, into a hot tank."""
    if (solar := plant.solar) is None:
        return 0.0
    above_k = tank_c - conditions.outdoor_c
    gain_w_per_m2 = collector_w_per_m2(collector_of(solar), conditions.irradiance_w_per_m2, above_k)
    return solar.area_m2 / 1000 * np.maximum(gain_w_per_m2, 0.0)
