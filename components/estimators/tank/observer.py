"""Estimates every layer of a tank from a few sensors.

The metered heat moves the layers on, through the simulator's own physics. The sensors then pull their layers to what
they read, and the layers between them by the interpolated error, so that a thermocline between two sensors survives.
"""

import math
from typing import cast

from bus.messages.measurements import Readings
from components.plant import Plant
from components.plant.building import needs
from components.plant.building.settings import HeatingCurve
from components.plant.tank.physics import Layers, add_heat, draw_heat, layer_at, stand, tank_model
from components.plant.tank.settings import Tank

Sensed = list[tuple[int, float]]  # layer and temperature, from the top down


class TankObserver:
    """Layers are plain lists here: one number at a time, Python is several times faster on them than on arrays."""

    def __init__(self, plant: Plant, tank: Tank) -> None:
        self.model = tank_model(tank, tank.volume_l)
        self.heat_pump_layer = layer_at(tank, tank.heat_pump_height)
        self._backup_layer = layer_at(tank, tank.backup_height)
        self._heating_layer = layer_at(tank, tank.heating_height)
        self._sensor_layers = (0, layer_at(tank, tank.sensor_height), tank.layers - 1)
        self._count = tank.layers
        self._step_s = plant.step_s
        self._hot_water = plant.hot_water
        self._curve = plant.building.heating_curve if plant.building else HeatingCurve()
        self._turnover_kw = self.model.layer_kj_per_k * self._curve.drop_k / plant.step_s  # draws a layer in a tick

    def sensed(self, readings: Readings) -> Sensed:
        top, middle, bottom = self._sensor_layers
        pairs = ((top, readings.tank_top_c), (middle, readings.tank_middle_c), (bottom, readings.tank_bottom_c))
        return [(layer, value_c) for layer, value_c in pairs if value_c is not None]

    def first_guess(self, sensed: Sensed) -> list[float]:
        layers_c = [0.0] * self._count
        correct_layers(layers_c, sensed)
        return layers_c

    def predict(self, layers_c: list[float], readings: Readings) -> None:
        """Move on by one tick. A flow without a meter counts as none, and is left to the sensors."""
        model, layers, step_s = self.model, cast(Layers, layers_c), self._step_s
        heating_kw, kept = readings.heating_kw or 0.0, 1.0
        made_kw = (readings.heat_pump_heat_kw or 0.0) + (readings.backup_heat_kw or 0.0)
        if heating_kw > self._turnover_kw and made_kw > 0:
            through_kw = min(heating_kw - self._turnover_kw, made_kw)  # it was never all in the tank at once
            heating_kw, kept = heating_kw - through_kw, 1 - through_kw / made_kw
        if readings.solar_heat_kw:
            add_heat(model, layers, self._count - 1, readings.solar_heat_kw * step_s)
        if readings.heat_pump_heat_kw:
            add_heat(model, layers, self.heat_pump_layer, kept * readings.heat_pump_heat_kw * step_s)
        if readings.backup_heat_kw:
            add_heat(model, layers, self._backup_layer, kept * readings.backup_heat_kw * step_s)
        if readings.hot_water_kw and (water := self._hot_water):
            draw_heat(model, layers, 0, readings.hot_water_kw * step_s, water.temperature_c, water.cold_c)
        if heating_kw:
            outdoor_c = self._curve.cold_outdoor_c if readings.outdoor_c is None else readings.outdoor_c
            supply_c = float(needs.supply_c(self._curve, outdoor_c))
            return_c = supply_c - self._curve.drop_k
            draw_heat(model, layers, self._heating_layer, heating_kw * step_s, supply_c, return_c)
        stand(model, layers, step_s)


def correct_layers(layers_c: list[float], sensed: Sensed) -> float:
    """Take in at least one sensor, and give their mean residual."""
    upper, upper_k, total_k = 0, sensed[0][1] - layers_c[sensed[0][0]], 0.0
    upper_c = math.inf
    for lower, value_c in sensed:
        lower_k = value_c - layers_c[lower]
        for layer in range(upper, lower):
            moved_c = layers_c[layer] + upper_k + (lower_k - upper_k) * (layer - upper) / (lower - upper)
            moved_c = value_c if moved_c < value_c else moved_c  # warm water rises
            layers_c[layer] = upper_c if moved_c > upper_c else moved_c
        upper, upper_c, upper_k, total_k = lower, value_c, lower_k, total_k + lower_k
    for layer in range(upper, len(layers_c)):
        layers_c[layer] += upper_k
    return total_k / len(sensed)
